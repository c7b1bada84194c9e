"""Differential dynamic microscopy of swimming cells. Units are µm, s and rad/µm throughout."""

import lazy_loader

__version__ = "0.4.0"

# The names in __init__.pyi load on first use, so napari's plugin discovery needs no numba or scipy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
