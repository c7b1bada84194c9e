from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA, SimulationSettings

MEMORY = {"turn_cosine": 0.33, "rotational_diffusivity": 0.3}


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("run-tumble-intrinsic", {"speed_sd": 9}),
        ("run-tumble-population", {"speed_sd": 9}),
        ("run-tumble-intrinsic", {"tau_tumble": 0, "speed_sd": 0}),
        ("run-tumble-intrinsic", {"run_shape": 3, "tumble_shape": 0.5, "tau_tumble": 0.6}),
        ("run-tumble-intrinsic-lognormal", {"run_shape": 0.7}),
        ("run-tumble-population-lognormal", {"tumble_shape": 4, "tau_tumble": 0.6}),
        ("run-tumble-intrinsic", MEMORY),
        ("run-tumble-population", MEMORY),
        ("run-tumble-population", {"turn_cosine": -0.6}),
        ("run-reverse", {}),
        ("run-reverse-flick", {}),
        ("run-reverse-flick", {"tau_forward": 1.5, "tau_backward": 0.3}),
        ("swimmers", {"motile_fraction": 0.5}),
        ("diffusion", {}),
    ],
)
def test_trajectories_have_the_models_isf_from_the_start_and_later(model, parameters):
    cells, k, lags = 40_000, np.array([0.05, 0.2, 0.8]), np.array([1, 3, 7, 15, 30, 60])
    agents = ddm.simulate(model, cells=cells, frame_interval=0.06, **parameters).frames.agents
    paths = np.concatenate([agents.positions(block) for block in range(6)])
    expected = ddm.isf(model, k, 0.06 * lags, **SimulationSettings(model, parameters).truth())
    for start in (0, 35):
        along_x = paths[start + lags, :, 0] - paths[start, :, 0]
        distance = np.linalg.norm(paths[start + lags] - paths[start], axis=2)
        # ⟨exp(−ik·Δr)⟩ for k along x, then averaged over all directions, which is less noisy.
        for phase in (
            np.cos(k[:, None, None] * along_x),
            np.sinc(k[:, None, None] * distance / np.pi),
        ):
            noise = phase.std(axis=2) / np.sqrt(cells)
            assert (np.abs(phase.mean(axis=2) - expected) < 4.5 * noise + 1e-4).all()


def test_a_frame_is_the_same_in_any_order_of_access():
    options = {"size": 48, "frames": 300, "seed": 3, "flicker": 0.01} | BRIGHT_FIELD_CAMERA
    in_order = ddm.simulate(**options).frames.read(0, 300)
    movie, order = ddm.simulate(**options), np.random.default_rng(0).permutation(300)[:80]
    with ThreadPoolExecutor(3) as pool:
        shuffled = list(pool.map(lambda t: np.asarray(movie.data[t]), order))
    np.testing.assert_array_equal(shuffled, in_order[order])
    assert (ddm.simulate(**options | {"seed": 4}).frames.read(0, 1) != in_order[0]).any()


def test_frames_are_the_papers_kernel_and_contrast_at_the_cells_positions():
    size, pixel, depth, box = 32, 1.4, 80, np.array([62.5, 62.5, 160])
    frame = np.zeros((size + 40, size + 40))
    # Without Brownian motion, the unwrapped positions are those that get drawn.
    movie = ddm.simulate(size=size, frames=40, cell_signal=20_000, diffusivity=0)
    for x, y, z in (movie.frames.agents.positions(2)[5] + box / 2) % box - box / 2:
        (nx, dx), (ny, dy) = (divmod(value / pixel + size / 2 + 20, 1) for value in (x, y))
        ix, iy = (np.array([1 - d, 1 + min(d, 1 - d), d]) / (2 + min(d, 1 - d)) for d in (dx, dy))
        spot = max(0, 1 - 4 * z**2 / depth**2) * np.outer(iy, ix)
        frame[int(ny) - 1 : int(ny) + 2, int(nx) - 1 : int(nx) + 2] += 20_000 * spot
    np.testing.assert_allclose(movie.data[37], frame[20:-20, 20:-20], atol=1)


def test_gaussian_spot_sets_the_fall_of_the_power_spectrum():
    movie = ddm.simulate(size=128, frames=100, frame_interval=5, spot_sigma=1.5, motile_fraction=1)
    dicf = ddm.compute_dicf(movie, lags=[20])
    slope = np.polyfit((1.4 * dicf.k[5:35]) ** 2, np.log(dicf.g[5:35, 0]), 1)[0]
    assert np.sqrt(-slope) == pytest.approx(1.5, rel=0.02)


@pytest.mark.parametrize("background", [30, 2000])
def test_camera_noise_is_shot_plus_read_noise(background):
    movie = ddm.simulate(cells=0, size=256, background=background, shot_noise=True, read_noise=4)
    frames = movie.frames.read(0, 4)
    assert frames.mean() == pytest.approx(background, rel=0.005)
    assert frames.var() == pytest.approx(background + 16, rel=0.02)


def test_dark_cells_lie_below_the_background_and_counts_clip():
    frame = ddm.simulate(size=64, background=300, cell_signal=-900, bit_depth=8).frames.read(0, 1)
    assert frame.dtype == np.uint8 and frame.max() == 255 and frame.min() < 200


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"magnification": "10x"}, "Choose from: low, high"),
        ({"frames": 0}, "frames is 0"),
        ({"sped": 3}, "no simulation option 'sped'"),
        ({"tau_run": -1}, "tau_run is -1"),
        ({"cell_signal": -5}, "Give a background"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.simulate(**options)


def test_the_swimming_cells_share_out_any_speeds_that_are_given():
    cells = {"cells": 200, "motile_fraction": 0.5, "diffusivity": 0, "frame_interval": 0.1}
    movie = ddm.simulate("swimmers", speeds=[34, 10, 34, 34], **cells)
    path = movie.frames.agents.positions(0)
    speeds = np.linalg.norm(path[10] - path[0], axis=1).round(1)
    assert [np.count_nonzero(speeds == each) for each in (0, 10, 34)] == [100, 25, 75]
    assert movie.truth["speed"] == 28


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"speeds": [10]}, "do not each keep one speed"),
        ({"model": "swimmers", "speeds": [10], "speed": 12}, "replaces speed"),
        ({"model": "swimmers", "speeds": []}, "Give a list"),
        ({"model": "swimmers", "speeds": [10, -1]}, "A speed"),
    ],
)
def test_speeds_that_cannot_be_simulated_are_refused(options, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.simulate(**options)
