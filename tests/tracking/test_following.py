"""Tracks against the paths that were drawn, and their numbers against a simulation's truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import KDTree

import napari_ddm as ddm
from napari_ddm.jobs import Job
from napari_ddm.models.presets import PRESETS
from napari_ddm.tracking import following
from napari_ddm.tracking.depth import unprojected
from napari_ddm.tracking.numbers import measured

from chambers import chamber


def tracks_of(movie, preset="bacteria-2d", times=None):
    times = np.arange(movie.shape[0], dtype=float) if times is None else times
    if isinstance(found := following.follow(movie, times, Job()), str):
        return found
    found = replace(found, pixel_size=movie.pixel_size, frame_interval=movie.frame_interval)
    model = ddm.FitSettings(preset=preset).choose_model(None)
    return measured(found, model, PRESETS[preset], PRESETS[preset].motile_speed)


def drawn(places, size=160):
    """Return a movie of bright spots at (frame, cell) as x + iy, in pixels of 1 µm at 30 per s."""
    along = np.arange(size)
    down, across = (np.exp(-((along - v[..., None]) ** 2) / 4) for v in (places.imag, places.real))
    noise = np.random.default_rng(0).normal(100, 2, (len(places), size, size))
    return ddm.open_movie(noise + 80 * down.transpose(0, 2, 1) @ across, 1, 1 / 30)


def holds(estimate, truth):
    return estimate.determined and abs(estimate.value - truth) < 2.5 * estimate.error


def test_cells_keep_their_tracks_through_a_crossing():
    time = np.arange(60)[:, None] - 30
    centres = np.repeat([40 + 40j, 120 + 40j, 40 + 120j, 120 + 120j], 2)
    places = centres + time * np.exp(1j * np.array([0, 1.5, 1, 3, 2, 4, 3, 4.2]))
    tracks = tracks_of(drawn(places))
    assert np.sum(np.bincount(tracks.cells) > 45) >= 7  # a doubtful link is left open
    found = tracks.data[:, 3] + 1j * tracks.data[:, 2]
    for cell in range(tracks.count):
        own = tracks.cells == cell
        misses = np.abs(found[own, None] - places[tracks.frames[own]])
        assert np.quantile(misses, 0.75, axis=0).min() < 0.3
    assert tracks.numbers["speed"].value == pytest.approx(30, rel=0.02)


def test_lost_frames_do_not_speed_the_cells_up():
    time, rng = np.arange(70.0), np.random.default_rng(1)
    time = time[rng.random(70) > 0.2]
    starts = 40 + 80 * rng.random(10) + 1j * (40 + 80 * rng.random(10))
    places = starts + 0.5 * time[:, None] * np.exp(7j * rng.random(10))
    speed = tracks_of(drawn(places), times=time).numbers["mean_speed"]
    assert speed.value == pytest.approx(15, rel=0.03)


def test_the_numbers_of_a_sperm_analysis_follow_from_a_zigzag():
    time = np.arange(90)[:, None] / 30
    ways = np.array([1, -1, 0, 1, 0, 1, -1, 0, 1, 0, -1])
    swims, sway = ways != 0, 1j * np.sin(2 * np.pi * 5 * time)
    places = 80 + 1j * np.arange(15, 150, 13) + ways * (40 * (time - 1.5) + sway)
    found = {name: p.value for name, p in tracks_of(drawn(places), "sperm").numbers.items()}
    vcl = np.abs(np.diff(places[:, 1])).mean() * 30
    expected = {"vcl": vcl, "vap": 40, "vsl": 40, "speed": 40, "velocity_x": 40 / 7}
    expected |= dict.fromkeys(("motile_fraction", "progressive_fraction"), swims.mean())
    assert vcl > 44 and {n: found[n] for n in expected} == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("preset", ["bacteria-2d", "e-coli"])
def test_speed_share_and_runs_hold_the_truth_in_a_plane_and_in_depth(preset):
    cells = {"speed": 25, "tau_run": 1.2, "run_time_cv": 0, "motile_fraction": 0.7}
    movie = chamber(60, preset, frames=600, **cells)
    numbers = tracks_of(movie, preset).numbers
    for name in ("speed", "mean_speed", "motile_fraction", "tau_run"):
        assert holds(numbers[name], movie.truth[name]), name
    assert numbers["speed"].error < 0.08 * 25 and holds(numbers["velocity_x"], 0)


def test_slow_cells_in_depth_are_counted_by_their_speed_in_space():
    rng = np.random.default_rng(0)
    speeds, cosines = rng.gamma(5, 2, 200_000), rng.uniform(-1, 1, 200_000)
    seen = speeds * np.sqrt(1 - cosines**2)
    seen = seen[seen > 4]
    per_seen, in_space = unprojected(seen, 5)
    assert per_seen * len(seen) == pytest.approx(np.sum(speeds > 5), rel=0.01)
    assert in_space * seen.mean() == pytest.approx(speeds[speeds > 5].mean(), rel=0.01)


def test_encounters_do_not_pass_for_tumbles():
    assert "tau_run" not in tracks_of(chamber(80, tau_run=1000, frames=450)).numbers


def test_half_of_the_cells_stuck_in_a_dirty_field_give_40_per_cent():
    movie = chamber(80, stuck=80, dirt=40, motile_fraction=0.8, frames=120)
    tracks = tracks_of(movie)
    motile = tracks.numbers["motile_fraction"]
    assert holds(motile, 0.4) and motile.error < 0.07 and len(tracks.ignored) > 10


def test_cells_that_only_drift_and_diffuse_do_not_swim():
    tracks = tracks_of(chamber(60, motile_fraction=0, drift=(3, 8), frames=120))
    assert "speed" not in tracks.numbers and tracks.numbers["motile_fraction"].value < 0.03
    assert "taken for the water's" in tracks.assumptions


@pytest.mark.parametrize("fps", [30, 5, 1])
@pytest.mark.parametrize("count", [20, 80, 200, 800])
def test_from_sparse_to_hopeless_tracks_are_right_or_absent(count, fps):
    movie = chamber(count, size=192, fps=fps, frames=60, seed=count + fps)
    found = tracks_of(movie)
    if count > 200 or (fps == 1 and count > 20):
        assert isinstance(found, str)
    elif count < 200 and fps == 30:
        assert not isinstance(found, str)
    if not isinstance(found, str):
        assert holds(found.numbers["speed"], 20) and holds(found.numbers["motile_fraction"], 0.9)


def test_cells_that_a_codec_freezes_are_not_tracked():
    rng = np.random.default_rng(0)
    shown = np.maximum.accumulate(np.arange(60)[:, None] * (rng.random((60, 20)) < 0.3))
    starts = 40 + 80 * rng.random(20) + 1j * (40 + 80 * rng.random(20))
    assert tracks_of(drawn(starts + 0.7 * shown * np.exp(7j * rng.random(20)))) == "stuttering"


def test_of_a_very_large_frame_the_middle_is_tracked(sparse, tracked, monkeypatch):
    monkeypatch.setattr(following, "_MOST_PIXELS", 128**2)
    part = tracks_of(sparse)
    assert 0.3 < part.covered < 0.6 and "in the middle of the view" in part.summary
    assert part.in_view == pytest.approx(tracked.tracks.in_view, rel=0.3)
    apart = KDTree(tracked.tracks.data[:, 1:]).query(part.data[:, 1:])[0]
    assert np.median(apart) < 0.05


def test_cells_that_head_one_way_are_no_flow():
    rng, time = np.random.default_rng(0), np.arange(60)[:, None]
    starts = 5 + 100 * rng.random(25) + 1j * (15 + 130 * rng.random(25))
    steps = rng.normal(0.7, 0.07, 25) * np.exp(1j * rng.normal(0, np.radians(10), 25))
    numbers = tracks_of(drawn(starts + time * steps)).numbers
    assert numbers["mean_speed"].value == pytest.approx(30 * np.abs(steps).mean(), rel=0.03)
    assert numbers["motile_fraction"].value > 0.95


def test_a_fifth_of_a_second_does_not_show_that_nothing_swims():
    assert not tracks_of(chamber(25, fps=500, frames=100)).numbers["motile_fraction"].determined


def test_stretches_stand_for_a_movie_with_too_many_objects(sparse, monkeypatch):
    monkeypatch.setattr(following, "_MOST_OBJECTS", 4000)
    tracks = tracks_of(sparse)
    assert len(tracks.data) < 5000 and np.isfinite(tracks.times[[0, -1]]).all()
    assert holds(tracks.numbers["speed"], 20)
