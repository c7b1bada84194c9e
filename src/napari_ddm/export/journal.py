"""One plot at the size and in the type of a journal's column, with its numbers beside it."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from napari_ddm.export.atomic import FilePath, check_free, write_bytes
from napari_ddm.export.figures import RENDERING, figure_bytes, figure_kind
from napari_ddm.export.tables import write_rows

COLUMN_MM, PAGE_MM, HEIGHT_MM = 85, 175, 65
DPI = 600
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.title_fontsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
}


def numbers_beside(path: Path) -> Path:
    """Return where the numbers of the figure `path` go, apart from any table of the same name."""
    return path.with_name(f"{path.stem}-numbers.csv")


def journal_figure(fill: Callable[[Figure], object], *, wide: bool = False) -> Figure:
    """Return a figure that is one column or one page wide, with what `fill` draws on it."""
    with RENDERING, rc_context(_STYLE):
        size = ((PAGE_MM if wide else COLUMN_MM) / 25.4, HEIGHT_MM / 25.4)
        fill(figure := Figure(size, layout="compressed"))
    return figure


def journal_bytes(figure: Figure, kind: str) -> bytes:
    """Return a `journal_figure` as the content of a "png", "svg" or "pdf" file."""
    with RENDERING, rc_context(_STYLE):  # the ticks are made only now
        return figure_bytes(figure, kind, DPI)


def write_with_numbers(
    figure: Figure, rows: Iterable[Sequence[Any]], path: FilePath, *, overwrite: bool = False
) -> list[Path]:
    """Write a `journal_figure` as PNG, SVG or PDF, and `rows` as CSV. Returns both paths."""
    path = Path(path).expanduser()
    kind, paths = figure_kind(path), [path, numbers_beside(path)]
    for each in paths:
        check_free(each, overwrite=overwrite)
    write_bytes(journal_bytes(figure, kind), path, overwrite=overwrite)
    write_rows(rows, paths[1], overwrite=overwrite)
    return paths
