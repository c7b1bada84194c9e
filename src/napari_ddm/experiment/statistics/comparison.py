"""A comparison between conditions, as a script or a notebook gets it."""

from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from napari_ddm.experiment.statistics.frames import condition_frame, ec50_frame
from napari_ddm.experiment.statistics.groups import Choices
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.table import statistics_tables
from napari_ddm.export import markup
from napari_ddm.export.atomic import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class GroupComparison:
    """One quantity between conditions, with the culture as the unit. `Experiment.compare` makes it.

    Attributes:
        quantity: Its name.
        caption: For a figure's legend: what n counts, the tests, any EC50 or analysis of
            variance, and what was left out.
        warnings: Sentences on whatever makes the comparison unfair.
    """

    def __init__(self, dots: DotPlot, choices: Choices) -> None:
        self._dots, self._choices = dots, choices
        self.quantity, self.caption = dots.quantity, dots.caption
        self.warnings = list(dots.cautions)

    @property
    def table(self) -> "DataFrame":
        """A row per condition: `n`, `mean`, its 95% interval, and the test against its control.

        `p` is the figure's, with Holm's correction for all the rows. It is NaN for a control, and
        where there are too few cultures.
        """
        return condition_frame(self._dots)

    @property
    def ec50(self) -> "DataFrame":
        """Against a dose, a row per series: `ec50` and its 95% interval, or a `note` on why not."""
        return ec50_frame(self._dots)

    def plot(self) -> "Figure":
        """Return the figure, with its key and caption, as a matplotlib figure."""
        # Not at the top, since matplotlib is slow to load.
        from napari_ddm.experiment.statistics.figure import dot_figure
        from napari_ddm.export.notebook import on_show

        return on_show(dot_figure(self._dots, self._choices.style), 160)

    def save(self, path: FilePath, *, overwrite: bool = False) -> list[Path]:
        """Write the figure as SVG, PDF or PNG, and its numbers beside it. Returns both paths."""
        from napari_ddm.experiment.statistics.figure import write_dot_plot

        return write_dot_plot(self._dots, path, self._choices.style, overwrite=overwrite)

    def __str__(self) -> str:
        shown = self.table[["condition", "n", "mean", "ci_low", "ci_high", "difference", "p"]]
        table = shown.to_string(index=False, na_rep="", float_format="{:.4g}".format)
        return f"{table}\n{self.caption}"

    def __repr__(self) -> str:
        dots = self._dots
        return f"<GroupComparison of {dots.quantity} by {dots.by}: {len(dots.groups)} conditions>"

    def _repr_html_(self) -> str:
        tables = map(markup.table, statistics_tables(self._dots))
        return "\n".join(["<div>", *tables, f"<p>{escape(self.caption)}</p>", "</div>"])
