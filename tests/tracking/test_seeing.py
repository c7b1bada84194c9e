"""What a few frames show of the cells, against what was drawn."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import napari_ddm as ddm
from napari_ddm.cells.band_pass import BandPass
from napari_ddm.cells.blobs import find_blobs
from napari_ddm.cells.looking import finder_for
from napari_ddm.cells.trails import trails

from chambers import LIGHT, chamber


def seen(movie):
    return ddm.compute_dicf(movie).recording.seen


def test_the_filter_is_a_difference_of_gaussians():
    image = np.random.default_rng(0).normal(size=(200, 150)).astype(np.float32)
    narrow, wide = (
        gaussian_filter(image, s, mode="mirror", radius=r) for s, r in ((1, 3), (4, 10))
    )
    filtered = (band := BandPass(1.0))(image)
    np.testing.assert_allclose(filtered, narrow - wide, atol=1e-5)
    assert filtered.std() == pytest.approx(band.noise_gain, rel=0.05)


def test_objects_that_touch_are_parted_and_placed_within_a_tenth_of_a_pixel():
    places, (y, x) = np.array([[12.3, 10.6], [13.1, 17.8], [30.5, 25.2]]), np.indices((48, 40))
    image = sum(np.exp(-((y - a) ** 2 + (x - b) ** 2) / 4.5) for a, b in places).astype(np.float32)
    blobs = find_blobs(image, 0.05, image)[0]
    np.testing.assert_allclose(blobs.places, places, atol=0.1)


@pytest.mark.parametrize("is_dark", [True, False])
@pytest.mark.parametrize(("length", "sigma"), [(0, 1.2), (12, 1.2), (0, 4), (35, 3)])
def test_sign_size_and_number_are_found_at_any_scale(is_dark, length, sigma):
    signal = (-1 if is_dark else 1) * 600 * 2.5 * sigma * (2.5 * sigma + length)
    optics = {"spot_sigma": sigma, "cell_signal": signal, "pixel_size": 1, "size": 384}
    movie = chamber(25, cell_length=length, speed=40, frames=60, fps=10, **optics)
    found, in_view = seen(movie), np.sum(np.mean(movie.data, axis=0).compute() - LIGHT) / signal
    assert (found.obstacle, found.is_dark) == ("", is_dark)
    assert 0.6 < found.length / np.hypot(1.2 * length, 2.6 * sigma) < 1.4
    assert (found.length > 2 * found.width) == bool(length)
    # Those that reach the edge, or lie across another, are not counted.
    whole, crossed = (1 - length / 384) ** 2, in_view * 2 / np.pi * (length / 384) ** 2
    assert found.cells == pytest.approx(in_view * whole * np.exp(-crossed), rel=0.25)


@pytest.mark.parametrize(
    ("obstacle", "options"),
    [("crowded", {"in_view": 3000}), ("faint", {"in_view": 50, "cell_signal": -300.0})],
)
def test_why_no_cell_is_seen(obstacle, options):
    assert seen(chamber(frames=30, **options)).obstacle == obstacle


def test_noise_shows_no_cells():
    noise = np.random.default_rng(0).poisson(100, (30, 128, 128)).astype(np.uint8)
    assert seen(ddm.open_movie(noise, 1, 1)).obstacle == "faint"


def test_frames_that_are_all_the_same_show_nothing_that_moves(sparse):
    assert finder_for(np.tile(sparse.frames.read(0, 1), (7, 2, 1, 1)), 1e6) == "still"


def test_a_trail_lies_behind_what_moves_and_not_on_dirt():
    frames = np.random.default_rng(0).normal(100, 1, (40, 64, 64))
    frames[:, 50:53, 10:13] -= 60
    for time, frame in enumerate(frames):
        frame[20:23, 10 + time : 13 + time] -= 40
    at, side = trails(frames.__getitem__, 40, 10)
    trail = at(30)
    assert side == 1 and trail[21, 41] == 1 and 0 < trail[21, 33] < 0.6
    assert trail[21, 20] == trail[21, 50] == trail[48:55, 8:15].max() == 0
