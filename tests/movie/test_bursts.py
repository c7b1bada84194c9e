import datetime

import numpy as np
import pytest
import tifffile

import napari_ddm as ddm
from napari_ddm.movie.clock.bursts import find_bursts
from napari_ddm.movie.description import describe

from plates import burst_times, marked
from warned import codes, warned


def lengths(times, nominal=None):
    return [len(times[burst.frames]) for burst in find_bursts(np.array(times), nominal)]


def runs(*counts, pause, interval=0.01):
    steps = np.concatenate([[pause, *[interval] * (count - 1)] for count in counts])
    return np.cumsum(steps)


@pytest.mark.parametrize(
    ("counts", "pause", "interval"),
    [
        ((250,) * 6, 300, 0.01),
        ((3000, 2000), 12, 0.01),  # two recordings of any length
        ((1000, 1000, 1000, 400), 3, 0.01),  # short pauses on a schedule, stopped early
        ((100, 150), 4, 0.01),
        ((10,) * 30, 60, 0.01),
        ((100,) * 6, 1.5, 0.01),
        ((4,) * 50, 10, 0.01),
        ((100, 100), 60, 1),
    ],
)
def test_pauses_part_bursts(counts, pause, interval):
    times = runs(*counts, pause=pause, interval=interval)
    times = times + np.random.default_rng(0).normal(0, interval / 50, len(times))
    assert lengths(times) == list(counts)


@pytest.mark.parametrize(
    ("times", "nominal"),
    [
        (runs(1200, 1800, pause=3), None),  # a disk that stalls
        (runs(1000, 1000, pause=2.5), None),
        (runs(*[32] * 20, pause=0.6, interval=3e-4), None),
        (runs(*[8] * 100, pause=0.08, interval=1e-4), None),  # a PC that fetches bunches
        (runs(*[8] * 20, pause=8, interval=1e-3), 1.0),  # the same of a slow camera
        (runs(1, 500, pause=30), None),  # a snapshot before the movie
        (60.0 * np.arange(100), None),
        (60.0 * (np.arange(600) // 60), None),  # a clock that shows whole minutes
    ],
)
def test_gaps_bunches_and_slow_cameras_are_no_bursts(times, nominal):
    assert not find_bursts(times, nominal)


@pytest.mark.parametrize("offsets", [(0, 0, 0), (0.3, 0.05, 0.2)])
def test_a_clock_that_begins_anew_parts_bursts_without_a_start(offsets):
    times = np.add.outer(offsets, 0.01 * np.arange(100)).ravel()
    times[1:][times[1:] == 0] = np.nan  # as the readers take a 0 amid the stamps
    bursts = find_bursts(times)
    assert [(b.frames.start, b.start) for b in bursts] == [(0, None), (100, None), (200, None)]


@pytest.fixture
def lapse(tmp_path):
    times = burst_times(4, 250) + np.repeat([0.3, 0.1, 0.4, 0.2], 250)
    metadata = {"axes": "TYX", "TimeIncrement": 0.01, "Plane": {"DeltaT": times.tolist()}}
    tifffile.imwrite(tmp_path / "m.ome.tif", marked(0, 4, 250), metadata=metadata)
    return tmp_path / "m.ome.tif"


def test_the_whole_keeps_the_cameras_rate_and_says_that_it_is_a_mean(lapse):
    movie = ddm.open_movie(lapse)
    assert (movie.frame_interval, movie.shape[0]) == (0.01, 1000)
    assert movie.ticks[250] == 29_980 and codes(movie) == ["bursts-joined"]
    assert "4 separate recordings" in warned(movie, "bursts-joined")


def test_a_burst_is_a_movie_like_any_other(lapse):
    movie = ddm.open_movie(lapse, axes={"burst": 2})
    assert (movie.frame_interval, movie.ticks, movie.warnings) == (0.01, None, ())
    assert np.unique(np.asarray(movie.data)).tolist() == [2] and movie.shape[0] == 250
    assert ddm.open_movie(lapse, **movie.source["options"]).frames.read(0, 1).max() == 2
    assert np.unique(np.asarray(describe(lapse, axes={"burst": 3}).data)).tolist() == [3]
    unstamped = ddm.open_movie(lapse, axes={"burst": 1}, timestamps=False)
    assert unstamped.shape[0] == 250 and unstamped.frames.read(0, 1).max() == 1
    with pytest.raises(ddm.DDMError, match="burst chosen"):
        ddm.open_movie(lapse, axes={"burst": 4})


def stamp(seconds, form):
    return (datetime.datetime(2024, 5, 6, 23, 57) + datetime.timedelta(0, seconds)).strftime(form)


@pytest.mark.parametrize(
    "name",
    [
        lambda i, t: f"img_{stamp(t, '%Y%m%d_%H%M%S.%f')}",
        lambda i, t: f"img_{i:05}_{stamp(t, '%Y%m%d_%H%M%S')}",
        lambda i, t: f"img_{i:04}_{round(1000 * t)}ms",
        lambda i, t: f"img_{round(t * 10):06}",
    ],
)
def test_the_names_of_frames_show_pauses_too(name, tmp_path):
    for index, (time, frame) in enumerate(
        zip(burst_times(3, 40, interval=0.1), marked(0, 3, 40), strict=True)
    ):
        tifffile.imwrite(tmp_path / f"{name(index, time)}.tif", frame)
    assert warned(ddm.open_movie(tmp_path), "bursts-joined")
    movie = ddm.open_movie(tmp_path, axes={"burst": 1})
    assert movie.shape[0] == 40 and np.unique(np.asarray(movie.data)).tolist() == [1]
