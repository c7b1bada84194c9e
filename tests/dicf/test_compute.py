import io
import shutil
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal.windows import tukey

import napari_ddm as ddm
from napari_ddm.dicf.plane import compute_plane
from napari_ddm.dicf.windows import WINDOWS, window_profile
from napari_ddm.jobs import Job


def brute_force(frames, lags, ticks=None, window=1.0, aspect=1.0):
    """The definition of g, in float64, over the whole plane and one pair at a time."""
    count, height, width = frames.shape
    at = {tick: index for index, tick in enumerate(range(count) if ticks is None else ticks)}
    side = min(height * aspect, width)
    ny, nx = (np.rint(np.fft.fftfreq(n) * n) for n in (height, width))
    radius = np.hypot(ny[:, None] * side / (height * aspect), nx * side / width)
    rings = [np.rint(radius) == n for n in range(1, int(side / (2 * max(1, aspect))) + 1)]
    spectra = np.fft.fft2(frames.astype(float) * window)
    g = []
    for lag in lags:
        pairs = [np.abs(spectra[at[t + lag]] - spectra[at[t]]) ** 2 for t in at if t + lag in at]
        power = np.mean(pairs, axis=0) / (height * width)
        g.append([power[ring].mean() for ring in rings])
    return np.array([radius[ring].mean() * 2 * np.pi / side for ring in rings]), np.transpose(g)


def wandering(shape, seed=0):
    return np.cumsum(np.random.default_rng(seed).standard_normal(shape), axis=0)


def as_movie(frames):
    return ddm.open_movie(frames, pixel_size=0.5, frame_interval=0.1)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    shape=st.tuples(st.integers(2, 40), st.integers(8, 37), st.integers(8, 37)),
    dtype=st.sampled_from(["uint8", "uint16", "int16", ">u2", "int32", "float32", "float64"]),
    threads=st.integers(1, 3),
)
def test_matches_brute_force_for_any_shape_and_dtype(shape, dtype, threads):
    frames = (128 + 3 * wandering(shape)).astype(dtype)
    lags = list(range(1, shape[0]))
    dicf = ddm.compute_dicf(as_movie(frames), lags=lags, window="none", threads=threads)
    k, g = brute_force(frames, lags)
    np.testing.assert_allclose(dicf.g, g, rtol=1e-4)
    np.testing.assert_allclose(dicf.k, k / 0.5)
    np.testing.assert_allclose(dicf.tau, 0.1 * np.array(lags))


@pytest.mark.parametrize(("dtype", "level"), [("uint16", 1e4), ("float32", 1e4), ("float64", 1e9)])
def test_bright_background_costs_no_accuracy(dtype, level):
    rng = np.random.default_rng(1)
    frames = (level * (1 + rng.random((31, 44))) + rng.normal(0, 10, (600, 31, 44))).astype(dtype)
    lags = [1, 7, 300, 599]
    dicf = ddm.compute_dicf(as_movie(frames), lags=lags, window="none")
    np.testing.assert_allclose(dicf.g, brute_force(frames, lags)[1], rtol=1e-4)


@pytest.mark.parametrize("window", WINDOWS)
def test_white_noise_gives_twice_its_variance(window):
    frames = np.random.default_rng(2).normal(100, 3, (200, 64, 48))
    dicf = ddm.compute_dicf(as_movie(frames), window=window)
    assert np.average(dicf.g.mean(axis=1), weights=dicf.modes) == pytest.approx(18, rel=0.01)


def test_default_window_is_a_tukey_window_of_a_quarter():
    expected = tukey(129, 0.25)[1::2]
    np.testing.assert_allclose(
        window_profile("tukey", 64), expected / np.sqrt(np.mean(expected**2)), atol=1e-6
    )
    frames = wandering((20, 24, 30))
    window = np.outer(window_profile("tukey", 24), window_profile("tukey", 30))
    dicf = ddm.compute_dicf(as_movie(frames), lags=[1, 4])
    np.testing.assert_allclose(dicf.g, brute_force(frames, [1, 4], window=window)[1], rtol=1e-4)


