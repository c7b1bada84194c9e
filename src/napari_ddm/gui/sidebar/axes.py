"""The questions that a stack with more axes than time, y and x raises."""

import html
from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.source import LayerSource
from napari_ddm.gui.widgets import fields
from napari_ddm.movie.settings import MOVIE_SETTINGS

_ASK = "choose…"


class AxesForm(QWidget):
    """Asks for the recording, the time axis and an index along each other axis; never guesses."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__()
        self._session, self._layers = session, layers
        self._source: LayerSource | None = None
        self._opening: dict[str, Any] = {}
        self.image = fields.choice_field(
            "Recording",
            "This file holds several recordings. Choose the one that this sample is.",
            lambda _: [_ASK, *(f"{i}: {name}" for i, name in enumerate(self._images()))],
        )
        time_axis = MOVIE_SETTINGS["time_axis"]
        self.time_axis = fields.choice_field(
            time_axis.label, time_axis.help, lambda _: [_ASK, *self._times()]
        )
        self.indices: dict[str, Any] = {}
        self._form = fields.form(self.image, self.time_axis)
        self.setLayout(fields.column(self._form))
        self.image.changed.connect(partial(self._choose_index, "image"))
        self.time_axis.changed.connect(self._choose_time)
        session.shown_changed.connect(self._fill)
        self.hide()

    def _images(self) -> tuple[str, ...]:
        return self._source.images if self._source else ()

    def _sizes(self) -> dict[str, int]:
        return self._source.sizes if self._source else {}

    def _times(self) -> list[str]:
        source = self._source
        return [] if source is None or source.time_axis else list(source.rivals or source.sizes)

    def _fill(self) -> None:
        movie = self._session.movie
        layer, source = self._layers.linked(movie) or (None, None)
        opening, place = (movie.opening, movie.place) if movie else ({}, ())
        if source is self._source and opening == self._opening:
            return
        self._source, self._opening = source, opening
        chosen, time = (
            opening.get("axes", {}),
            opening.get("time_axis", source and source.time_axis),
        )
        asked = [
            axis
            for axis in self._sizes()
            if time and axis not in (time, *place) and not (source and source.rivals)
        ]
        image = chosen.get("image")
        names = enumerate(self._images())
        fields.refill(self.image, next((f"{i}: {n}" for i, n in names if image in (i, n)), _ASK))
        fields.refill(self.time_axis, time or _ASK)
        for axis in asked:
            fields.refill(self._index_field(axis), str(chosen.get(axis, _ASK)))
        recordings = bool(self._images()) and "image" not in place
        self.image.visible, self.time_axis.visible = recordings, bool(self._times())
        for axis, field in self.indices.items():
            field.visible = axis in asked
        self.setVisible(bool(recordings or self._times() or asked))
        if source is not None:
            self._move_sliders(layer, source, chosen)

    def _move_sliders(self, layer: Any, source: LayerSource, chosen: dict[str, Any]) -> None:
        """Have napari show the chosen channel, position or z."""
        for axis, i in source.positions(layer).items():
            if axis in chosen:
                position = layer.translate[i] + chosen[axis] * layer.scale[i]
                self._session.viewer.dims.set_point(i - layer.ndim, position)

    def _index_field(self, axis: str) -> Any:
        if axis not in self.indices:
            self.indices[axis] = field = fields.choice_field(
                html.escape(axis.capitalize()),
                f"The {axis} to analyse, counted from 0 as on napari's slider.",
                lambda _: [_ASK, *map(str, range(self._sizes().get(axis, 0)))],
            )
            field.changed.connect(partial(self._choose_index, axis))
            self._form.append(field)
        return self.indices[axis]

    def _choose_index(self, axis: str, text: str) -> None:
        def change(opening: dict[str, Any]) -> dict[str, Any]:
            # Another recording has axes of its own.
            before = {} if axis == "image" else opening.get("axes", {})
            axes = {name: index for name, index in before.items() if name != axis}
            index = {} if text == _ASK else {axis: int(text.partition(":")[0])}
            return opening | {"axes": axes | index}

        self._edit(change)

    def _choose_time(self, axis: str) -> None:
        def change(opening: dict[str, Any]) -> dict[str, Any]:
            axes = {name: i for name, i in opening.get("axes", {}).items() if name != axis}
            return opening | {"axes": axes, "time_axis": None if axis == _ASK else axis}

        self._edit(change)

    def _edit(self, change: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        with self._session.reporting():
            self._session.edit_movies(lambda movie: movie.changed(opening=change(movie.opening)))
            self._session.inspect(self._session.ids)
