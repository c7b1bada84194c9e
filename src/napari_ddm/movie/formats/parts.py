"""Which files make up one recording."""

import os
import re
import struct
from collections.abc import Callable
from pathlib import Path

from napari_ddm.messages.of_files import MAY_CONTINUE, PART_MISSING
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.files import NDTIFF_INDEX, natural_order

# What programs add to the name of a later part, and the number of the first of those: pco.camware,
# then Andor Solis.
_CONTINUATIONS = ((r"@(\d{4})", 1), (r"_X(\d+)", 2))
_MICROMANAGER = "_MMStack"
_MICROMANAGER_INDEX = 54773648
_ENTRIES_READ = 50_000
# Other programs add a plain number, as users do for repeats. A TIFF this full was probably split.
_SIZE_LIMITS, _NEARLY_FULL = (2**31, 2**32), 0.97
_PHOTRON_HEADERS = (".cihx", ".cih")


def file_parts(path: Path) -> list[Path]:
    """Return the files that hold the recording of which this one is a part, first part first."""
    if not path.is_file():
        return [path]
    if path.suffix.lower() in (*_PHOTRON_HEADERS, ".mraw"):
        return photron_files(path)
    if path.suffix.lower() not in (".tif", ".tiff"):
        return [path]
    if _MICROMANAGER in path.name:
        return _same_position(path)
    if "NDTiffStack" in path.name and path.with_name(NDTIFF_INDEX).is_file():
        return _by_number(path, lambda name: "NDTiffStack" in name)
    if not _may_have_parts(path):
        return [path]
    numbered = _numbered_parts(path)
    own = next(number for number, part in numbered.items() if part == path)
    first, last = own, own
    while first - 1 in numbered:
        first -= 1
    while last + 1 in numbered:
        last += 1
    return [numbered[number] for number in range(first, last + 1)]


def acquisition_files(path: Path) -> list[Path]:
    """Return the file's parts, and for Micro-Manager those of the other stage positions too."""
    prefix, marker, _ = path.name.partition(_MICROMANAGER)
    if not marker:
        return file_parts(path)
    return _by_number(path, lambda name: name.startswith(prefix + marker))


def photron_files(path: Path) -> list[Path]:
    """Return the header and the pixels of a Photron recording, as far as they are there."""
    beside = {p.suffix.lower(): p for p in path.parent.iterdir() if p.stem == path.stem}
    headers = [beside[suffix] for suffix in _PHOTRON_HEADERS if suffix in beside]
    return headers[:1] + ([beside[".mraw"]] if ".mraw" in beside else [])


def part_warnings(path: Path) -> list[NamedWarning]:
    """Warn of parts of this file's recording that cannot be joined to it."""
    numbered, joined = _numbered_parts(path), file_parts(path)
    if len(joined) < max(numbered) + 1:
        return [
            PART_MISSING(
                f"A part of the recording in {path.name} is missing, so only "
                f"{', '.join(part.name for part in joined)} can be used."
            )
        ]
    size = joined[-1].stat().st_size
    if any(_NEARLY_FULL * limit < size <= limit for limit in _SIZE_LIMITS):
        stem = re.sub(r"[-_ (]*\d*\)?$", "", path.stem)
        others = _by_number(path, lambda name: name.startswith(stem))
        if following := others[others.index(path) + 1 :][: len(joined) == 1]:
            return [
                MAY_CONTINUE(
                    f"{path.name} is as large as a TIFF can be, so the recording may go on in "
                    f"{following[0].name}."
                )
            ]
    return []


def _by_number(path: Path, belongs: Callable[[str], bool]) -> list[Path]:
    """Return the files of this type beside `path` whose names belong, with 2 before 10."""
    beside = (p for p in path.parent.iterdir() if p.suffix == path.suffix and belongs(p.name))
    return sorted({path, *(p for p in beside if not p.name.startswith("."))}, key=natural_order)


def _may_have_parts(path: Path) -> bool:
    """Rule most files out without listing their folder, which may hold thousands of frames."""
    seconds = (path.with_stem(path.stem + ending) for ending in ("@0001", "_X2"))
    later = any(re.search(f"{pattern}$", path.stem) for pattern, _ in _CONTINUATIONS)
    return later or any(second.exists() for second in seconds)


def _numbered_parts(path: Path) -> dict[int, Path]:
    """Return the parts that a camera named after the first, by their place from 0."""
    for pattern, first in _CONTINUATIONS:
        stem = re.sub(f"{pattern}$", "", path.stem)
        name = re.compile(f"{re.escape(stem)}(?:{pattern})?{re.escape(path.suffix)}")
        matches = (name.fullmatch(entry) for entry in os.listdir(path.parent))  # noqa: PTH208
        places = {m[0]: 0 if m[1] is None else int(m[1]) - first + 1 for m in matches if m}
        parts = {place: path.with_name(entry) for entry, place in places.items()}
        # A number that no later part can have, as in tile_X1, shows that these are something else.
        foreign = any(place < 1 and Path(entry).stem != stem for entry, place in places.items())
        headless = 0 not in parts and first > 1
        if path in parts.values() and max(parts) > 0 and not (foreign or headless):
            return parts
    return {0: path}


def _same_position(path: Path) -> list[Path]:
    """Return the files that continue this one. Names of positions end in numbers too."""
    stem = re.sub(r"(_\d+)?(\.ome)?$", "", path.stem, count=1)
    name = re.compile(rf"{re.escape(stem)}(_\d+){{0,2}}(\.ome)?{re.escape(path.suffix)}")
    alike = _by_number(path, lambda entry: bool(name.fullmatch(entry)))
    if len(alike) == 1:
        return alike
    positions = {file: _positions(file) for file in alike}
    # A short last part may hold only some of the positions of the others.
    own = set().union(*(found for found in positions.values() if found & positions[path]))
    return [file for file, found in positions.items() if found & own or not (found and own)]


def _positions(path: Path) -> set[int]:
    """Return the stage positions in a Micro-Manager file's index; none if that is lost."""
    with path.open("rb") as stream:
        header = stream.read(16).ljust(16)
        order = ">" if header.startswith(b"MM") else "<"
        marker, offset = struct.unpack_from(f"{order}2I", header, 8)
        if marker != _MICROMANAGER_INDEX:
            return set()
        stream.seek(offset)
        count = struct.unpack(f"{order}2I", stream.read(8).ljust(8, b"\0"))[1]
        index = stream.read(20 * min(count, _ENTRIES_READ))
    entries = struct.iter_unpack(f"{order}5I", index[: len(index) // 20 * 20])
    return {position for *_, position, offset in entries if offset}
