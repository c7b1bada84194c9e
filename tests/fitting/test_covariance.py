from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import napari_ddm as ddm
from napari_ddm.dicf.settings import log_spaced_lags
from napari_ddm.fitting.covariance import summed_over_starts, with_covariance
from napari_ddm.fitting.k_choice.selection import select
from napari_ddm.jobs import Job
from napari_ddm.scans.parts import tile_dicfs, window_dicfs


@pytest.mark.parametrize("frames", [11, 12])
def test_the_covariance_of_one_mode_is_that_of_quadratic_forms(frames):
    lags, u = np.array([1, 2, 5]), np.arange(-frames, frames + 1)
    c = np.exp(-abs(u) / 4) * np.cos(u) + 0.3 * (u == 0)
    process = c[frames + np.subtract.outer(np.arange(frames), np.arange(frames))]
    steps = [np.eye(frames)[lag:] - np.eye(frames)[:-lag] for lag in lags]
    forms = [each.T @ each / len(each) for each in steps]
    # For a circular Gaussian z, Cov(z†Az, z†Bz) = tr(AΣBΣ).
    expected = [[np.trace(a @ process @ b @ process) for a in forms] for b in forms]
    assert_allclose(summed_over_starts(c, lags, frames), expected, rtol=1e-10)


def of_a_tile(movie):
    return tile_dicfs(movie, 64, 64, ddm.DICFSettings(), Job())[2][0]


def of_a_window(movie):
    return window_dicfs(movie, 200, 100, ddm.DICFSettings(), Job())[1][1]


def running(movie, last=None):
    live = ddm.LiveDICF(1, 1, lags=log_spaced_lags(200), last=last)
    ticks = range(movie.shape[0]) if movie.ticks is None else movie.ticks
    for frame, tick in zip(np.asarray(movie.data), ticks, strict=True):
        live.add(frame, tick)
    return live.dicf()


@pytest.mark.parametrize(
    ("compute", "lost"),
    [
        (partial(ddm.compute_dicf, window="none"), 0),
        (ddm.compute_dicf, 0),
        (ddm.compute_dicf, 0.1),
        (of_a_tile, 0),
        (of_a_window, 0.1),
        (running, 0.1),
        (partial(running, last=250), 0),
    ],
)
def test_whitened_residuals_of_a_gaussian_field_have_variance_one(compute, lost):
    rng, kept = np.random.default_rng(0), 0.9
    field = lfilter([np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal((500, 96, 96)), axis=0)
    movie = ddm.open_movie(100 + field[100:] + 0.3 * rng.standard_normal((400, 96, 96)), 1, 1)
    dicf = compute(movie.select(exclude=np.flatnonzero(rng.random(400) < lost).tolist()))
    (bands,) = select([dicf], ddm.FitSettings()).bands
    f, ones = np.tile(kept**bands.tau, (len(bands.k), 1)), np.ones(len(bands.k))
    bands = replace(bands, known_amplitude=2 * ones, known_noise=0.18 * ones)
    residuals = with_covariance(bands, dicf, f).whitened(2 * (1 - f) + 0.18 - bands.g)
    assert np.mean(residuals**2) == pytest.approx(1, abs=0.3)
