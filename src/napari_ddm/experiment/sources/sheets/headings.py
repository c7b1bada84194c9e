"""What a column of a sample sheet holds, by its heading."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from napari_ddm.text.units import convert, heading_unit, spelled

NUMBERS = {
    "pixel_size": ("µm/pixel", "0.65 µm"),
    "frame_interval": ("s/frame", "0.01 s"),
    "fps": ("fps", "100"),
    "k_min": ("rad/µm", "0.2 rad/µm"),
    "k_max": ("rad/µm", "2 rad/µm"),
    "depth_of_field": ("µm", "80 µm"),
    "channel": ("", "0"),
    "burst": ("", "0"),
}
"""For each role of numbers about a movie: the unit that it is read in, and an example."""
INDICES = ("channel", "burst")
CONDITIONS = {"temperature": "°C", "viscosity": "mPa s", "probe_radius": "µm", "exposure": "s"}
"""The roles of numbers that are both settings of the fit and variables, with their units."""
PLACES = ("well", "position", "field")
"""The roles that name a place within a file, the widest first."""

_HEADINGS = {
    "file": "file files filename filepath path movie movies moviefile video input inputs",
    "name": "sample samplename sampleid name samplenumber sampleno",
    "group": "group groups",
    "culture": "culture cultures cultureid biologicalreplicate bioreplicate biorep colony",
    "left_out": "exclude excluded leaveout leftout omit",
    "pixel_size": "pixelsize pixel pixelwidth pxsize umperpixel umperpx umpx umpixel",
    "frame_interval": "frameinterval interval frametime dt",
    "fps": "fps framerate framespersecond",
    "k_min": "kmin",
    "k_max": "kmax",
    "depth_of_field": "depthoffield",
    "channel": "channel",
    "burst": "burst",
    "well": "well wells wellid wellname",
    "position": "position pos image scene series point xy stageposition positionname imagename",
    "field": "field site fov",
    "model": "model",
    "preset": "preset",
    "solvent": "solvent",
    "geometry": "geometry",
    "temperature": "temperature temp sampletemperature stagetemperature temperatur température",
    "viscosity": "viscosity eta η solventviscosity viskosität viscosité",
    "probe_radius": "proberadius beadradius",
    "exposure": "exposure exposuretime",
    # These name what was studied, even with a number, and their empty cell can't mean "none".
    "organism": "strain genotype species organism isolate mutant cellline",
    "condition": "condition treatment",
    "factor": "drug compound antibiotic inhibitor inducer medium media buffer plasmid phage",
    # These tell repeats apart, and so samples, but not groups.
    "repeat": "date day session experiment exp run trial replicate rep repeat technicalreplicate "
    "techrep batch prep plate slide chamber row column col operator user person experimenter "
    "initials datum",
    # These differ between the movies of one sample, and are nothing to plot against.
    "optics": "magnification objective",
    "remark": "note notes comment comments remark remarks description observation observations "
    "microscope camera id no nr number index bemerkung kommentar",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
_OF_SEVERAL_COLUMNS = ("organism", "condition", "factor", "repeat", "optics", "remark", "")
_WITH_UNIT = (r"(.*)()", r"(.*?)\s*[(\[](.*)[)\]]", r"(.*?)(?:\sin\s|[\s_,/]+)([^\s_]+)")


@dataclass(frozen=True)
class Heading:
    """A column's heading, its role if it is one of ours, and the unit that it names."""

    text: str
    role: str = ""
    unit: str = ""

    @property
    def is_sole(self) -> bool:
        """Whether a sheet may have only one column of this role."""
        return self.role not in _OF_SEVERAL_COLUMNS


@lru_cache(maxsize=256)
def read_heading(text: str) -> Heading:
    """Return what a column with this heading holds."""
    text = " ".join(text.split())
    plain = unicodedata.normalize("NFKC", text).lstrip("#")
    unit = heading_unit(text)
    for pattern in _WITH_UNIT:
        if found := re.fullmatch(pattern, plain, re.DOTALL):
            role, rest = _ROLES.get(re.sub(r"[\W_]", "", spelled(found[1])), ""), found[2]
            if role in PLACES and unit:
                break  # a position in mm is a number to plot against
            if role in NUMBERS and (not rest or plain[-1] in ")]" or _is_unit(role, rest)):
                return Heading(text, role, spelled(rest))
            if (
                role
                and role not in NUMBERS
                and (not rest or plain[-1] in ")]" or spelled(rest) == spelled(unit))
            ):
                return Heading(text, role, unit)
    if re.fullmatch(rf"t\W*(in )?{re.escape(unit)}\W?", text, re.I):
        return Heading(text, "temperature" * (spelled(unit) in ("°c", "k", "°f")), unit)
    # As in "Date recorded" and "Replicate ID".
    if not unit and re.search(r"\b(date|replicate|repeat)\b", plain.replace("_", " "), re.I):
        return Heading(text, "repeat")
    return Heading(text, "remark" * (text == "#"), unit)


def _is_unit(role: str, unit: str) -> bool:
    return role not in INDICES and convert(1.0, unit, NUMBERS[role][0]) is not None


def header_score(cells: list[str]) -> int:
    """Return how many of a row's cells are our headings, if one names a file or a place in one."""
    roles = [role for cell in cells if (role := read_heading(cell).role)]
    placed = len(cells) > 1 and not {*roles}.isdisjoint(PLACES)
    return len(roles) if "file" in roles or placed else 0
