"""One quantity laid out as the plates are."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PureWindowsPath
from statistics import fmean
from typing import Any

import numpy as np

from napari_ddm.experiment.design import START
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.conditions import GROUP, Conditions, plate_of, well_of
from napari_ddm.experiment.statistics.groups import value_of
from napari_ddm.plots.palette import blend
from napari_ddm.plots.sketch import LARGE, Sketch
from napari_ddm.text.phrases import rounded
from napari_ddm.text.wells import well_name

_FORMATS = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24))
# Light to dark in one hue, so that it reads in grey and with any colour blindness.
_SCALE = ("#DEEBF7", "#084594")
_KEYED = (0, 0.5, 1)
# On a larger plate the wells are too small to write in.
_MOST_WRITTEN_IN = 12


def has_plate(samples: Sequence[Sample]) -> bool:
    """Return whether the samples lie in several wells."""
    return len({well_of(each) for each in samples} - {""}) > 1


def _plates(samples: Sequence[Sample]) -> dict[tuple[str, str], list[Sample]]:
    """Return the samples by their plate, and by whatever else differs within a well of it."""
    known = Conditions(samples)
    columns = [*filter(None, [known.day]), *known.never_pooled, GROUP]
    apart: list[str] = []
    for column in (each for each in columns if each != START):
        wells = defaultdict(list)
        for each in samples:
            wells[plate_of(each), well_of(each), *(known.level(each, c) for c in apart)].append(
                each
            )
        if known.differ(column, wells.values()):
            apart.append(column)
    plates = defaultdict(list)
    for sample in samples:
        plates[plate_of(sample), ", ".join(known.label(sample, c) for c in apart)].append(sample)
    return plates


def _place(well: str) -> tuple[int, int]:
    return ord(well[0]) - ord("A"), int(well[1:]) - 1


def _latest(samples: Sequence[Sample]) -> list[Sample]:
    """Return the last burst of each field of a well."""
    fields = defaultdict(list)
    for sample in samples:
        movie = sample.inputs[0]
        fields[str((movie.paths, movie.address | {"burst": 0}))].append(sample)
    return [max(own, key=lambda each: each.variables.get(START, 0)) for own in fields.values()]


def plate_sketch(samples: Sequence[Sample], quantity: str, label: str, ink: str) -> Sketch:
    """Return the plates one below the other, each well in the shade of its mean."""
    wells: dict[Any, dict[tuple[int, int], list[Sample]]] = defaultdict(lambda: defaultdict(list))
    for plate, own in _plates([each for each in samples if well_of(each) and each.inputs]).items():
        for sample in own:
            wells[plate][_place(well_of(sample))].append(sample)
    last = np.max([place for own in wells.values() for place in own], axis=0)
    rows, columns = next(size for size in _FORMATS if (last < size).all())
    letters: dict[float, str] = {}
    drawn = Sketch(x_label=f"In each well: {label}", is_plate=True, y_ticks=letters)
    blank: list[tuple[int, int]] = []
    unused: list[tuple[int, int]] = []
    means, has_bursts, is_mean = {}, False, False
    for index, (plate, filmed) in enumerate(wells.items()):
        top = -index * (rows + 1)
        if len(wells) > 1:
            name = f"{PureWindowsPath(plate[0]).name} {plate[1]}".strip()
            drawn.add_rows("text", [((columns - 1) / 2, top + 0.8)], ink, texts=[name])
        for row, column in np.ndindex(rows, columns):
            own, at = _latest(filmed.get((row, column), [])), (column, top - row)
            has_bursts |= len(own) < len(filmed.get((row, column), []))
            found = (value_of(each, quantity) for each in own)
            if values := [each[0] for each in found if not isinstance(each, str)]:
                means[at], is_mean = fmean(values), is_mean or len(values) > 1
            else:
                (blank if own else unused).append(at)
            drawn.places |= {each.id: at for each in own}
            letters[top - row] = well_name(row, 0)[0]
    drawn.x_ticks = {float(column): str(column + 1) for column in range(columns)}
    drawn.x_limits = (-0.6, columns - 0.4)
    drawn.y_limits = (1.4 - len(wells) * (rows + 1), 1.2 if len(wells) > 1 else 0.6)
    if has_bursts:
        drawn.x_label += ", last burst"
    if is_mean:
        drawn.x_label += ", mean of its movies"
    drawn.add_rows("wells", [*unused, *blank], ink, hollow=True, faint=True)
    drawn.add_rows("text", blank, ink, texts=["×"] * len(blank))
    if means:
        _add_values(drawn, means, columns <= _MOST_WRITTEN_IN)
    if blank:
        drawn.explain("no value, or left out", "text", ink, texts=["×"])
    if unused:
        drawn.explain("not filmed", "dots", ink, size=LARGE, hollow=True, faint=True)
    return drawn


def _add_values(drawn: Sketch, means: dict[tuple[int, int], float], written: bool) -> None:
    low, high = min(means.values()), max(means.values())
    # From zero, lest the scatter of a uniform plate fill the scale and look like a pattern.
    low, span = min(low, 0.0), (high - min(low, 0.0)) or 1.0
    shares = [(value - low) / span for value in means.values()]
    drawn.add_rows("wells", means, _SCALE[-1], fills=blend(_SCALE, shares))
    if written:
        for (at, value), share in zip(means.items(), shares, strict=True):
            on_it = "#FFFFFF" if share > 0.55 else "#000000"
            drawn.add_rows("text", [at], on_it, texts=[rounded(value, span)])
    for share, shade in zip(_KEYED, blend(_SCALE, _KEYED), strict=True):
        drawn.explain(rounded(low + share * span, span), "dots", shade, size=LARGE)
