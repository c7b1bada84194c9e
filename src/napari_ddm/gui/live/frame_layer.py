"""The newest frame, as a layer in napari."""

from typing import Any

import numpy as np

from napari_ddm.gui.viewer.source import DERIVED

_NAME = "Live"
# Drawing shares the computer with measuring, and a screen shows no more than this anyway.
_LONGEST_SIDE = 1024


class FrameLayer:
    """One layer serves all measurements. If the user deletes it, it stays away until the next."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._layer: Any = None
        self._shown: np.ndarray | None = None

    def begin(self) -> None:
        """Have the next frame bring the layer to the front."""
        self._shown = None

    def show(self, pixels: np.ndarray, pixel_size: float) -> None:
        """Show a frame whose pixels are so many µm wide."""
        if pixels is (before := self._shown):
            return
        self._shown, layers = pixels, self._viewer.layers
        step = -(-max(pixels.shape) // _LONGEST_SIDE)
        data, scale = pixels[::step, ::step], (step * pixel_size,) * 2
        present = self._layer is not None and self._layer in layers
        if before is None and not present:
            self._layer = self._viewer.add_image(
                data, name=_NAME, scale=scale, units=("um", "um"), metadata={DERIVED: True}
            )
        elif not present:
            return
        layer = self._layer
        if before is None or before.shape != pixels.shape or tuple(layer.scale) != scale:
            self._bring_forward(data, scale)
        elif layer.visible:
            layer.data = data
            self._follow_light(data)

    def _bring_forward(self, data: np.ndarray, scale: tuple[float, ...]) -> None:
        layer, layers = self._layer, self._viewer.layers
        layer.data, layer.scale, layer.visible = data, scale, True
        layers.move(layers.index(layer), len(layers))
        self._follow_light(data)
        self._viewer.fit_to_view()

    def _follow_light(self, data: np.ndarray) -> None:
        """Set the contrast anew only if the picture would be lost, so that it does not pump."""
        values = data[::4, ::4]
        if not (values := values[np.isfinite(values)]).size:
            return
        (low, high), (black, white) = (
            np.quantile(values, (0.001, 0.999)),
            self._layer.contrast_limits,
        )
        shown = min(high, white) - max(low, black)
        if high > low and shown < 0.5 * max(high - low, white - black):
            self._layer.contrast_limits = (low, high)

    def hide(self) -> None:
        """Uncover the movies below."""
        if self._layer is not None and self._layer in self._viewer.layers:
            self._layer.visible = False
