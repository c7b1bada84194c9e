import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.dicf.checks.samples import sample_frames
from napari_ddm.dicf.checks.sensor import find_banding, is_mosaic

from warned import codes

CAMERA = {"background": 2000, "cell_signal": -3000, "spot_sigma": 1.0, "shot_noise": True}


@pytest.fixture(scope="module")
def clean():
    movie = ddm.simulate("swimmers", size=96, frames=800, cells=250, speed=20, **CAMERA)
    return np.asarray(movie.data, np.float32)


def measured(frames, **part):
    dicf = ddm.compute_dicf(ddm.open_movie(frames, 1.4, 0.01).select(**part))
    return dicf, ddm.fit(dicf, "swimmers", ranges=False).parameters["speed"].value


@pytest.mark.parametrize(
    "gains", [[[0.05, 1], [1, 0.1]], [[1, 0.7], [0.8, 1]], [[1, 0.1], [0.1, 0.02]]]
)
def test_a_colour_mosaic_is_named_and_binning_cures_it(clean, gains):
    frames = clean * np.tile(gains, (48, 48)).astype(np.float32)
    assert codes(ddm.compute_dicf(ddm.open_movie(frames, 1.4, 0.01))) == ["colour-mosaic"]
    dicf, speed = measured(frames, binning=2)
    assert not dicf.warnings and speed == pytest.approx(20, rel=0.08)


def banded(clean, hertz, depth):
    seconds = 0.01 * np.arange(len(clean))[:, None, None] + 0.009 * np.arange(96)[:, None] / 96
    return clean * (1 + depth * np.sin(2 * np.pi * hertz * seconds)).astype(np.float32)


@pytest.mark.parametrize(
    ("hertz", "depth", "turned"), [(120, 0.1, False), (100.3, 0.1, False), (360, 0.05, True)]
)
def test_bands_from_a_flickering_lamp_are_taken_out(clean, hertz, depth, turned):
    frames = banded(clean, hertz, depth)
    dicf, speed = measured(frames.transpose(0, 2, 1) if turned else frames)
    assert codes(dicf) == ["bands-levelled"]
    assert speed == pytest.approx(measured(clean)[1], rel=0.02)


def test_live_names_the_lamp_and_no_drift(clean):
    running = ddm.LiveDICF(1.4, 0.01)
    for frame in banded(clean[:300], 120, 0.1):
        running.add(frame)
    dicf = running.dicf()
    assert "bands-flicker" in codes(dicf) and dicf.recording.drift is None


@pytest.mark.parametrize(
    "change",
    [
        lambda f, rng: f * (1 + 0.1 * rng.normal(size=(len(f), 1, 1))),  # the whole frame flickers
        lambda f, rng: f * np.linspace(0.3, 1, 96)[:, None],
        lambda f, rng: f * np.tile([1, 0.8], 48)[:, None],  # interlaced
        lambda f, rng: np.where(np.abs(np.arange(96) - 48)[:, None] < 8, f, 2000),  # a channel
        lambda f, rng: f - f.mean(axis=0),
    ],
)
def test_other_patterns_are_neither(clean, change):
    samples = sample_frames(ddm.open_movie(change(clean, np.random.default_rng(0))))
    assert not is_mosaic(samples) and find_banding(samples) is None