def test_lags_follow_true_time_across_missing_frames():
    frames, missing, lags = wandering((300, 16, 16)), [0, 7, 8, 150, 298], [1, 2, 9, 140]
    kept = np.delete(np.arange(300), missing)
    dicf = ddm.compute_dicf(as_movie(frames).select(exclude=missing), lags=lags, window="none")
    np.testing.assert_allclose(dicf.g, brute_force(frames[kept], lags, kept)[1], rtol=1e-4)


@pytest.mark.parametrize("aspect", [0.7, 1.6])
def test_rings_stay_round_with_oblong_pixels(aspect):
    frames = wandering((10, 30, 26))
    movie = replace(as_movie(frames), pixel_aspect=aspect)
    dicf = ddm.compute_dicf(movie, lags=[2], window="none")
    k, g = brute_force(frames, [2], aspect=aspect)
    np.testing.assert_allclose(dicf.g, g, rtol=1e-4)
    np.testing.assert_allclose(dicf.k, k / 0.5)


def test_time_blocks_add_up_to_the_whole():
    dicf = ddm.compute_dicf(as_movie(wandering((100, 16, 16))))
    np.testing.assert_array_equal(dicf.block_pairs.sum(axis=0), 100 - np.rint(dicf.tau / 0.1))
    total = np.einsum("bkt,bt->kt", dicf.block_g, dicf.block_pairs)
    np.testing.assert_allclose(total / dicf.block_pairs.sum(axis=0), dicf.g)


def test_k_range_gives_the_same_rings():
    movie = as_movie(wandering((30, 40, 33)))
    whole, part = ddm.compute_dicf(movie), ddm.compute_dicf(movie, k_range=(1, 3))
    np.testing.assert_allclose(part.g, whole.g[(whole.k >= 1) & (whole.k <= 3)], rtol=1e-5)


def test_sectors_tell_the_direction_and_average_to_the_rings():
    stripes = np.cos(2 * np.pi * 5 * (np.arange(32)[:, None] + np.arange(32)) / 32)
    movie = as_movie(wandering((20, 1, 1)) * stripes + 0.01 * wandering((20, 32, 32), seed=1))
    sectors = ddm.compute_sectors(movie, 4, window="none")
    assert max(sectors, key=lambda angle: sectors[angle].g.max()) == 45
    total = sum(dicf.modes[:, None] * dicf.g for dicf in sectors.values())
    whole = ddm.compute_dicf(movie, window="none")
    np.testing.assert_allclose(total, whole.modes[:, None] * whole.g, rtol=1e-5)


@pytest.mark.parametrize("shape", [(12, 15), (13, 16)])
def test_plane_is_the_mean_power_of_the_differences(shape):
    frames = wandering((20, *shape))
    plane = compute_plane(as_movie(frames), 3, ddm.DICFSettings(window="none"), Job())
    power = np.mean(np.abs(np.fft.fft2(frames[3:] - frames[:-3], norm="ortho")) ** 2, axis=0)
    np.testing.assert_allclose(plane.g, np.fft.fftshift(power), rtol=1e-4)


@pytest.fixture(scope="module")
def long_movie():
    return as_movie((3000 + 20 * wandering((701, 64, 70))).astype(np.uint16))


@pytest.mark.parametrize("memory_gb", [1e-4, 4e-3, 1.2e-2])
def test_result_is_the_same_on_any_memory_budget(long_movie, memory_gb, tmp_path):
    small = ddm.compute_dicf(long_movie, memory_gb=memory_gb, scratch=tmp_path)
    np.testing.assert_allclose(small.g, ddm.compute_dicf(long_movie).g, rtol=1e-12)
    assert not list(tmp_path.iterdir())


