"""napari's sample data: lazy simulations of the paper's data set 8."""

from typing import Any

from napari_ddm.gui.viewer.layers import LayerData, movie_layer
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA
from napari_ddm.simulation.simulate import simulate


def _sample(**options: Any) -> list[LayerData]:
    return [movie_layer(simulate(**options))]


def high_magnification() -> list[LayerData]:
    """Return cells seen at 4×, which shows their speed."""
    return _sample(magnification="high")


def low_magnification() -> list[LayerData]:
    """Return cells seen at 1×, which shows their runs and tumbles."""
    return _sample(magnification="low")


def bright_field() -> list[LayerData]:
    """Return dark, blurred cells seen by a noisy camera."""
    return _sample(magnification="high", **BRIGHT_FIELD_CAMERA)
