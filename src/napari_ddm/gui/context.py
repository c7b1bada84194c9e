"""What the forms and views of one viewer share."""

from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, QTimer

from napari_ddm.gui.session import Session
from napari_ddm.gui.viewer.layers import LayerData
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.gui.workers.runner import Runner


class Context:
    """The viewer, the session and the workers.

    Attributes:
        jobs: Runs the long job, whose progress the panel shows.
        writing: Writes files, also while a long job runs.
        trying: Evaluates the model for edited parameters.
        looking: Makes the 2D DICF.
        warming: Has numba compile before anyone waits for it.
        folder: Where the last file was opened or saved.
    """

    def __init__(self, viewer: Any, owner: QObject) -> None:
        self.viewer, self.session, self.theme = viewer, Session(), Theme.named(viewer.theme)
        self.runners = [Runner(owner) for _ in range(5)]
        self.jobs, self.writing, self.trying, self.looking, self.warming = self.runners
        self.folder = Path.cwd()
        self._links: list[tuple[Any, Callable[..., object]]] = []
        self._framing = QTimer(owner)
        self._framing.setSingleShot(True)
        self._framing.timeout.connect(self._frame)
        self.jobs.changed.connect(self._drop_preview)

    def _drop_preview(self) -> None:
        self.session.show_preview(None)

    def listen(self, emitter: Any, action: Callable[..., object]) -> None:
        """Connect to an event of napari's until the window closes."""
        emitter.connect(action)
        self._links.append((emitter, action))

    def stop(self) -> None:
        """Cancel all jobs. Files being written are finished."""
        for runner in self.runners:
            if runner is not self.writing:
                runner.cancel()

    def close(self) -> None:
        """Let go of the viewer, once Qt has deleted the widgets."""
        for runner in self.runners:
            runner.close()
        while self._links:
            emitter, action = self._links.pop()
            emitter.disconnect(action)

    def saved(self, path: Path) -> None:
        """Say that a file was written, and start there next time."""
        self.folder = path.parent
        self.session.said.emit(f"Saved {path.name} in {path.parent}.", False)

    def add_layer(self, layer: LayerData) -> Any:
        """Add layer data to the viewer and return the layer."""
        return self.viewer.add_layer(Layer.create(*layer))

    def add_movie(self, data: LayerData) -> Generator[None, None, Any]:
        """Add a movie and bring it forward, in steps for a `Task`; return its layer."""
        layer, dims = Layer.create(*data), self.viewer.dims
        if not self.viewer.layers:  # the first layer is slow to add; its sliders can go ahead
            dims.ndim = max(dims.ndim, layer.ndim)
            yield
        layer.visible = False  # so that its first drawing gets a turn of its own
        self._add_unselected(layer)
        yield
        if layer in self.viewer.layers:
            self.viewer.layers.selection.active = layer
        yield
        if layer in self.viewer.layers:
            self.bring_forward(layer)
        return layer

    def _add_unselected(self, layer: Any) -> None:
        """Leave a third of the work for another turn: selecting a layer lays out its controls."""
        # napari has no public switch. If this one goes, the layer is merely selected early.
        layers = self.viewer.layers
        usual = getattr(layers, "_activate_on_insert", True)
        layers._activate_on_insert = False
        try:
            self.viewer.add_layer(layer)
        finally:
            layers._activate_on_insert = usual

    def bring_forward(self, layer: Any) -> None:
        """Fill the view with this image alone, as others may have any scale."""
        for other in self.viewer.layers:
            if isinstance(other, Image) and other.visible != (other is layer):
                other.visible = other is layer
        for axis, (first, last) in enumerate(layer.extent.world.T[:-2], -layer.ndim):
            if not first <= self.viewer.dims.point[axis] < 0.1 * first + 0.9 * last:
                self.viewer.dims.set_point(axis, first)
        self.frame_later()

    def frame_later(self) -> None:
        """Fit the visible images into the canvas, once it has its new size."""
        self._framing.start(50)

    def _frame(self) -> None:
        layers = [each for each in self.viewer.layers if isinstance(each, Image) and each.visible]
        if not layers or self.viewer.dims.ndisplay != 2:
            return
        self.viewer.fit_to_view()
        corners = np.concatenate([layer.extent.world[:, -2:] for layer in layers])
        low, high = corners.min(axis=0), corners.max(axis=0)
        whole = np.ptp(self.viewer.layers.extent.world[:, -2:], axis=0)
        if (high > low).all() and len(layers) < len(self.viewer.layers):
            self.viewer.scene.camera.center = tuple((low + high) / 2)
            self.viewer.scene.camera.zoom *= float(np.min(whole / (high - low)))
