"""Finds the objects in a filtered frame by a watershed, and measures them."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.compiled import kernel

# Two peaks are one object unless the image dips below this share of the lower one between them.
_DIP = 0.65
# An object's outline lies at this share of its own peak, so its size is the same at any contrast.
_OUTLINE = 0.4
# A dome has this many standard deviations from end to end.
_DEVIATIONS_ACROSS = 2 * np.sqrt(6)
# In pixels²: the variance that a single pixel stands for.
_OF_A_PIXEL = 1 / 12
_PEAK, _AREA, _MASS, _Y, _X, _YY, _XX, _YX, _ROUGHNESS, _AT_EDGE, _COLUMNS = range(11)


@dataclass(frozen=True, eq=False)
class Blobs:
    """Objects, as a table with a row for each. Lengths are in the pixels of their image."""

    table: np.ndarray

    @classmethod
    def joined(cls, parts: "list[Blobs]") -> "Blobs":
        """Return the objects of several images."""
        return cls(np.concatenate([each.table for each in parts]))

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, which: np.ndarray | slice) -> "Blobs":
        return Blobs(self.table[which])

    @property
    def places(self) -> np.ndarray:
        """The centres, as (y, x)."""
        return self.table[:, _Y : _X + 1]

    @property
    def contrast(self) -> np.ndarray:
        """The heights of their peaks."""
        return self.table[:, _PEAK]

    @property
    def area(self) -> np.ndarray:
        """The pixels within their outlines."""
        return self.table[:, _AREA]

    @property
    def mass(self) -> np.ndarray:
        """Their summed heights above their outlines."""
        return self.table[:, _MASS]

    @property
    def roughness(self) -> np.ndarray:
        """The root mean square of the unfiltered image's Laplacian within them."""
        return np.sqrt(self.table[:, _ROUGHNESS])

    @property
    def is_whole(self) -> np.ndarray:
        """Whether they are clear of the image's edge, which would shift their centres."""
        return self.table[:, _AT_EDGE] == 0

    @property
    def axes(self) -> np.ndarray:
        """Their lengths and widths, as two rows."""
        yy, xx, yx = self.table[:, _YY : _YX + 1].T
        spread = np.hypot((yy - xx) / 2, yx)
        variances = (yy + xx) / 2 + np.array([spread, -spread])
        return _DEVIATIONS_ACROSS * np.sqrt(np.maximum(variances, 0) + _OF_A_PIXEL)


def find_blobs(image: np.ndarray, level: float, raw: np.ndarray) -> tuple[Blobs, np.ndarray]:
    """Return what rises above `level`, and for each pixel the row of its object, or else -1.

    `raw` is the same image before it was filtered.
    """
    labels = np.full(image.shape, -1, np.int32)
    y, x = np.divmod(np.flatnonzero(image > level).astype(np.int32), np.int32(image.shape[1]))
    count = _watershed(image, y, x, labels)
    table = np.zeros((count, _COLUMNS))
    _measure(image, raw, y, x, labels, level, table)
    return Blobs(table.astype(np.float32)), labels


@kernel
def _root(parents: np.ndarray, pixel: int) -> int:
    while parents[pixel] != pixel:
        parents[pixel] = parents[parents[pixel]]
        pixel = parents[pixel]
    return pixel


@kernel
def _watershed(image: np.ndarray, y: np.ndarray, x: np.ndarray, labels: np.ndarray) -> int:
    """Number the objects that the pixels at `y` and `x` make up, and return how many there are."""
    height, width = image.shape
    parents = np.empty(len(y), np.int64)
    for pixel in range(len(y)):
        labels[y[pixel], x[pixel]] = parents[pixel] = pixel
    # Each pixel first joins its highest neighbour, and then basins join over shallow saddles.
    for joining_basins in range(2):
        for pixel in range(len(y)):
            top = own = image[y[pixel], x[pixel]]
            for row in range(max(y[pixel] - 1, 0), min(y[pixel] + 2, height)):
                for column in range(max(x[pixel] - 1, 0), min(x[pixel] + 2, width)):
                    other, value = np.int64(labels[row, column]), image[row, column]
                    if not joining_basins:
                        if value > top:
                            top, parents[pixel] = value, other
                    elif value >= own and parents[other] != parents[pixel]:
                        low, high = _root(parents, pixel), _root(parents, int(other))
                        if image[y[low], x[low]] > image[y[high], x[high]]:
                            low, high = high, low
                        if own > _DIP * image[y[low], x[low]]:
                            parents[low] = high
    count = 0
    for pixel in range(len(y)):
        if parents[pixel] == pixel:
            labels[y[pixel], x[pixel]] = count
            count += 1
    for pixel in range(len(y)):
        peak = _root(parents, pixel)
        labels[y[pixel], x[pixel]] = labels[y[peak], x[peak]]
    return count


@kernel
def _measure(
    image: np.ndarray,
    raw: np.ndarray,
    y: np.ndarray,
    x: np.ndarray,
    labels: np.ndarray,
    level: float,
    table: np.ndarray,
) -> None:
    """Fill in each object's peak, and the moments of what rises above its outline."""
    height, width = image.shape
    for pixel in range(len(y)):
        row = table[labels[y[pixel], x[pixel]]]
        row[_PEAK] = max(row[_PEAK], image[y[pixel], x[pixel]])
    for pixel in range(len(y)):
        down, across = y[pixel], x[pixel]
        row = table[labels[down, across]]
        weight = image[down, across] - max(level, _OUTLINE * row[_PEAK])
        if weight > 0:
            row[_AREA] += 1
            row[_MASS] += weight
            row[_Y] += weight * down
            row[_X] += weight * across
            row[_YY] += weight * down * down
            row[_XX] += weight * across * across
            row[_YX] += weight * down * across
            if min(down, across) == 0 or down == height - 1 or across == width - 1:
                row[_AT_EDGE] = 1
            else:
                around = raw[down - 1, across] + raw[down + 1, across]
                around += raw[down, across - 1] + raw[down, across + 1]
                row[_ROUGHNESS] += weight * (around - 4 * raw[down, across]) ** 2
    for blob in range(len(table)):
        row = table[blob]
        for column in range(_Y, _ROUGHNESS + 1):
            row[column] /= row[_MASS]
        row[_YY] -= row[_Y] ** 2
        row[_XX] -= row[_X] ** 2
        row[_YX] -= row[_Y] * row[_X]
