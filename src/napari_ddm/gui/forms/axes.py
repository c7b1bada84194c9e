"""The questions that a stack with more axes than time, y and x raises."""

import html
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import QWidget

from napari_ddm.gui.context import Context
from napari_ddm.gui.viewer.layers import file_layer
from napari_ddm.gui.viewer.source import Source
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.workers.runner import Task

_ASK = "choose…"


class AxesForm(QWidget):
    """Asks for the recording, the time axis and an index along each other axis; never guesses."""

    changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._layer: Any = None
        self._source: Source | None = None
        self._sizes: dict[str, int] = {}
        self._images: tuple[str, ...] = ()
        self.image = fields.choice_field(
            "Recording",
            "This file holds several recordings. Choosing another opens it as a layer.",
            self._recordings,
        )
        self.time_axis = fields.choice_field(
            "Time axis", "The axis along which time runs.", lambda _: [_ASK, *self._sizes]
        )
        self.indices: dict[str, Any] = {}
        self._form = fields.form(self.image, self.time_axis)
        self.setLayout(fields.column(self._form))
        self.image.changed.connect(self._open_image)
        self.time_axis.changed.connect(self._answered)

    def _recordings(self, _: object) -> list[tuple[str, int]]:
        return [(f"{index}: {name}", index) for index, name in enumerate(self._images)]

    @property
    def state(self) -> dict[str, str]:
        """The answers so far, to give to `offer` later."""
        indices = {axis: self.indices[axis].value for axis in self._others()}
        return {"": self.time_axis.value, **indices}

    def _time(self) -> str | None:
        known = self._source and self._source.time_axis
        return known or (None if self.time_axis.value == _ASK else self.time_axis.value)

    def _others(self) -> list[str]:
        return [axis for axis in self._sizes if axis != self._time()] if self._time() else []

    def offer(self, layer: Any, source: Source | None, state: dict[str, str]) -> None:
        """Ask the questions of `source`, starting from earlier answers."""
        self._layer, self._source, self._sizes = layer, source, source.sizes if source else {}
        self._images = () if source is None else source.images
        fields.refill(self.image, source and source.image)
        fields.refill(self.time_axis, state.get("", _ASK))
        for axis in self._sizes:
            if axis != (source and source.time_axis):
                fields.refill(self._index_field(axis), state.get(axis, _ASK))
        self._lay_out()

    def _index_field(self, axis: str) -> Any:
        if axis not in self.indices:
            self.indices[axis] = field = fields.choice_field(
                html.escape(axis.capitalize()),
                f"The {axis} to analyse, counted from 0 as on napari's slider.",
                lambda _: [_ASK, *map(str, range(self._sizes.get(axis, 0)))],
            )
            field.changed.connect(self._answered)
            self._form.append(field)
        return self.indices[axis]

    def _lay_out(self) -> None:
        source = self._source
        asked = {axis: axis in self._others() for axis in self.indices}
        has_images = bool(self._images)
        in_doubt = bool(source and source.sizes and source.time_axis is None)
        self.image.visible, self.time_axis.visible = has_images, in_doubt
        for axis, field in self.indices.items():
            field.visible = asked[axis]
        self.setVisible(has_images or in_doubt or any(asked.values()))

    def _answered(self, _: object) -> None:
        self._lay_out()
        self.move_sliders()
        self.changed.emit()

    def move_sliders(self) -> None:
        """Have napari show the chosen channel, position or z."""
        layer, chosen = self._layer, self.opening().get("axes", {})
        long_axes = [i for i, size in enumerate(layer.data.shape[: layer.ndim - 2]) if size > 1]
        for axis, i in zip(self._sizes, long_axes, strict=False):
            if axis in chosen:
                position = layer.translate[i] + chosen[axis] * layer.scale[i]
                self._context.viewer.dims.set_point(i - layer.ndim, position)

    def _open_image(self, image: int) -> None:
        if (source := self._source) is not None and image != source.image:
            fields.refill(self.image, source.image)
            context = self._context
            context.jobs.enqueue(
                Task("Opening", lambda _: file_layer(source.origin, image), context.add_movie)
            )

    def frame_count(self) -> int:
        """Return the length of the time axis."""
        source = self._source
        if source is not None and source.time_axis is not None:
            return source.movie.shape[0]
        return self._sizes.get(self._time() or "", 1)

    def opening(self) -> dict[str, Any]:
        """Return the answers as keywords of `open_movie`."""
        values = {axis: self.indices[axis].value for axis in self._others()}
        axes = {axis: int(value) for axis, value in values.items() if value != _ASK}
        if self._source is not None and self._source.image is not None:
            axes["image"] = self._source.image
        time_axis = None if self._source is None or self._source.time_axis else self._time()
        return {key: value for key, value in (("axes", axes), ("time_axis", time_axis)) if value}
