"""Which part of a movie to analyse: region, frames, binning and spoiled frames."""

from collections.abc import Callable
from typing import Any

from napari.layers import Shapes
from qtpy.QtCore import Signal

from napari_ddm.errors import DDMError
from napari_ddm.gui.context import Context
from napari_ddm.gui.viewer.layers import prepare_shapes
from napari_ddm.gui.viewer.placement import rectangle_region
from napari_ddm.gui.viewer.source import Source
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import read_indices
from napari_ddm.gui.workers.runner import Task

_WHOLE = "whole frame"


class PartForm(fields.Fold):
    """Gives the keywords of `Movie.select`."""

    changed = Signal()

    def __init__(self, context: Context, layer: Callable[[], Any]) -> None:
        self._context, self._layer, self._layers = context, layer, context.viewer.layers
        self.region = fields.choice_field(
            "Region",
            "A Shapes layer; its newest rectangle, as far as it lies on the movie, is analysed.",
            lambda _: [(_WHOLE, _WHOLE), *((x.name, key) for key, x in self._shapes().items())],
        )
        self.draw = fields.button("Draw", "Drag a rectangle on the movie.", self._draw)
        self.first = fields.text_field("", "The first frame to use, counted from 0.", "first")
        self.last = fields.text_field("", "The last frame to use, counted from 0.", "last")
        self.binning = fields.count_field(
            "Binning (px)", "Average squares of this side: faster, but loses high k.", 1, 1, 64
        )
        self.exclude = fields.text_field(
            "Exclude frames",
            "Spoiled frames, counted from 0. They leave gaps in time, so that lags stay true.",
            "such as 3, 10-12",
        )
        self._fields: tuple[Any, ...] = (
            self.region,
            self.first,
            self.last,
            self.binning,
            self.exclude,
        )
        self._form = fields.form(
            fields.side_by_side("Region", self.region, self.draw),
            fields.side_by_side("Frames", self.first, self.last),
            self.binning,
            self.exclude,
        )
        super().__init__("Region, frames and binning", "Analyse part of the movie.", self._form)
        self._blank = [field.value for field in self._fields]
        for field in self._fields:
            field.changed.connect(self._edited)
        context.listen(self._layers.events.inserted, self._relist)
        context.listen(self._layers.events.removed, self._relist)
        self._relist()

    @property
    def state(self) -> list[Any] | None:
        """What is typed; None stands for the whole movie."""
        return [field.value for field in self._fields]

    @state.setter
    def state(self, values: list[Any] | None) -> None:
        region, *others = values or self._blank
        fields.refill(self.region, region if region in self._shapes() else _WHOLE)
        for field, value in zip(self._fields[1:], others, strict=True):
            field.value = value

    def _shapes(self) -> dict[str, Any]:
        return {str(x.unique_id): x for x in self._layers if isinstance(x, Shapes)}

    def _relist(self, _: object = None) -> None:
        for shapes in self._shapes().values():
            shapes.events.data.connect(self._edited)
            shapes.events.name.connect(self._relist)
        fields.refill(self.region, self.region.value)
        self._edited()

    def _edited(self, _: object = None) -> None:
        self.changed.emit()

    def _draw(self) -> None:
        self._context.jobs.enqueue(
            Task("Preparing to draw", lambda _: prepare_shapes(), self._start_drawing)
        )

    def _start_drawing(self, _: None) -> None:
        if (layer := self._layer()) is None:
            raise DDMError("There is no movie to draw on. Open one first.")
        shapes = self._shapes().get(self.region.value)
        if shapes is None:
            # Without the movie's units beside it, napari would drop them from all layers.
            shapes = self._context.viewer.add_shapes(
                name="DDM region",
                ndim=2,
                scale=layer.scale[-2:],
                translate=layer.translate[-2:],
                units=layer.units[-2:],
                face_color="transparent",
                edge_color="#E69F00",
                edge_width=max(1, layer.data.shape[layer.ndim - 1] // 150),
            )
            self.region.value = str(shapes.unique_id)
        self._layers.selection.active = shapes
        shapes.mode = "add_rectangle"

    def selection(self, source: Source, count: int) -> dict[str, Any]:
        """Return the keywords that differ from the whole of a movie of `count` frames."""
        chosen: dict[str, Any] = {}
        if (shapes := self._shapes().get(self.region.value)) is not None:
            chosen["region"] = rectangle_region(shapes, self._layer(), source.movie.shape[1:])
        first = read_indices("The first frame", self.first.value)
        last = read_indices("The last frame", self.last.value)
        if first or last:
            start, end = first[0] if first else 0, last[0] if last else count - 1
            if len(first) > 1 or len(last) > 1 or not start < end < count:
                raise DDMError(
                    f"The frames run from 0 to {count - 1}. Give one first frame and one later "
                    "last frame within them."
                )
            chosen["frames"] = (start, end + 1)
        if self.binning.value > 1:
            chosen["binning"] = self.binning.value
        if spoiled := read_indices("Exclude frames", self.exclude.value):
            chosen["exclude"] = spoiled
        return chosen
