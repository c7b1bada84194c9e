"""Differential dynamic microscopy of swimming cells. Units are µm, s and rad/µm throughout."""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Imported on first use, so that napari's plugin discovery loads no numba, scipy or Qt.
_HOME = {
    "Cancelled": "errors",
    "DDMError": "errors",
    "AxisChoiceError": "movie.axes",
    "Movie": "movie.movie",
    "open_movie": "movie.opening",
    "simulate": "simulation.simulate",
    "DICF": "dicf.dicf",
    "DICFSettings": "dicf.settings",
    "compute_dicf": "dicf.compute",
    "compute_sectors": "dicf.compute",
    "LiveDICF": "dicf.running",
    "isf": "models.catalogue",
    "run_tumble_model": "models.run_tumble",
    "hydrodynamic_radius": "models.diffusion",
    "FitResult": "fitting.result",
    "FitSettings": "fitting.settings",
    "fit": "fitting.fit",
    "compare": "fitting.comparison",
    "Scan": "scans.scan",
    "fit_rings": "scans.rings",
    "fit_windows": "scans.parts",
    "fit_tiles": "scans.parts",
    "fit_sectors": "scans.parts",
    "msd": "particles.msd",
    "moduli": "particles.rheology",
    "size_distribution": "particles.sizes",
    "custom_model": "models.custom",
    "save": "export.netcdf",
    "load": "export.netcdf",
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
