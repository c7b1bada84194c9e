"""Which Fourier modes make up each ring, and the order in which the engine stores them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

PACK = 8
"""Modes stored side by side: one cache line of complex64. A pack never spans two rings."""


@dataclass(frozen=True, eq=False)
class Rings:
    """The modes of a frame's half plane, sorted into cells: one per angular sector and ring.

    Attributes:
        number: The ring numbers n.
        k: Mean |k| in rad/pixel, (sector, ring); NaN for a cell without modes.
        modes: The modes of the whole plane in each cell, (sector, ring).
        columns: How many columns of the real FFT hold a wanted mode.
        index: For each stored slot, its position in the flattened (row, column) spectrum.
        scale: For each slot √(modes it stands for / pixels per frame); 0 for padding.
        cell: For each pack of slots, its index in the flattened (sector, ring).
    """

    number: np.ndarray
    k: np.ndarray
    modes: np.ndarray
    columns: int
    index: np.ndarray
    scale: np.ndarray
    cell: np.ndarray

    def by_k(self) -> np.ndarray:
        """Return the position of every mode in the flattened spectrum, cell by cell."""
        order = np.argsort(self.cell, kind="stable")
        return self.index.reshape(-1, PACK)[order][self.scale.reshape(-1, PACK)[order] > 0]

    def average(self, power: np.ndarray) -> np.ndarray:
        """Return each ring's mean of a half-plane |FFT|² / pixels."""
        slots = power[:, : self.columns].ravel()[self.index] * self.scale**2
        sums = np.bincount(self.cell, slots.reshape(-1, PACK).sum(axis=1), self.modes.size)
        return sums.reshape(self.modes.shape).sum(axis=0) / self.modes.sum(axis=0)


@lru_cache(maxsize=4)
def find_rings(
    shape: tuple[int, int],
    aspect: float = 1.0,
    k_range: tuple[float, float] | None = None,
    sectors: int = 1,
    mask_axes: bool = False,
) -> Rings:
    """Sort modes into rings n = round(|k|/Δk), Δk = 2π / shorter side, up to Nyquist.

    Lengths are in pixel widths, and `aspect` is a pixel's height. Sector j is centred on the angle
    jπ/`sectors` from the x axis towards y; k and −k are the same mode of a real image.
    `mask_axes` leaves out the modes with kx = 0 or ky = 0.
    """
    height, width = shape
    side = min(height * aspect, width)
    row = np.rint(np.fft.fftfreq(height) * height)[:, None]
    column = np.arange(width // 2 + 1)[None, :]
    ky, kx = row * side / (height * aspect), column * side / width
    radius = np.hypot(ky, kx)
    ring = np.rint(radius).astype(np.int64)

    # A mode stands for its mirror image too, except in the columns that hold both of the pair.
    own_mirror = (column == 0) | (2 * column == width)
    real = own_mirror & ((row == 0) | (-2 * row == height))
    count = np.where(real, 1, np.where(own_mirror & (row < 0), 0, 2))

    last = int(side / (2 * max(1.0, aspect)))
    count[(ring == 0) | (ring > last)] = 0
    if mask_axes:
        count[(row == 0) | (column == 0)] = 0
    k = radius * 2 * np.pi / side
    modes = np.bincount(ring.ravel(), count.ravel())
    wanted = modes > 0
    if k_range is not None:
        mean_k = np.bincount(ring.ravel(), (count * k).ravel()) / np.maximum(modes, 1)
        wanted &= (mean_k >= k_range[0]) & (mean_k <= k_range[1])
    number = np.flatnonzero(wanted)

    rows, cols = np.nonzero((count > 0) & wanted[ring])
    angle = np.arctan2(ky[rows, 0], kx[0, cols])
    sector = np.rint(angle * sectors / np.pi).astype(np.int64) % sectors
    cell = sector * len(number) + (np.cumsum(wanted) - 1)[ring[rows, cols]]
    order = np.argsort(cell, kind="stable")
    rows, cols, cell = rows[order], cols[order], cell[order]
    weight, cells = count[rows, cols], sectors * len(number)

    stored = np.bincount(cell, minlength=cells)
    packs = -(-stored // PACK)
    padding = PACK * packs - stored
    slot = np.arange(len(cell)) + (np.cumsum(padding) - padding)[cell]
    columns = int(cols.max(initial=0)) + 1
    index = np.zeros(PACK * packs.sum(), np.uint32)
    scale = np.zeros(len(index), np.float32)
    index[slot], scale[slot] = rows * columns + cols, np.sqrt(weight / (height * width))

    modes = np.bincount(cell, weight, cells)
    with np.errstate(invalid="ignore"):
        mean_k = np.bincount(cell, weight * k[rows, cols], cells) / modes
    return Rings(
        number=number,
        k=mean_k.reshape(sectors, -1),
        modes=modes.astype(np.int64).reshape(sectors, -1),
        columns=columns,
        index=index,
        scale=scale,
        cell=np.repeat(np.arange(cells), packs),
    )
