"""The images that OME metadata list: their names, wells, files and dates."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import PureWindowsPath
from xml.etree import ElementTree

from napari_ddm.text.dates import moment_of
from napari_ddm.text.units import seconds
from napari_ddm.text.wells import well_name

Element = ElementTree.Element


@dataclass(frozen=True)
class OmeImage:
    """One image of the metadata.

    Attributes:
        key: Its name, with its index if others have the same.
        label: Its well and field, or else its name.
        files: The names of the files that hold it, with their UUIDs; none if the metadata's own.
        started: When its planes' times read 0, in s since 1970.
    """

    element: Element
    key: str
    label: str
    files: dict[str, str]
    started: float | None

    @cached_property
    def times(self) -> dict[tuple[int, ...], float]:
        """The time in s of each plane that has one, by its (time, z, channel)."""
        return {
            tuple(int(plane.get(key, 0)) for key in ("TheT", "TheZ", "TheC")): time
            for plane in self.element.iterfind("{*}Pixels/{*}Plane[@DeltaT]")
            if (time := _time(plane)) is not None
        }


def _time(plane: Element | None) -> float | None:
    scale = plane is not None and seconds(1, plane.get("DeltaTUnit", "s"))
    return float(plane.attrib["DeltaT"]) * scale if plane is not None and scale else None


class OmeMetadata:
    """The XML, parsed. If it is damaged it has no images."""

    def __init__(self, xml: str) -> None:
        try:
            self._root = ElementTree.fromstring(xml)
        except ElementTree.ParseError:
            self._root = Element("OME")
        self.uuid = self._root.get("UUID")
        elements = [each for each in self._root.findall("{*}Image") if each.findall("{*}Pixels")]
        names = [each.get("Name") or "series" for each in elements]
        counts, wells = Counter(names), self._wells()
        self.images = [
            OmeImage(
                element,
                name if counts[name] == 1 else f"{name} {index}",
                wells.get(element.get("ID", "")) or _label(element, index),
                _files(element),
                started,
            )
            for index, (element, name, started) in enumerate(
                zip(elements, names, _starts(elements), strict=True)
            )
        ]

    @property
    def spans_files(self) -> bool:
        """Whether it places planes in more than one file."""
        return len({name for image in self.images for name in image.files}) > 1

    def only(self, kept: Collection[OmeImage]) -> str:
        """Return the XML with no images but these."""
        root, wanted = Element(self._root.tag, self._root.attrib), {i.element for i in kept}
        root.extend(e for e in self._root if e in wanted or not e.tag.endswith(("Image", "Plate")))
        return ElementTree.tostring(root, "unicode")

    def _wells(self) -> dict[str, str]:
        """Return the well, and any plate and field, by the ID of each image that has one."""
        labels, plates = {}, self._root.findall("{*}Plate")
        for number, plate in enumerate(plates):
            prefix = f"{plate.get('Name') or f'plate {number}'} " * (len(plates) > 1)
            for well in plate.iterfind("{*}Well[@Row][@Column]"):
                name = prefix + well_name(int(well.attrib["Row"]), int(well.attrib["Column"]))
                fields = well.findall("{*}WellSample/{*}ImageRef")
                for index, image in enumerate(fields):
                    labels[image.get("ID", "")] = name + f" field {index}" * (len(fields) > 1)
        return labels


@lru_cache(maxsize=2)
def ome_metadata(xml: str) -> OmeMetadata:
    """Return the parsed metadata, which the files of a plate and their images all ask for."""
    return OmeMetadata(xml)


def _label(image: Element, index: int) -> str:
    name = image.get("Name") or ""
    return name if re.search(r"[^\d\s]", name) else f"position {name.strip() or index}"


def _files(image: Element) -> dict[str, str]:
    links = image.iterfind("{*}Pixels/{*}TiffData/{*}UUID[@FileName]")
    return {PureWindowsPath(link.attrib["FileName"]).name: link.text or "" for link in links}


def _starts(images: list[Element]) -> list[float | None]:
    """Return when each image's times read 0.

    Writers date each image or the whole run, and count from the one or the other. In each case
    the first plane was taken at its own date or its time after the earliest, whichever is later.
    """
    dates = [moment_of(image.findtext("{*}AcquisitionDate")) for image in images]
    firsts = [_time(image.find("{*}Pixels/{*}Plane[@DeltaT]")) or 0.0 for image in images]
    earliest = min(filter(None, dates), default=0.0)
    return [date and max(date - first, earliest) for date, first in zip(dates, firsts, strict=True)]
