"""The rectangle on the canvas that shows, and sets, the region of the movie on show."""

from typing import Any

import numpy as np
from napari.layers import Shapes
from qtpy.QtCore import QTimer

from napari_ddm.errors import DDMError
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.layers import prepare_shapes
from napari_ddm.gui.viewer.placement import rectangle_region
from napari_ddm.gui.workers.runner import Task

NAME = "DDM region"
# Opaque magenta stands out from every grey, from dark field's black to bright field's white.
_EDGE, _FACE = "#FF00FF", "#FF00FF18"
_EDGES_PER_FRAME = 80


class Outline:
    """The region belongs to the sample; the Shapes layer only mirrors it."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        self._session, self._layers = session, layers
        self._shapes: Any = None
        self._mirrored: object = None
        self._mirroring = False
        self._later = QTimer(session.owner)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._mirror)
        session.shown_changed.connect(self._mirror_later)

    def draw(self) -> None:
        """Let the user drag a rectangle, or take that of a Shapes layer of their own."""
        session = self._session
        active = session.viewer.layers.selection.active
        if isinstance(active, Shapes) and active is not self._shapes and active.nshapes:
            self._take(active)
        else:
            session.files.enqueue(
                Task("Preparing to draw", lambda _: prepare_shapes(), self._start)
            )

    def _start(self, _: None) -> None:
        viewer = self._session.viewer
        layer, _source = self._linked()
        if self._shapes is None or self._shapes not in viewer.layers:
            # Without the movie's units beside it, napari would drop them from all layers.
            self._shapes = viewer.add_shapes(
                name=NAME, ndim=2, opacity=1, scale=layer.scale[-2:], units=layer.units[-2:]
            )
            self._shapes.events.data.connect(self._drawn)
        self._mirrored = None
        self._mirror()
        viewer.layers.selection.active = self._shapes
        self._shapes.mode = "add_rectangle"
        self._session.say("Drag a rectangle on the movie.")

    def _linked(self) -> tuple[Any, Any]:
        if (linked := self._layers.linked(self._session.movie)) is None:
            raise DDMError("There is no movie to draw on. Select a sample whose movie is at hand.")
        return linked

    def _drawn(self, event: Any) -> None:
        finished = str(getattr(event, "action", "added")) in ("added", "changed", "removed")
        if finished and not self._mirroring:
            self._take(self._shapes)

    def _take(self, shapes: Any) -> None:
        session = self._session
        with session.reporting():
            layer, source = self._linked()
            size = source.movie.shape[1:]
            region = {"region": rectangle_region(shapes, layer, size) if shapes.nshapes else None}
            session.edit_movies(lambda x: x.changed(selection=x.selection | region))
            session.say("")
        self._mirrored = None
        self._mirror_later()

    def _mirror_later(self) -> None:
        self._later.start(0)  # napari may be in the middle of the drag that made the change

    def _mirror(self) -> None:
        shapes, movie, layers = self._shapes, self._session.movie, self._session.viewer.layers
        if shapes is None or shapes not in layers:
            return
        layer, source = self._layers.linked(movie) or (None, None)
        region = movie.selection.get("region") if movie and source else None
        place = layer and [tuple(each[-2:]) for each in (layer.scale, layer.translate, layer.units)]
        if self._mirrored == (wanted := (layer, region, place)):
            return
        self._mirrored, self._mirroring = wanted, True
        try:
            shapes.selected_data, shapes.data = set(), []
            if place and source:
                shapes.scale, shapes.translate, shapes.units = place
                shapes.current_edge_color, shapes.current_face_color = _EDGE, _FACE
                shapes.current_edge_width = max(source.movie.shape[1:]) / _EDGES_PER_FRAME
                if layers.index(shapes) < layers.index(layer):
                    layers.move(layers.index(shapes), len(layers))
            if region:  # pixel n covers n − ½ to n + ½
                shapes.add_rectangles(np.reshape(region, (2, 2)).T - 0.5)
        finally:
            self._mirroring = False
