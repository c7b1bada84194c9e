"""A random process that can be asked for at any block of frames, in any order."""

import threading
from collections import OrderedDict

import numpy as np

from napari_ddm.simulation.motion import BLOCK

START, EVENTS, BRIDGE, CAMERA, TRAITS = range(5)
_CHECKPOINT_BYTES = 64e6
_RECENT_STATES = 4


def random_stream(seed: int, purpose: int, index: int = 0) -> np.random.Generator:
    """Return the random numbers of one purpose and block or frame, which no other shares."""
    sequence = np.random.SeedSequence(seed, spawn_key=(purpose, index))
    return np.random.Generator(np.random.SFC64(sequence))


class Blocks:
    """Keeps states from `start` on.

    Each block of frames has its own random numbers, so a frame is rebuilt exactly from the nearest
    checkpoint before it.
    """

    def __init__(self, start: np.ndarray, frames: int) -> None:
        self._stride = max(4, int(np.ceil(frames / BLOCK * start.nbytes / _CHECKPOINT_BYTES)))
        self._checkpoints = {0: start}
        self._recent: OrderedDict[int, np.ndarray] = OrderedDict()
        self._lock = threading.Lock()

    def positions(self, block: int, view: np.ndarray | None = None) -> np.ndarray:
        """Return (frame, particle, xyz) in µm for `block`: at least those that may enter `view`."""
        raise NotImplementedError

    def _skip(self, state: np.ndarray, block: int) -> None:
        """Move `state` through `block` without recording it."""
        raise NotImplementedError

    def _keep(self, block: int, state: np.ndarray) -> None:
        if block % self._stride == 0:
            self._checkpoints[block] = state
        self._recent[block] = state
        if len(self._recent) > _RECENT_STATES:
            self._recent.popitem(last=False)

    def _state(self, block: int) -> np.ndarray:
        """Return a copy of the state at the start of `block`."""
        with self._lock:
            known = self._checkpoints | self._recent
            nearest = max(earlier for earlier in known if earlier <= block)
            state = known[nearest]
            for passed in range(nearest, block):
                state = state.copy()
                self._skip(state, passed)
                self._keep(passed + 1, state)
        return state.copy()
