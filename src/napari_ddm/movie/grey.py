"""Planes as grey values in a type that every later step can use."""

from functools import cached_property

import numpy as np

from napari_ddm.messages.of_files import IN_COLOUR
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.stack import Stack, reading


class GreyPlanes:
    """The planes of a stack in native byte order, with colour reduced to intensity."""

    def __init__(self, name: str, stack: Stack) -> None:
        self._name, self._stack = name, stack
        self._samples = stack.plane_shape[2] if len(stack.plane_shape) > 2 else 0
        self.frame_shape = (stack.plane_shape[0], stack.plane_shape[1])
        self.warnings: tuple[NamedWarning, ...] = ()
        self._averaged = False
        if self._samples > 2:
            sample = self._first_plane()[..., :3]
            coloured = not np.array_equal(sample[..., :2], sample[..., 1:], equal_nan=True)
            # A blank first frame says nothing of the rest, and the mean is right either way.
            self._averaged = coloured or sample.min() == sample.max()
            if coloured:
                self.warnings = (
                    IN_COLOUR.saying(
                        f"{name} is in colour. The mean of red, green and blue is used."
                    ),
                )

    def _first_plane(self) -> np.ndarray:
        present = self._stack.present
        with reading(self._name):
            return self._stack.take(np.array([0 if present is None else np.argmax(present)]))[0]

    @cached_property
    def dtype(self) -> np.dtype:
        """The type of the grey values."""
        stored = self._stack.dtype.newbyteorder("=")
        if self._averaged or stored.kind == "f":
            return np.dtype(np.float32 if np.can_cast(stored, np.float32) else np.float64)
        return np.dtype(np.uint8) if stored.kind == "b" else stored

    @property
    def saturation(self) -> float | None:
        """The value at which pixels clip, where the bit depth or the type tells."""
        stored, bits = self._stack.dtype, self._stack.calibration.bits
        if stored.kind not in "ui":
            return None
        largest = int(np.iinfo(stored).max)
        if not bits or (top := 2**bits - 1) >= largest:
            return float(largest)
        first = self._first_plane()
        if first.max() <= top:
            return float(top)
        # The camera's bits are the upper ones, or the values were rescaled after it.
        step = (largest + 1) // 2**bits
        return float(largest if (first % step).any() else top * step)

    def take(self, planes: np.ndarray) -> np.ndarray:
        """Return the planes with these numbers as (n, y, x); any that the file lacks are black."""
        present = self._stack.present
        if len(planes) and (present is None or present[planes].all()):
            return self._grey(planes)
        block = np.zeros((len(planes), *self.frame_shape), self.dtype)
        if present is not None and present[planes].any():
            block[present[planes]] = self._grey(planes[present[planes]])
        return block

    def _grey(self, planes: np.ndarray) -> np.ndarray:
        with reading(self._name):
            block = self._stack.take(planes)
        if self._averaged:
            return (block[..., 0].astype(self.dtype) + block[..., 1] + block[..., 2]) / 3
        if self._samples:
            return np.ascontiguousarray(block[..., 1 if self._samples > 2 else 0], self.dtype)
        return block.astype(self.dtype, copy=False)


class PickedFrames:
    """The frames of one movie among the planes of a stack."""

    def __init__(self, planes: GreyPlanes, numbers: np.ndarray) -> None:
        self._planes, self._numbers = planes, numbers
        self.shape = (len(numbers), *planes.frame_shape)
        self.dtype = planes.dtype

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return frames `start` to `stop` as (t, y, x)."""
        return self._planes.take(self._numbers[start:stop])
