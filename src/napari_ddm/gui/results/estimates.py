"""How an estimate reads in a table."""

from napari_ddm.fitting.result import Estimate, FitResult

RANGE_TIP = "A range in brackets is where the value lies under other reasonable assumptions."


def estimates(result: FitResult) -> dict[str, Estimate]:
    """Return the fitted and then the derived quantities."""
    return result.parameters | result.derived


def estimate_cell(estimate: Estimate | None) -> tuple[str, str, bool]:
    """Return value ± error with any range, its tooltip, and whether it is not determined."""
    if estimate is None:
        return "", "", False
    if estimate.shown_range:
        return f"{estimate} [{estimate.shown_range}]", f"{estimate.note} {RANGE_TIP}".strip(), False
    return str(estimate), estimate.note, not (estimate.determined or estimate.fixed)
