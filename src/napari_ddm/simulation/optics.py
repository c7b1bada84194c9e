"""The compiled microscope and camera."""

import math

import numpy as np

from napari_ddm.compiled import kernel

# Above this many counts a Poisson distribution is as good as normal, and far quicker to draw.
_NORMAL_COUNTS = 100.0


def spot_radius(spot_sigma: float) -> int:
    """Return how many pixels a cell lights on each side of its own."""
    return math.ceil(4.5 * spot_sigma) if spot_sigma else 1


def rod_points(cells: np.ndarray, length: float, pixel_size: float) -> tuple[np.ndarray, int]:
    """Return points along each of `cells` (centre, then axis), and how many each has.

    They are under half a pixel apart, and have the variance L²/12 of a uniform rod.
    """
    count = 2 + math.ceil(2 * length / pixel_size)
    along = np.linspace(-1, 1, count, dtype=np.float32)
    along *= length / math.sqrt(12) / along.std()
    return (cells[:, None, :3] + along[:, None] * cells[:, None, 3:]).reshape(-1, 3), count


@kernel
def _gaussian(offset: float, sigma: float, profile: np.ndarray) -> None:
    """Fill `profile` with a Gaussian of unit sum, `offset` (0 to 1) into its middle pixel."""
    first, curvature = 0.5 - offset - len(profile) // 2, 1 / sigma**2
    value, ratio = 1.0, math.exp(-(first + 0.5) * curvature)
    shrink, total = math.exp(-curvature), 0.0
    for i in range(len(profile)):
        profile[i] = value
        total += value
        value *= ratio
        ratio *= shrink
    for i in range(len(profile)):
        profile[i] /= total


@kernel
def _three_pixels(offset: float) -> tuple[float, float, float]:
    """Return the paper's weights I₋₁, I₀, I₊₁ for a cell `offset` (0 to 1) into its pixel."""
    edge = min(offset, 1 - offset)
    scale = 1 / (2 + edge)
    return (1 - offset) * scale, (1 + edge) * scale, offset * scale


@kernel
def draw(
    positions: np.ndarray,
    shift: np.ndarray,
    box: np.ndarray,
    pixel_size: float,
    depth: float,
    spot_sigma: float,
    radius: int,
    canvas: np.ndarray,
) -> None:
    """Draw cells with contrast C(z) = 1 − 4z²/h² on `canvas`, whose margin is 2 × `radius`."""
    canvas[:] = 0
    side = len(canvas)
    along_x, along_y = np.empty(2 * radius + 1), np.empty(2 * radius + 1)
    for cell in range(len(positions)):
        x, y, z = positions[cell, 0] + shift[0], positions[cell, 1] + shift[1], positions[cell, 2]
        z -= box[2] * np.floor(z / box[2] + 0.5)
        contrast = 1 - 4 * (z / depth) ** 2
        x = (x - box[0] * np.floor(x / box[0] + 0.5)) / pixel_size + side / 2 - radius
        y = (y - box[1] * np.floor(y / box[1] + 0.5)) / pixel_size + side / 2 - radius
        if contrast <= 0 or min(x, y) < 0 or max(x, y) >= side - 2 * radius:
            continue
        left, top = np.uint64(x), np.uint64(y)
        if spot_sigma == 0:
            across, down = _three_pixels(x - left), _three_pixels(y - top)
            for row in range(3):
                weight, at = contrast * down[row], top + np.uint64(row)
                canvas[at, left] += weight * across[0]
                canvas[at, left + np.uint64(1)] += weight * across[1]
                canvas[at, left + np.uint64(2)] += weight * across[2]
            continue
        _gaussian(x - left, spot_sigma, along_x)
        _gaussian(y - top, spot_sigma, along_y)
        for i in range(np.uint64(len(along_y))):
            weight = contrast * along_y[i]
            for j in range(np.uint64(len(along_x))):
                canvas[top + i, left + j] += weight * along_x[j]


@kernel
def expose(
    canvas: np.ndarray,
    background: float,
    cell_signal: float,
    shot_noise: bool,
    read_noise: float,
    top: float,
    rng: np.random.Generator,
    frame: np.ndarray,
) -> None:
    """Turn the middle of `canvas` into whole counts from 0 to `top`, with the camera's noise."""
    size = len(frame)
    margin = (len(canvas) - size) // 2
    counts, noise = np.empty(size, np.float32), np.empty(size, np.float32)
    shot, read = np.float32(shot_noise), np.float32(read_noise**2)
    zero, half, limit = np.float32(0), np.float32(0.5), np.float32(top)
    for y in range(size):
        light, row = canvas[y + margin, margin : margin + size], frame[y]
        for x in range(size):
            counts[x] = max(zero, np.float32(background) + np.float32(cell_signal) * light[x])
        if shot_noise or read_noise > 0:
            for x in range(size):
                noise[x] = rng.standard_normal()
            for x in range(size):
                if shot_noise and counts[x] < _NORMAL_COUNTS:
                    counts[x] = rng.poisson(np.float64(counts[x])) + read_noise * noise[x]
                else:
                    counts[x] += np.sqrt(shot * counts[x] + read) * noise[x]
        for x in range(size):
            row[x] = np.int32(min(max(counts[x], zero), limit) + half)
