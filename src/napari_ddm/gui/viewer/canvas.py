"""Shows one movie at a time, with sliders and a camera that suit it."""

from collections.abc import Callable, Generator, Iterable
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from qtpy.QtCore import QObject, QTimer

from napari_ddm.gui.viewer.layers import LayerData

# Long enough for docks to have taken their room from the canvas.
_SETTLING_MS = 50


def _channels(one: Any, other: Any) -> bool:
    """Return whether two layers are laid over each other as the channels of one picture."""
    blended = "additive" in (one.blending, other.blending)
    return blended and np.array_equal(one.extent.world, other.extent.world)


class Canvas:
    """napari spans its sliders and its view over all layers, hidden ones included. Beside a movie
    in seconds and µm, one in frames and pixels would leave little but black on the screen."""

    def __init__(self, viewer: Any, owner: QObject) -> None:
        self._viewer = viewer
        self._links: list[tuple[Any, Callable[..., object]]] = []
        self.active = self._narrowed = self._has_bar = False
        self._framing, self._spanning = QTimer(owner), QTimer(owner)
        for timer, action in ((self._framing, self._frame), (self._spanning, self._span)):
            timer.setSingleShot(True)
            timer.timeout.connect(action)
        self.listen(viewer.dims.events.range, self.span_later)

    def listen(self, emitter: Any, action: Callable[..., object]) -> None:
        """Connect to an event of napari's until the window closes."""
        emitter.connect(action)
        self._links.append((emitter, action))

    def close(self) -> None:
        """Let go of the viewer."""
        while self._links:
            emitter, action = self._links.pop()
            emitter.disconnect(action)

    def add(self, data: LayerData) -> Any:
        """Add layer data to the viewer and return the layer."""
        return self._viewer.add_layer(Layer.create(*data))

    def prepare(self, data: LayerData) -> Generator[None, None, Any]:
        """Return a hidden layer that is quick to add, in steps for a `Task`."""
        layer, dims = Layer.create(*data), self._viewer.dims
        layer.visible = False  # so that its first drawing gets a turn of its own
        yield
        if not self._viewer.layers:  # the first layer is slow to add; its sliders can go ahead
            dims.ndim = max(dims.ndim, layer.ndim)
            yield
        return layer

    def add_unselected(self, layer: Any) -> None:
        """Leave a third of the work for another turn: selecting a layer lays out its controls."""
        # napari has no public switch. If this one goes, the layer is merely selected early.
        layers = self._viewer.layers
        usual = getattr(layers, "_activate_on_insert", True)
        layers._activate_on_insert = False
        try:
            layers.append(layer)
        finally:
            layers._activate_on_insert = usual

    def bring_forward(self, layer: Any, others: Iterable[Any], time: int | None) -> None:
        """Fill the view with `layer`, and hide the `others`, which may have any scale.

        `time` is the layer's time axis, whose slider should leave room to play.
        """
        for other in others:
            if other is not layer and other.visible and not _channels(layer, other):
                other.visible = False
        if not layer.visible:
            layer.visible = True
        self._span()
        dims, (starts, ends, _) = self._viewer.dims, self._extent(layer)
        for axis in range(-layer.ndim, -2):
            share = 0.9 if axis + layer.ndim == time else 1.0
            if not 0 <= dims.point[axis] - starts[axis] <= share * (ends[axis] - starts[axis]):
                dims.set_point(axis, starts[axis])
        self.show_scale(layer)
        self.frame_later()

    def show_scale(self, layer: Any) -> None:
        """Show a scale bar while `layer` is in a unit of length; with None, take ours away."""
        viewer = self._viewer
        # Before napari 0.9 the bar belonged to the viewer itself.
        overlays = getattr(getattr(viewer, "canvas", None), "overlays", viewer)
        # Beside a layer without units, napari's bar would show a bare number.
        known = layer is not None and getattr(viewer.layers, "units", True) is not None
        wanted, bar = (
            known and layer.units[-1].dimensionality == {"[length]": 1},
            overlays.scale_bar,
        )
        if wanted and not hasattr(viewer.layers, "units"):  # older versions must be told
            bar.unit = f"{layer.units[-1]:~}"
        if wanted != self._has_bar and (self._has_bar or not bar.visible):
            self._has_bar = bar.visible = wanted
            bar.box = wanted

    def _extent(self, layer: Any) -> np.ndarray:
        """Return the start, end and step along each axis, in the units that the viewer uses."""
        extent = np.vstack([layer.extent.world, layer.extent.step])
        if shared := getattr(self._viewer.layers, "units", None):
            pairs = zip(layer.units, shared[-layer.ndim :], strict=True)
            extent = extent * [(1.0 * own).to(common).magnitude for own, common in pairs]
        return extent

    def _images(self) -> tuple[list[Any], bool]:
        """Return the visible images, and whether any is hidden."""
        images = [each for each in self._viewer.layers if isinstance(each, Image)]
        visible = [each for each in images if each.visible]
        return visible, len(visible) < len(images)

    def span_later(self, _: object = None) -> None:
        """Fit the sliders to the visible images, once napari has had its say."""
        self._spanning.start(0)

    def _span(self) -> None:
        dims, (visible, any_hidden) = self._viewer.dims, self._images()
        narrow = any_hidden and self.active
        if not (narrow or self._narrowed):
            return
        self._narrowed = narrow
        visible = visible if narrow else list(self._viewer.layers)
        extents = [self._extent(layer) for layer in visible]
        for axis in range(-dims.ndim, -2):
            if spans := [each[:, axis] for each in extents if each.shape[1] >= -axis]:
                starts, ends, steps = np.transpose(spans)
                wanted = (float(starts.min()), float(ends.max()), float(steps.min()))
                if not np.allclose(dims.range[axis], wanted, rtol=1e-9, atol=0):
                    dims.set_range(axis, wanted)

    def frame_later(self) -> None:
        """Fit the visible images into the canvas, once it has its new size."""
        self._framing.start(_SETTLING_MS)

    def _frame(self) -> None:
        viewer, (visible, any_hidden) = self._viewer, self._images()
        if not visible or viewer.dims.ndisplay != 2:
            return
        viewer.fit_to_view()
        corners = np.concatenate([self._extent(layer)[:2, -2:] for layer in visible])
        low, high = corners.min(axis=0), corners.max(axis=0)
        whole = np.ptp(viewer.layers.extent.world[:, -2:], axis=0)
        if any_hidden and (high > low).all():
            # Before napari 0.9 the camera belonged to the viewer itself.
            camera = getattr(viewer, "scene", viewer).camera
            camera.center = tuple((low + high) / 2)
            camera.zoom *= float(np.min(whole / (high - low)))
