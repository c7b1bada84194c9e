"""The camera's regular clock behind a series of timestamps, and how sure it is."""

from napari_ddm.movie.clock.choice import fit_clock
from napari_ddm.movie.clock.clock import Clock, Known, ticks_or_none

__all__ = ["Clock", "Known", "fit_clock", "ticks_or_none"]
