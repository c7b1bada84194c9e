"""The spectra of the newest frames, in memory that is used again and again."""

from collections.abc import Callable

import numpy as np

from napari_ddm.dicf.engine.kernels import STRIP, sort_modes
from napari_ddm.dicf.engine.stored_spectra import CHUNK, MODE_BYTES, empty_pieces
from napari_ddm.dicf.pairs import Pairs, find_new_pairs

# Comparing new frames reads all the older ones, so it waits for half as many as the longest lag.
_FEWEST_WAITING, _MOST_WAITING = CHUNK, 256
_SPARE_FRAMES = 2 * CHUNK


def longest_lag_within(budget: int, modes: int) -> int:
    """Return the longest lag whose spectra of so many `modes` fit in `budget` bytes."""
    return budget // (modes * MODE_BYTES) - _FEWEST_WAITING - _SPARE_FRAMES


class RecentSpectra:
    """A ring of pieces, laid out as in a `SpectrumStore`: new frames, and all their partners."""

    chunk = CHUNK
    strips = 64

    def __init__(self, index: np.ndarray, longest_lag: int, budget: int) -> None:
        room = longest_lag_within(budget, len(index)) - longest_lag + _FEWEST_WAITING
        self._patience = int(np.clip(min(longest_lag // 2, room), _FEWEST_WAITING, _MOST_WAITING))
        self._index = np.pad(index, (0, -len(index) % STRIP)).reshape(-1, STRIP)
        self._longest_lag = longest_lag
        self._memory = empty_pieces(
            (longest_lag + self._patience + _SPARE_FRAMES) // CHUNK, len(self._index), CHUNK
        )
        self.bands = -(-len(self._index) // self.strips)
        self._ticks: list[int] = []
        self._first_piece = 0
        self.waiting = 0
        """How many of the newest frames have not been compared yet."""

    @property
    def is_full(self) -> bool:
        """Whether the waiting frames must be compared before another is put."""
        return self.waiting >= self._patience

    @property
    def pieces(self) -> np.ndarray:
        """The pieces that hold frames, in order of time."""
        return (self._first_piece + np.arange(-(-len(self._ticks) // CHUNK))) % len(self._memory)

    def put(self, spectra: np.ndarray, tick: int) -> None:
        """Take the spectra (1, mode) of the next frame."""
        piece, within = divmod(len(self._ticks), CHUNK)
        out = self._memory[(self._first_piece + piece) % len(self._memory)]
        sort_modes(spectra.view(np.uint64), self._index, out, within)
        self._ticks.append(tick)
        self.waiting += 1

    def new_pairs(self, lags: np.ndarray, stretch: int) -> tuple[Pairs, np.ndarray]:
        """Return the waiting frames' pairs, and for each time block its tick // `stretch`."""
        ticks = np.array(self._ticks)
        numbers, block = np.unique(ticks // stretch, return_inverse=True)
        return find_new_pairs(ticks, len(ticks) - self.waiting, lags, block), numbers

    def release(self) -> None:
        """Note that all frames have been compared, and free the pieces that no new one needs."""
        old = int(np.searchsorted(self._ticks, self._ticks[-1] + 1 - self._longest_lag)) // CHUNK
        del self._ticks[: old * CHUNK]
        self._first_piece, self.waiting = (self._first_piece + old) % len(self._memory), 0

    def reader(self) -> Callable[[int], tuple[np.ndarray, int]]:
        """Return the way from a band to the array that holds it, and its first strip."""
        return lambda band: (self._memory, band * self.strips)
