import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

from warned import warned

SMALL = {"size": 128, "frames": 800}
CAMERA = SMALL | BRIGHT_FIELD_CAMERA


@pytest.mark.parametrize("options", [SMALL, CAMERA, SMALL | {"magnification": "low"}])
def test_clean_movies_raise_no_warning(options):
    assert ddm.compute_dicf(ddm.simulate(**options)).warnings == ()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (CAMERA | {"flicker": 0.05}, "brightness-flickers"),
        (CAMERA | {"bleaching": 0.03}, "brightness-changes"),
        (SMALL | {"bleaching": 0.1}, "brightness-changes"),
        (SMALL | {"bit_depth": 8, "cell_signal": 2000}, "saturated"),
        (CAMERA | {"background": 150, "read_noise": 0}, "clipped-to-black"),
        (SMALL | {"drift": (0, 6)}, "drift-allowed-for"),
    ],
)
def test_each_flaw_raises_its_own_warning(options, cause):
    (warning,) = ddm.compute_dicf(ddm.simulate(**options)).warnings
    assert warning.code == cause


def test_saturation_is_found_below_the_limit_of_the_dtype():
    frames = np.minimum(ddm.simulate(**SMALL).frames.read(0, 50), 200)
    assert warned(ddm.compute_dicf(ddm.open_movie(frames, 1, 1)), "saturated")


def test_correction_undoes_flicker_and_bleaching():
    steady = SMALL | {"background": 20000, "cell_signal": -15000, "read_noise": 20}
    clean = ddm.compute_dicf(ddm.simulate(**steady))
    spoiled = ddm.simulate(**steady, flicker=0.03, bleaching=0.05)
    corrected = ddm.compute_dicf(spoiled, correct_brightness=True)

    def difference(dicf):
        g, expected = dicf.g[2:45], clean.g[2:45]
        return np.abs(g / g[:, -1:] - expected / expected[:, -1:]).max()

    assert difference(corrected) < 0.01 < 0.05 < difference(ddm.compute_dicf(spoiled))
    assert corrected.warnings == ()


def test_drift_is_measured_and_taken_out_of_the_diffusivity():
    movie = ddm.simulate("diffusion", **SMALL, frame_interval=0.25, drift=(-0.3, 0.5))
    dicf = ddm.compute_dicf(movie)
    assert dicf.recording.drift == pytest.approx((-0.3, 0.5), abs=0.03)
    assert ddm.fit(dicf, "diffusion").parameters["diffusivity"].value == pytest.approx(
        0.3, rel=0.05
    )
    unaware = ddm.fit(ddm.DICF(dicf.k, dicf.tau, dicf.g), "diffusion")
    assert unaware.parameters["diffusivity"].value > 0.4


def test_cells_in_view_are_counted_within_a_factor_of_two():
    # Half the box's width squared and half its depth are seen; C(z) weights them by 0.7.
    expected = 30_000 * (716.8 / 1000) ** 2 * 0.5 * 0.7
    cells = ddm.compute_dicf(ddm.simulate(frames=400)).recording.cells
    assert expected / 2 < cells < expected * 2


@pytest.mark.parametrize("cells", [100, 300])
def test_chance_in_a_dilute_sample_is_neither_drift_nor_bleaching(cells):
    for seed in range(5):
        movie = ddm.simulate("swimmers", size=128, frames=500, cells=cells, seed=seed)
        assert ddm.compute_dicf(movie).warnings == ()


@pytest.mark.parametrize("frames", [100, 200, 400])
def test_frames_too_far_apart_to_resemble_each_other_are_no_flow(frames):
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(1000, 30, (frames, 64, 64))
        assert ddm.compute_dicf(ddm.open_movie(noise, 1.4, 2.0)).warnings == ()


def test_bleaching_shows_even_over_a_large_camera_offset():
    cells = ddm.simulate(**SMALL).frames.read(0, 800) * np.exp(-np.arange(800) / 500)[:, None, None]
    (warning,) = ddm.compute_dicf(ddm.open_movie(20_000 + cells, 1.4, 0.01)).warnings
    assert warning.code == "signal-changes" and "weakens" in warning


@pytest.mark.parametrize("flow", ["drift-to-and-fro", "faster-one-way"])
def test_flow_without_a_net_drift_is_noticed(flow):
    def beads(seed, velocity):
        options = {"size": 128, "frame_interval": 0.1, "drift": (0, velocity), "seed": seed}
        return ddm.simulate("diffusion", **options).frames.read(0, 800)

    if flow == "drift-to-and-fro":
        shifts = np.rint(12 * np.sin(np.arange(800) / 60)).astype(int)
        frames = np.array(
            [np.roll(*each, axis=1) for each in zip(beads(0, 0), shifts, strict=True)]
        )
    else:
        frames = beads(1, 2) + beads(2, -2)
    (warning,) = ddm.compute_dicf(ddm.open_movie(frames, 1.4, 0.1)).warnings
    assert warning.code == flow
