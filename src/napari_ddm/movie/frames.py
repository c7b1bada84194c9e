"""What a movie needs of its pixels."""

from typing import Protocol

import numpy as np


class Frames(Protocol):
    """Frames of one shape and type that any thread may read at any time."""

    @property
    def shape(self) -> tuple[int, int, int]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return frames `start` to `stop` as (t, y, x), in native byte order. Do not modify it."""
        ...
