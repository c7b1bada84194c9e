"""How an estimate reads in a table."""

from collections.abc import Sequence

from napari_ddm.answer import IN_VIEW_LABEL
from napari_ddm.estimate import METHOD_LABELS, TRACKS, Estimate
from napari_ddm.export.tables import BRACKETS_MEAN, with_witness
from napari_ddm.fitting.grade import doubts, grade_of
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.measurement import Measurement
from napari_ddm.messages.warning import NamedWarning


def estimates(result: FitResult) -> dict[str, Estimate]:
    """Return the fitted and then the derived quantities."""
    return Measurement.of(result).numbers


def estimate_cell(
    name: str, estimate: Estimate | None, warnings: Sequence[NamedWarning], theme: Theme
) -> tuple[str, str, str]:
    """Return value ± error with any range, its tooltip, and its colour if a warning affects it."""
    if estimate is None:
        return "", "", ""
    own = doubts(name, warnings) if estimate.determined else []
    in_view = estimate.shown_in_view and f"{estimate.shown_in_view} {IN_VIEW_LABEL}."
    tips = [
        *(f"{x.headline}." for x in own),
        estimate.note,
        "From the tracks." if estimate.method == TRACKS else "",
        f"By {METHOD_LABELS[other.method]}: {other}." if (other := estimate.other) else "",
        in_view,
        estimate.shown_range and BRACKETS_MEAN,
    ]
    colour = theme.of_grade(grade_of(name, warnings)) if own else ""
    text = with_witness(estimate)
    text = f"{text} ⚠" if own else text
    return text, " ".join(filter(None, tips)), colour
