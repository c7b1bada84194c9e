"""Films realistic E. coli, sharing no code and no simplification with the package's simulator.

Turns have the measured 67° ± 36°, cells differ in length and diffusivity, and their bodies wobble.
The microscope may give each depth its own transfer function, and the stage shakes.
"""

from dataclasses import dataclass

import numba
import numpy as np
import scipy.fft

import napari_ddm as ddm

MARGIN = 16
INSTANTS_APART = 0.012
"""An exposure is drawn as instants that lie no further apart, in s."""
ROTATION = 0.06
WAVE_NUMBER = 2 * np.pi * 1.33 / 0.55


@dataclass(frozen=True)
class Culture:
    """Cells and their microscope, in µm and s.

    Attributes:
        cells: In the view and the whole depth of the focus.
        wobble, wobble_frequency, wobble_spread: The helix of a running cell's body.
        rings: Whether cells out of focus get rings, as in phase contrast, or only fade.
        exposure: As a share of the frame interval.
        shake: Of the stage, in pixels.
        noise: Of the camera, as a share of the peak of a cell in focus.
    """

    seed: int
    speed: float = 22.0
    speed_sd: float = 6.0
    tau_run: float = 1.0
    tau_tumble: float = 0.12
    diffusivity: float = 0.35
    motile_fraction: float = 0.7
    cell_length: float = 2.3
    wobble: float = 0.0
    wobble_frequency: float = 20.0
    wobble_spread: float = 3.0
    cells: int = 1800
    pixel_size: float = 1.4
    fps: float = 100.0
    seconds: float = 10.0
    size: int = 256
    depth: float = 80.0
    rings: bool = False
    exposure: float = 0.5
    shake: float = 0.02
    noise: float = 0.18


@numba.njit(fastmath=True)
def _turned(rng, axis, cosine):
    """Return the unit vector `axis` turned towards a random side."""
    x, y, z = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    along = x * axis[0] + y * axis[1] + z * axis[2]
    x, y, z = x - along * axis[0], y - along * axis[1], z - along * axis[2]
    sine = np.sqrt((1 - cosine**2) / (x * x + y * y + z * z))
    return cosine * axis[0] + sine * x, cosine * axis[1] + sine * y, cosine * axis[2] + sine * z


@numba.njit(fastmath=True)
def _path(rng, speed, tau_run, tau_tumble, diffusivity, wobble, frequency, steps, out):
    """Fill `out` with a cell's centre and axis after each of the `steps` of time."""
    axis = _turned(rng, (0.0, 0.0, 1.0), 2 * rng.random() - 1)
    running = rng.random() < tau_run / (tau_run + tau_tumble) or not speed
    left = rng.exponential(tau_run if running else tau_tumble) if speed else 1e9
    place, phase = np.zeros(3), 2 * np.pi * rng.random()
    for row, rest in enumerate(steps):
        while rest > 0:
            dt = min(rest, left)
            rest, left = rest - dt, left - dt
            for i in range(3):
                place[i] += running * speed * dt * axis[i]
                place[i] += np.sqrt(2 * diffusivity * dt) * rng.standard_normal()
            if running:
                axis = _turned(rng, axis, 1 - 2 * ROTATION * dt * rng.standard_exponential())
                phase += 2 * np.pi * frequency * dt
            if left <= 0:
                running = not running
                left = rng.exponential(tau_run if running else tau_tumble)
                if running:
                    axis = _turned(rng, axis, np.cos(np.pi * rng.beta(1.8, 3.04)))  # 67° ± 36°
        flat = np.sqrt(axis[0] ** 2 + axis[1] ** 2) + 1e-9
        x, y = axis[0] / flat, axis[1] / flat
        c, s = (wobble * np.cos(phase), wobble * np.sin(phase)) if wobble else (0.0, 0.0)
        out[row, 0] = place[0] - c * y - s * axis[2] * x
        out[row, 1] = place[1] + c * x - s * axis[2] * y
        out[row, 2], out[row, 3], out[row, 4] = place[2] + s * flat, axis[0], axis[1]


@numba.njit(fastmath=True)
def _spline(t):
    first, last, second = (1 - t) ** 3 / 6, t**3 / 6, (3 * t**3 - 6 * t**2 + 4) / 6
    return first, second, 1 - first - second - last, last