def test_lack_of_scratch_space_is_reported_before_any_work(long_movie, tmp_path, monkeypatch):
    usage, reports = shutil.disk_usage(tmp_path)._replace(free=1000), []
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(ddm.DDMError, match="scratch space"):
        ddm.compute_dicf(long_movie, memory_gb=1e-3, progress=lambda *told: reports.append(told))
    assert not reports
    with pytest.raises(ddm.DDMError, match="scratch folder"):
        monkeypatch.undo()
        ddm.compute_dicf(long_movie, memory_gb=1e-3, scratch=tmp_path / "absent")


def test_a_folder_that_denies_access_never_reaches_tempfile(long_movie, tmp_path, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "open", denied)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("Windows would hang"))
    with pytest.raises(ddm.DDMError, match="takes no files"):
        ddm.compute_dicf(long_movie, memory_gb=1e-3, scratch=tmp_path)


def test_a_slow_deletion_holds_up_only_a_job_that_needs_its_space(
    long_movie, tmp_path, monkeypatch
):
    allowed, files, usage = threading.Event(), [], shutil.disk_usage(tmp_path)

    class SlowToDelete(io.BytesIO):
        def close(self):
            allowed.wait(20)
            super().close()

    def new_file(**_):
        files.append(SlowToDelete())
        return files[-1]

    def full_until_deleted(_):
        free = usage.free if files[0].closed else 0
        allowed.set()
        return usage._replace(free=free)

    monkeypatch.setattr(tempfile, "TemporaryFile", new_file)
    first = ddm.compute_dicf(long_movie, memory_gb=4e-3)
    assert not files[0].closed
    monkeypatch.setattr(shutil, "disk_usage", full_until_deleted)
    np.testing.assert_array_equal(ddm.compute_dicf(long_movie, memory_gb=4e-3).g, first.g)
    assert files[0].closed


@pytest.mark.parametrize("at", [0.2, 0.85])
def test_cancel_stops_either_pass_and_leaves_no_scratch(long_movie, at, tmp_path):
    cancel, seen = threading.Event(), []

    def progress(fraction, stage):
        seen.append(fraction)
        if fraction > at:
            cancel.set()

    with pytest.raises(ddm.Cancelled):
        ddm.compute_dicf(
            long_movie, memory_gb=4e-3, scratch=tmp_path, progress=progress, cancel=cancel
        )
    assert seen == sorted(seen) and seen[-1] < at + 0.1
    assert not list(tmp_path.iterdir())


def test_nan_pixel_names_its_frame():
    frames = wandering((40, 16, 16))
    frames[23, 0, 5] = np.nan
    with pytest.raises(ddm.DDMError, match=r"Frame 23 .*NaN"):
        ddm.compute_dicf(as_movie(frames))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lags": [1, 40]}, "40 frames apart"),
        ({"lags": [0]}, "lag"),
        ({"lags": [1.5]}, "whole number"),
        ({"lags": []}, "list of lags"),
        ({"window": "tuckey"}, "Choose from"),
        ({"k_range": (50, 60)}, "no wave numbers"),
        ({"k_range": (2, 1)}, "smaller k first"),
        ({"memory_gb": 0}, "above 0"),
        ({"lag": [1]}, "no setting 'lag'"),
    ],
)
def test_bad_settings_name_the_cause(options, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.compute_dicf(as_movie(wandering((40, 16, 16))), **options)


def test_calibration_is_never_guessed():
    frames = wandering((40, 16, 16))
    with pytest.raises(ddm.DDMError, match="no pixel size"):
        ddm.compute_dicf(ddm.open_movie(frames, frame_interval=1))
    with pytest.raises(ddm.DDMError, match="no frame interval"):
        ddm.compute_dicf(ddm.open_movie(frames, pixel_size=1))


@pytest.mark.parametrize(
    ("k", "g", "cause"),
    [
        ([1, 2], np.ones((3, 2)), "one row per k"),
        ([2, 1], np.ones((2, 3)), "rise"),
        ([1, 2], [[1, 2, 3], [1, np.nan, 3]], "k = 2 rad/µm, τ = 2 s"),
    ],
)
def test_foreign_dicf_is_checked(k, g, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.DICF(k=k, tau=[1, 2, 3], g=g)
