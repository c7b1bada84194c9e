"""The field's terms in plain words, for wherever they appear."""

DICF = (
    "The DICF, g(k, τ), says how much the image has changed after a lag τ, for details of size "
    "2π/k."
)
ISF = (
    "The ISF, f(k, τ), falls from 1 to 0 as the cells or particles move a distance of about 1/k "
    "within the lag τ."
)
ERRORS = (
    "The error is one standard deviation: how much the value would change if you filmed the same "
    "culture again. Quote any range under other assumptions too."
)
NO_PRESET = "Any swimmers (no preset)"
# The folds of the side panel, to which warnings point.
MORE_FOLD = "More settings"
PART_FOLD, DICF_FOLD, FIT_FOLD = "Region, frames and binning", "DICF settings", "Fit settings"