@numba.njit(fastmath=True)
def _splat(states, lengths, brightness, layers):
    """Add rods, in pixels and layers, as points spread by cubic B-splines in a periodic box."""
    count, side = layers.shape[:2]
    for cell in np.flatnonzero(brightness > 1e-3):
        points = 2 + int(1.5 * lengths[cell])
        apart, ink = lengths[cell] / np.sqrt(points**2 - 1), brightness[cell] / points
        for instant in range(states.shape[1]):
            x, y, z, dx, dy = states[cell, instant]
            for point in range(points):
                along = apart * (point - (points - 1) / 2)
                px, py = x + along * dx, y + along * dy
                px, py = px - side * np.floor(px / side), py - side * np.floor(py / side)
                if max(px, py) >= side - 4:
                    continue
                left, top = np.uint64(px), np.uint64(py)
                across, down = _spline(px - left), _spline(py - top)
                for layer in range(int(z), min(int(z) + 2, count)):
                    for i in range(4):
                        weight, row = ink * (1 - abs(z - layer)) * down[i], top + np.uint64(i)
                        for j in range(4):
                            layers[layer, row, left + np.uint64(j)] += weight * across[j]


def swim(culture, rng, count, times):
    """Return the states (cell, time, x y z and the axis's x y)."""
    c, steps = culture, np.diff(times, prepend=times[0])
    states, order = np.empty((count, len(times), 5), np.float32), (c.speed / c.speed_sd) ** 2
    for out in states:
        swims = rng.random() < c.motile_fraction
        speed, diffusivity = rng.gamma(order, c.speed / order), c.diffusivity * rng.gamma(25, 0.04)
        wobble = swims * c.wobble, rng.normal(c.wobble_frequency, c.wobble_spread)
        _path(rng, swims * speed, c.tau_run, c.tau_tumble, diffusivity, *wobble, steps, out)
    return states


def film(culture, swim=swim):
    """Return the movie. `swim` may be another source of states, such as real tracks."""
    c, rng = culture, np.random.default_rng(culture.seed)
    side, height = c.size + 2 * MARGIN, 1.6 * c.depth
    count = round(c.cells * 1.6 * (side / c.size) ** 2)
    instants = 2 + int(c.exposure / c.fps / INSTANTS_APART)
    within = np.arange(instants) * c.exposure / np.sqrt(instants**2 - 1)  # of the true variance
    times = np.add.outer(np.arange(round(c.seconds * c.fps)), within) / c.fps
    states = swim(c, rng, count, times.ravel()).reshape(count, *times.shape, 5)
    start = rng.random((count, 1, 3)) * [side * c.pixel_size, side * c.pixel_size, height]
    lengths = c.cell_length * rng.gamma(40, 1 / 40, count) / c.pixel_size
    k2 = np.add.outer(np.fft.fftfreq(side) ** 2, np.fft.rfftfreq(side) ** 2)
    k2 *= (2 * np.pi / c.pixel_size) ** 2
    z = np.linspace(-0.5, 0.5, 9 if c.rings else 1)[:, None, None] * height * c.rings
    # The condenser's aperture blurs a cell by 0.03 of its distance from the focus.
    transfer = np.cos(k2 * z / (2 * WAVE_NUMBER) + 0.4 * c.rings)
    transfer *= np.exp(-k2 / 2 * (0.5**2 + (0.5 * c.pixel_size) ** 2 + (0.03 * z) ** 2))
    transfer = (transfer / scipy.fft.irfft2(transfer[len(z) // 2]).max() * 1.6).astype("f4")
    movie = np.empty((states.shape[1], c.size, c.size), np.uint16)
    for t, frame in enumerate(movie):
        now = states[:, t].astype(float)
        now[..., :3] += start
        now[..., :2] = now[..., :2] / c.pixel_size + c.shake * rng.standard_normal(2)
        now[..., 2] = now[..., 2] / height % 1
        away = (now[:, 0, 2] - 0.5) * height / c.depth
        brightness = np.exp(-5 * away**2) if c.rings else np.maximum(1 - 4 * away**2, 0)
        now[..., 2] *= len(z) - 1
        layers = np.zeros((len(z), side, side), np.float32)
        _splat(now, lengths, brightness / now.shape[1], layers)
        image = scipy.fft.irfft2((scipy.fft.rfft2(layers) * transfer).sum(axis=0))
        image = image[MARGIN:-MARGIN, MARGIN:-MARGIN]
        image += c.noise * rng.standard_normal(image.shape, np.float32)
        frame[:] = np.clip(20000 - 300 * image, 0, 65535)
    return ddm.open_movie(movie, c.pixel_size, 1 / c.fps)
