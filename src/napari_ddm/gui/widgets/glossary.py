"""The field's terms in plain words, for wherever they appear."""

DICF = (
    "The DICF, g(k, τ), says how much the image has changed after a lag τ, for details of size "
    "2π/k."
)
ISF = (
    "The ISF, f(k, τ), falls from 1 to 0 as the cells or particles move a distance of about 1/k "
    "within the lag τ."
)
NO_PRESET = "Any swimmers (no preset)"
# The folds of the side panel, to which warnings point.
PART_FOLD, DICF_FOLD, FIT_FOLD = "Region, frames and binning", "DICF settings", "Fit settings"
