"""What a result offers in Python: a table in a notebook, its plots, and an xarray Dataset."""

import io
from html import escape
from typing import TYPE_CHECKING, Any

from napari_ddm.errors import DDMError
from napari_ddm.export import markup
from napari_ddm.export.results import Result, encoded, title
from napari_ddm.export.sources import with_file_names
from napari_ddm.fitting.result import FitResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def html(result: Result) -> str:
    """Return the title, values, assumptions and warnings of `result`, for `_repr_html_`."""
    warnings = ["<p><b>Warnings</b></p>", *markup.warning_list(result.warnings)]
    answer = markup.opening(result.answer) if isinstance(result, FitResult) else []
    parts = [f"<p><b>{escape(title(result))}</b></p>", *answer, *markup.values(result)]
    return encoded(
        "\n".join(["<div>", *parts, *warnings * bool(result.warnings), "</div>"])
    ).decode()


def plot(result: Result) -> "Figure":
    """Return the plots of `result` as a figure of pyplot's, so that `pyplot.show()` shows it."""
    from matplotlib import pyplot
    from matplotlib.figure import Figure

    from napari_ddm.export.figures import figure_bytes, result_figure

    class ShownOnce(Figure):
        """A notebook would show a cell's figure twice: as its value, and as left open."""

        def _ipython_display_(self) -> None:
            from IPython.display import Image, display

            display(Image(figure_bytes(self, "png", 90)))
            if "inline" in pyplot.get_backend():
                pyplot.close(self)

    def new(size: tuple[float, float], **options: Any) -> Figure:
        return pyplot.figure(figsize=size, FigureClass=ShownOnce, **options)

    return result_figure(result, plots_only=True, new=new)


def to_xarray(result: Result) -> Any:
    """Return the `xarray.Dataset` that xarray would read from the saved file of `result`."""
    try:
        import xarray
    except ImportError as error:
        raise DDMError("This needs xarray. Install it with: pip install xarray") from error
    import h5netcdf

    from napari_ddm.export.netcdf_layout import write_result

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        write_result(root, with_file_names(result))
    with xarray.open_dataset(buffer, engine="h5netcdf", decode_timedelta=False) as dataset:
        return dataset.load().drop_encoding()
