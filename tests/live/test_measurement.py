import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.estimate import Estimate
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.jobs import Job
from napari_ddm.live import measurement
from napari_ddm.live.feed import Feed
from napari_ddm.live.reading import Reading, advice
from napari_ddm.live.refitting import Follower
from napari_ddm.live.sources.simulator import SimulatedCamera
from napari_ddm.live.sources.source import Frame, Stream

from warned import warned


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture(autouse=True)
def quick_updates(monkeypatch):
    monkeypatch.setattr(measurement, "_UPDATE_S", 0.05)


def camera(clock, **options):
    return SimulatedCamera("swimmers", clock, size=128, cells=2000, speed=20, **options)


def run_to(running, clock, seconds):
    running.until(lambda live: live.elapsed)
    clock.now = seconds + 1e-6
    running.until(lambda live: live.readings and live.readings[-1].time > seconds - 1e-3)
    return running.live.readings[-1]


def test_a_speed_that_halves_shows_within_two_window_lengths(start):
    source = camera(clock := Clock())
    running = start(source, Recipe("swimmers"), last=3)
    began = run_to(running, clock, 3).time - 3
    assert running.live.readings[-1].main.value == pytest.approx(20, rel=0.05)
    source.speed = 10
    speeds = [run_to(running, clock, 3 + later).main for later in (1.5, 3.5)]
    assert speeds[1].value == pytest.approx(10, rel=0.05)
    assert running.live.readings[-1].time - began < 3 + 2 * 3

    outcome = running.stop()
    course = outcome.course.parameters["speed"].value
    assert course[-1] == speeds[1].value and np.nanmax(course) > 19
    sample = outcome.sample(Recipe("swimmers"))
    kept = SampleWork(sample).measure(Job(), "fit").estimates["speed"]
    assert kept.value == pytest.approx(speeds[1].value, abs=kept.error / 2)


def test_frames_that_were_not_kept_up_with_are_counted_and_leave_the_clock_true(start):
    running = start(camera(clock := Clock()), Recipe("swimmers"))
    run_to(running, clock, 3)
    reading = run_to(running, clock, 10)
    feed = running.live.feed
    assert feed.skipped > 400 and feed.frames + feed.skipped == 1000
    assert reading.main.value == pytest.approx(20, rel=0.05)
    assert warned(running.live, "frames-skipped")


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"bit_depth": 8}, "saturated"),
        ({"drift": (0, 15)}, "drift-allowed-for"),
        ({"frame_interval": 0.4}, "frame-rate-too-slow"),
        ({"cell_signal": 0, "background": 100, "shot_noise": True}, "no-signal"),
        ({"cell_signal": 0}, "frames-blank"),
    ],
)
def test_what_can_still_be_mended_is_warned_of(start, options, code):
    source = camera(clock := Clock(), **options)
    running = start(source, Recipe("swimmers"))
    running.until(lambda live: live.elapsed)
    for frames in range(8, 301, 8):
        clock.now = frames * options.get("frame_interval", 0.01)
        running.until(lambda live: live.feed and live.feed.seconds > 0.95 * clock.now - 0.5)
    running.until_warned(code)


def test_restarting_forgets_the_frames_so_far(start):
    running = start(camera(clock := Clock()), Recipe("swimmers"))
    run_to(running, clock, 2)
    running.live.restart(None)
    assert run_to(running, clock, 3.5).seconds == pytest.approx(1.5)


def test_region_binning_and_spoiled_frames_are_treated_as_in_a_saved_movie():
    frames = 100 + np.cumsum(np.random.default_rng(0).normal(size=(80, 40, 50)), axis=0)
    frames[20], frames[40], frames[60, 9, 9] = 0, frames[39], np.nan
    part, stream = {"region": [4, 36, 8, 44], "binning": 2}, Stream("test", 0.5, 0.1)
    feed = Feed(Frame(frames[0], 5, stream), Recipe(selection=part), None, 0)
    for tick, pixels in enumerate(frames, 5):
        feed.add(Frame(pixels, tick, stream))
    live = feed.dicf()
    movie = ddm.open_movie(frames, 0.5, 0.1).select(**part, exclude=[20, 40, 60])
    saved = ddm.compute_dicf(movie, live.settings)
    assert (feed.frames, feed.spoiled, feed.skipped) == (77, 3, 0)
    np.testing.assert_allclose(live.g, saved.g, rtol=1e-5)
    np.testing.assert_allclose(live.k, saved.k)


def test_a_following_fit_finds_what_a_full_one_does_after_a_sudden_change():
    follow = Follower(Recipe("swimmers"))
    for speed in (30, 8):
        dicf = ddm.compute_dicf(ddm.simulate("swimmers", speed=speed, size=128, frames=400))
        quick, full = follow(dicf, Job()), ddm.fit(dicf, "swimmers", ranges=False)
        for name in ("speed", "motile_fraction"):
            expected = full.parameters[name]
            assert abs(quick.parameters[name].value - expected.value) < expected.error / 3


@pytest.mark.parametrize(
    ("error", "lasting", "last", "words"),
    [
        (0.1, 0, None, "known to ±1% or better"),
        (0.4, 0, None, "about 30 s more"),  # twice the error needs four times as long
        (0.4, 0, 10, "average over about 40 s"),
        (0.4, 0.16, None, "about 85 s more"),
        (0.4, 0.3, None, "more cells"),
    ],
)
def test_the_time_to_go_follows_from_the_error(error, lasting, last, words):
    speed = Estimate(20, error, "µm/s", True, "Speed", sampling_error=lasting)
    assert words in advice([Reading(10, 10, {"speed": speed}, ())], 0.01, last)


def test_the_advice_says_how_long_gives_a_run_time_that_is_still_loose():
    speed = Estimate(20, 0.1, "µm/s", True, "Speed")
    run_time = Estimate(1, 0.3, "s", False, "Run time", sampling_error=0.0)
    reading = Reading(5, 5, {"speed": speed, "tau_run": run_time}, (), "tau_run")
    assert advice([reading], 0.01, None).endswith("about 20 s would give the run time to 15%.")
