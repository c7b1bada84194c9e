"""The sketch of a comparison: dots for movies and cultures, their means, and any fitted curve."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from napari_ddm.experiment.statistics.conditions import NO_GROUP, is_dose, is_time
from napari_ddm.experiment.statistics.plot import CultureMean, DotPlot, Group, p_phrase, p_text
from napari_ddm.experiment.statistics.significance import CONFIDENCE
from napari_ddm.experiment.style import Style
from napari_ddm.plots.sketch import CROSS, LARGE, SMALL, Sketch

# Of the room of one condition: its cultures spread over this much, and its mean stands beside them.
_SPREAD, _MEAN_AT, _MEAN_WIDTH = 0.42, 0.27, 0.16
# Any variable that spans more than this factor, such as a dilution series, gets a log axis.
_LOG_SPAN = 50
_MOST_WITH_P = 6
# Doses that lie this share of the axis apart are labelled themselves.
_ROOM_FOR_A_LABEL = 0.09


class _LogAxis:
    """Places values by their logarithm, and a 0 apart, to the left of a break."""

    def __init__(self, values: Sequence[float]) -> None:
        logs = np.log10(sorted({each for each in values if each > 0}))
        self.low, self.high, self.has_zero = logs[0], logs[-1], min(values) == 0
        self.zero = self.low - max(0.25 * (self.high - self.low), 0.15)
        self._given = 10**logs

    def place(self, value: float) -> float:
        return math.log10(value) if value > 0 else self.zero

    def ticks(self) -> dict[float, str]:
        decades = np.arange(math.floor(self.low), math.ceil(self.high) + 1)
        steps = (
            [1] if self.high - self.low > 2.1 else [1, 3] if self.high - self.low > 1 else [1, 2, 5]
        )
        values = np.outer(10.0**decades, steps).ravel()
        inside = values[(np.log10(values) > self.low - 0.05) & (np.log10(values) < self.high + 0.1)]
        shown = inside if len(inside) > 1 else self._given[[0, -1]]
        if np.diff(np.log10(self._given)).min() > _ROOM_FOR_A_LABEL * (self.high - self.zero):
            shown = self._given
        zero = {self.zero: "0", (self.zero + self.low) / 2: "//"} if self.has_zero else {}
        return zero | {math.log10(each): f"{float(f'{each:.3g}'):g}" for each in shown}


def sketch(plot: DotPlot, style: Style, palette: Sequence[str], ink: str) -> Sketch:
    """Return the picture of `plot`, in the `palette` where the user has chosen no colour."""
    drawn = Sketch(y_label=plot.label, y_limits=style.limits.get(plot.quantity, (None, None)))
    colours = {name: style.colour(name, n, palette) for n, name in enumerate(plot.coloured)}
    # Once the colours are used up, they come again with another marker.
    shapes = {name: n // len(palette) for n, name in enumerate(plot.series)}
    if len(plot.series) > 1 or plot.series[0] not in ("", NO_GROUP):
        for name in plot.series:
            drawn.explain(name, "dots", colours[name], size=LARGE, shape=shapes[name])
    drawn.x_limits = style.limits.get(plot.by, (None, None))
    (_along_a_number if plot.against else _side_by_side)(drawn, plot, colours, shapes, ink)
    if hidden := sum(not drawn.shows(*place) for place in drawn.places.values()):
        drawn.explain(f"{hidden} beyond the axes' limits", "text", ink, texts=["!"])
    return drawn


def _add_cultures(
    drawn: Sketch,
    plot: DotPlot,
    placed: Sequence[tuple[float, CultureMean]],
    spread: float,
    ink: str,
    **looks: Any,
) -> None:
    """Add a large dot for each culture, and small ones for its movies if it has several."""
    small: dict[bool, list[tuple[float, float]]] = defaultdict(list)
    large: dict[bool, list[tuple[float, float]]] = defaultdict(list)
    for x, culture in placed:
        points = culture.points
        large[all(each.warned for each in points)].append((x, culture.value))
        for n, point in enumerate(points):
            at = x + spread * ((n + 0.5) / len(points) - 0.5)
            drawn.places[point.sample_id] = (at, point.value)
            if len(points) > 1:
                small[point.warned].append((at, point.value))
    size = LARGE if len(plot.points) < 100 else (SMALL + LARGE) / 2
    for warned in (False, True):
        drawn.add_rows("dots", small[warned], hollow=warned, size=SMALL, faint=True, **looks)
        drawn.add_rows("dots", large[warned], hollow=warned, size=size, **looks)
    if any(small.values()):
        drawn.explain("one movie", "dots", ink, size=SMALL, faint=True)
    if placed:
        drawn.explain(f"one {plot.replicate}", "dots", ink, size=LARGE)
    if any(p.warned for _, culture in placed for p in culture.points):
        drawn.explain("has a caution", "dots", ink, size=LARGE, hollow=True)


def _add_means(
    drawn: Sketch, placed: Sequence[tuple[float, Group]], width: float, colour: str, ink: str
) -> None:
    several = [(x, group) for x, group in placed if group.count > 1]
    for x, group in several:
        drawn.add_rows(
            "line", [(x - width / 2, group.mean), (x + width / 2, group.mean)], colour, size=1.6
        )
    rows = [(x, g.mean, g.high - g.mean) for x, g in several if math.isfinite(g.high)]
    drawn.add_rows("bars", rows, colour)
    if several:
        drawn.explain(f"mean, {CONFIDENCE:.0%} CI", "bars", ink)


def _side_by_side(
    drawn: Sketch, plot: DotPlot, colours: dict[str, str], shapes: dict[str, int], ink: str
) -> None:
    room = 1 / len(plot.series) * (0.9 if len(plot.series) > 1 else 1)
    centres, dots = {}, {}
    for group in plot.groups:
        x = group.x + room * (plot.series.index(group.series) - (len(plot.series) - 1) / 2)
        colour = colours[group.series if any(plot.series) else group.name]
        ordered = sorted(group.cultures, key=lambda each: each.day or "")
        step = room * _SPREAD / max(1, group.count)
        placed = [(x + step * (n + 0.5) - room * _SPREAD * 0.7, c) for n, c in enumerate(ordered)]
        _add_cultures(drawn, plot, placed, step, ink, colour=colour, shape=shapes[group.series])
        _add_means(drawn, [(x + room * _MEAN_AT, group)], room * _MEAN_WIDTH, ink, ink)
        centres[group.name], dots[group.name] = x, placed
    tested = [each for each in plot.differences if each.test]
    if len(plot.groups) == 2 and tested and "paired" in tested[0].test:
        by = tested[0].paired_by
        key = "name" if by == plot.replicate else "day"
        _join_pairs(drawn, dots[tested[0].reference], dots[tested[0].group], key, by, ink)
    values = [v for g in plot.groups for v in (g.low, g.high) if math.isfinite(v)]
    values += [each.value for each in plot.points]
    if tested and len(plot.groups) <= _MOST_WITH_P:
        top = drawn.y_limits[1]
        height = max(values) + 0.08 * np.ptp(values) if top is None else top - 0.05 * np.ptp(values)
        texts = [(p_phrase if len(plot.groups) < 4 else p_text)(x.p_adjusted) for x in tested]
        places = [(centres[each.group], height) for each in tested]
        drawn.add_rows("text", places, ink, texts=texts)
        drawn.explain(f"(above) against {plot.categories[0]}", "text", ink, texts=["p"])
    drawn.x_ticks = {
        float(x): _category(name, [g for g in plot.groups if g.x == x], len(plot.categories))
        for x, name in enumerate(plot.categories)
    }
    drawn.x_limits = (-0.6, len(plot.categories) - 0.4)


def _category(name: str, groups: Sequence[Group], among: int) -> str:
    lines = textwrap.wrap(name, max(48 // among, 12), max_lines=3, placeholder="…")
    counts = [str(each.count) for each in groups]
    return "\n".join([*lines, f"n = {', '.join(counts if len({*counts}) > 1 else counts[:1])}"])


def _join_pairs(drawn: Sketch, ours: Any, theirs: Any, key: str, by: str, ink: str) -> None:
    for x, one in ours:
        for other_x, other in theirs:
            if getattr(one, key) == getattr(other, key) is not None:
                drawn.add_rows(
                    "line", [(x, one.value), (other_x, other.value)], ink, size=0.5, faint=True
                )
                drawn.explain(f"same {by}", "line", ink, size=0.5, faint=True)


def _along_a_number(
    drawn: Sketch, plot: DotPlot, colours: dict[str, str], shapes: dict[str, int], ink: str
) -> None:
    values = sorted({group.x for group in plot.groups}) or [0.0]
    wide = values[-1] > _LOG_SPAN * values[0] > 0 and not is_time(plot.by)
    is_log = values[0] >= 0 and sum(v > 0 for v in values) > 1 and (is_dose(plot.by) or wide)
    axis = _LogAxis(values) if is_log else None
    place = axis.place if axis else float
    span = place(values[-1]) - place(values[0]) or 1.0
    drawn.x_label, drawn.x_ticks = plot.by, axis.ticks() if axis else None
    low, high = (end if end is None else place(end) for end in drawn.x_limits)
    drawn.x_limits = (low, high)
    halves = []
    for name in plot.series:
        groups, colour = [g for g in plot.groups if g.series == name and g.count], colours[name]
        placed = [(place(g.x), culture) for g in groups for culture in g.cultures]
        curve = plot.curves.get(name)
        if axis and curve and not curve.why_not:
            logs = np.linspace(0.75 * axis.low + 0.25 * axis.zero, axis.high + 0.03 * span, 120)
            drawn.add_rows("line", np.c_[logs, curve.at(10**logs)], colour, size=1.3)
            if axis.has_zero:
                ends = axis.zero + np.array([-0.02, 0.05]) * span
                drawn.add_rows("line", [(end, curve.start) for end in ends], colour, size=1.3)
            half = (curve.start + curve.end) / 2
            halves.append((place(curve.ec50), half))
            drawn.explain("Hill fit", "line", ink, size=1.3)
            drawn.explain("EC50", "dots", ink, size=LARGE, shape=CROSS)
        else:
            _add_courses(drawn, plot, placed, [(place(g.x), g.mean) for g in groups], colour, ink)
        _add_cultures(drawn, plot, placed, 0.02 * span, ink, colour=colour, shape=shapes[name])
        _add_means(drawn, [(place(g.x), g) for g in groups], 0.035 * span, colour, ink)
        if plot.shows_errors:
            rows = [(x, c.value, c.points[0].error) for x, c in placed]
            drawn.add_rows("bars", rows, colour)
            drawn.explain("error of the fit", "bars", ink)
    drawn.add_rows("dots", halves, ink, size=LARGE, shape=CROSS)


def _add_courses(
    drawn: Sketch,
    plot: DotPlot,
    placed: Sequence[tuple[float, CultureMean]],
    means: list[tuple[float, float]],
    colour: str,
    ink: str,
) -> None:
    """Join the dots of each culture or well that was measured again, or else the means."""
    courses = defaultdict(list)
    for x, culture in placed:
        courses[culture.name].append((x, culture.value))
    if lines := [own for own in courses.values() if len(own) > 1]:
        drawn.explain(f"same {plot.replicate}", "line", ink, size=0.8)
    elif len(means) > 1:
        lines = [means]
        drawn.explain("joins the means", "line", ink, size=0.8)
    for line in lines:
        drawn.add_rows("line", line, colour, size=0.8)
