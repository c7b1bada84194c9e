"""Step 1: which movie, its calibration, and which part of it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari.layers import Image
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from napari_ddm.errors import DDMError
from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.axes import AxesForm
from napari_ddm.gui.forms.part import PartForm
from napari_ddm.gui.reader import RESULT_SUFFIX
from napari_ddm.gui.viewer.source import DERIVED, Choice, Request, Source
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.gui.widgets.parsing import read_interval, read_number
from napari_ddm.importing.table import TABLE_SUFFIXES
from napari_ddm.movie.formats import MOVIE_SUFFIXES

_NO_MOVIE = "There is no movie yet. Open one, drop one on napari, or simulate one."
_FILTERS = ";;".join(
    f"{kind} ({' '.join('*' + suffix for suffix in suffixes)})"
    for kind, suffixes in {
        "Movies and results": (*MOVIE_SUFFIXES, RESULT_SUFFIX, *TABLE_SUFFIXES),
        "Saved results": (RESULT_SUFFIX,),
        "DICF tables": TABLE_SUFFIXES,
        "All files": ("",),
    }.items()
)


class MovieForm(QWidget):
    """Gives the `Request` for the chosen layer, and remembers what was typed for each layer."""

    changed = Signal()

    def __init__(self, context: Context, open_files: Callable[[Sequence[Path]], None]) -> None:
        super().__init__()
        self._context, self._layers = context, context.viewer.layers
        self.layer: Any = None
        self._source: Source | None = None
        self._problem, self._filling = _NO_MOVIE, False
        self._typed: dict[str, list[Any]] = {}
        self._known = ("", "")
        self.open_file = fields.button(
            "Open file…",
            "Open a movie, a saved result or a DICF table. Movies are read only as needed.",
            lambda: open_files(dialogs.ask_files(self, "Open", context.folder, _FILTERS)),
        )
        self.open_folder = fields.button(
            "Open folder…",
            "Open a folder with one file per frame, or a Zarr store.",
            lambda: open_files(dialogs.ask_folder(self, "Open a folder", context.folder)),
        )
        self.picker = fields.choice_field("Layer", "The image layer to analyse.", self._offered)
        self.pixel_size = fields.text_field(
            "Pixel size (µm)",
            "Width of one pixel in the sample, before any binning here: the camera's pixel "
            "divided by the magnification.",
            "needed",
        )
        self.frame_interval = fields.text_field(
            "Frame interval (s)",
            "Time from one frame to the next. You can also type 10 ms or 100 fps.",
            "needed, or as 100 fps",
        )
        self.axes, self.part = AxesForm(context), PartForm(context, lambda: self.layer)
        self.summary, self.warnings = fields.Note(), fields.Note(role="warning")
        self._forms = (fields.form(self.picker), fields.form(self.pixel_size, self.frame_interval))
        opening = fields.row(self.open_file, self.open_folder)
        self.setLayout(
            fields.column(opening, *self._forms, self.axes, self.summary, self.warnings, self.part)
        )
        self.picker.changed.connect(self._pick)
        self._forms[1].changed.connect(self._describe)
        self.axes.changed.connect(self._describe)
        self.part.changed.connect(self._describe)
        context.listen(self._layers.events.inserted, self._inserted)
        context.listen(self._layers.events.removed, self._removed)
        for layer in self._layers:
            self._watch(layer)
        self._relist(next(reversed(self._images()), None))

    def _images(self) -> list[Any]:
        return [x for x in self._layers if isinstance(x, Image) and DERIVED not in x.metadata]

    def _offered(self, _: object = None) -> list[tuple[str, str]]:
        return [(layer.name, str(layer.unique_id)) for layer in self._images()]

    def _watch(self, layer: Any) -> None:
        if isinstance(layer, Image):
            for event in ("name", "data", "scale", "units", "axis_labels"):
                getattr(layer.events, event).connect(self._layer_changed)

    def _inserted(self, event: Any) -> None:
        self._watch(event.value)
        if event.value in self._images():
            self._relist(event.value if event.value.ndim > 2 or not self.layer else self.layer)

    def _removed(self, event: Any) -> None:
        if isinstance(event.value, Image):
            event.value.events.disconnect(self)
        images = self._images()
        self._relist(self.layer if self.layer in images else next(reversed(images), None))

    def _layer_changed(self, _: object) -> None:
        self._relist(self.layer)

    def _relist(self, layer: Any) -> None:
        fields.refill(self.picker, layer and str(layer.unique_id))
        self._show(layer)

    def _pick(self, key: str) -> None:
        self._show(next((x for x in self._images() if str(x.unique_id) == key), None))
        if self.layer is not None:
            self._context.bring_forward(self.layer)
            self.axes.move_sliders()

    def _show(self, layer: Any) -> None:
        calibration = (self.pixel_size, self.frame_interval)
        if self.layer is not None:
            pairs = zip(calibration, self._known, strict=True)
            typed = [None if field.value == known else field.value for field, known in pairs]
            self._typed[str(self.layer.unique_id)] = [typed, self.axes.state, self.part.state]
        self.layer, self._source, self._problem, self._known = layer, None, _NO_MOVIE, ("", "")
        if layer is not None:
            try:
                self._source = Source.of_layer(layer)
            except DDMError as error:
                self._problem = str(error)
        if self._source is not None:
            size, interval = self._source.movie.pixel_size, self._source.movie.frame_interval
            self._known = (f"{size:.6g}" if size else "", f"{interval:.6g}" if interval else "")
        typed, axes, part = self._typed.get(layer and str(layer.unique_id), [[None] * 2, {}, None])
        self._filling = True
        for field, text, known in zip(calibration, typed, self._known, strict=True):
            field.value = known if text is None else text
        self.axes.offer(layer, self._source, axes)
        self.part.state = part
        self._filling = False
        self._describe()

    def request(self) -> Request:
        """Return what is chosen, or raise a `DDMError` that says what is missing."""
        if self._source is None:
            raise DDMError(self._problem)
        # The file's own values have more digits than are shown, and keep their provenance.
        size, interval = (
            "" if field.value == known else field.value
            for field, known in zip(
                (self.pixel_size, self.frame_interval), self._known, strict=True
            )
        )
        choice = Choice(
            read_number("The pixel size", size),
            read_interval(interval),
            self.axes.opening(),
            self.part.selection(self._source, self.axes.frame_count()),
        )
        return Request.checked(self.layer, self._source, choice)

    def _describe(self, *_: object) -> None:
        if self._filling:
            return
        try:
            request = self.request()
        except DDMError as error:
            self.summary.say(str(error), "hint" if self.layer is None else "warning")
            self.warnings.say("")
        else:
            self.summary.say(request.summary(), "hint")
            self.warnings.say("\n".join(request.warnings()))
        self.changed.emit()
