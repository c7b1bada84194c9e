"""What a result offers in Python: a table in a notebook, its plots, and an xarray Dataset."""

import io
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any, cast

from napari_ddm.errors import DDMError
from napari_ddm.export import markup
from napari_ddm.export.results import Result, as_shown, encoded, stored_form, title
from napari_ddm.export.sources import with_file_names
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def html(shown: Result | Measurement) -> str:
    """Return the title, values, assumptions and warnings of a result, for `_repr_html_`."""
    result = stored_form(shown)
    parts = [f"<p><b>{escape(title(result))}</b></p>"]
    if isinstance(result, FitResult):
        parts += markup.opening((found := Measurement.of(result)).answer) + markup.aside(
            found.tracking
        )
    parts += markup.values(result)
    if warnings := as_shown(result).warnings:
        parts += ["<p><b>Warnings</b></p>", *markup.warning_list(warnings)]
    return encoded("\n".join(["<div>", *parts, "</div>"])).decode()


def plot(result: Result | Measurement) -> "Figure":
    """Return the plots of `result` as a figure."""
    from napari_ddm.export.figures import result_figure

    return on_show(result_figure(stored_form(result), plots_only=True), 90)


def on_show(figure: "Figure", dpi: int) -> "Figure":
    """Hand a figure to pyplot, so that `pyplot.show()` shows it, and a notebook does so once."""
    from matplotlib import pyplot

    pyplot.figure(FigureClass=cast(Any, lambda *_, **__: figure))
    vars(figure)["_ipython_display_"] = partial(_display, figure, dpi)
    return figure


def _display(figure: "Figure", dpi: int) -> None:
    """A notebook would show a cell's figure twice: as its value, and as left open."""
    from IPython.display import Image, display
    from matplotlib import pyplot

    from napari_ddm.export.figures import figure_bytes

    display(Image(figure_bytes(figure, "png", dpi)))
    if "inline" in pyplot.get_backend():
        pyplot.close(figure)


def to_xarray(result: Result | Measurement) -> Any:
    """Return the `xarray.Dataset` that xarray would read from the saved file of `result`."""
    try:
        import xarray
    except ImportError as error:
        raise DDMError("This needs xarray. Install it with: pip install xarray") from error
    import h5netcdf

    from napari_ddm.export.netcdf_layout import write_result

    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        write_result(root, with_file_names(stored_form(result)))
    with xarray.open_dataset(buffer, engine="h5netcdf", decode_timedelta=False) as dataset:
        return dataset.load().drop_encoding()
