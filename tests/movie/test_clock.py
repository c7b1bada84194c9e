import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_ddm.movie.clock import Known, fit_clock

SEEDS = range(10)


@pytest.mark.parametrize("count", [30, 2000])
@pytest.mark.parametrize("jitter", [0, 0.02, 0.1])
@pytest.mark.parametrize("lost", [0, 0.02, 0.3])
def test_dropped_frames_are_found_under_jitter(count, jitter, lost):
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        ticks = np.flatnonzero(random.random(count) >= lost)
        clock = fit_clock(1e5 + 0.0123 * (ticks + random.normal(0, jitter, len(ticks))))
        assert_array_equal(clock.ticks, ticks - ticks[0])
        assert clock.interval == pytest.approx(0.0123, rel=1e-6 + 10 * jitter / count)


@pytest.mark.parametrize("missing", [[1], [9998], [5000], range(200, 900), range(49, 9999, 50)])
def test_single_long_and_regular_gaps_are_found(missing):
    ticks = np.delete(np.arange(10_000), missing)
    jitter = np.random.default_rng(0).normal(0, 0.05, len(ticks))
    assert_array_equal(fit_clock(0.01 * (ticks + jitter)).ticks, ticks)


def late_stamps(random):
    delays = (random.random(1000) < 0.02) * random.uniform(0.5, 3, 1000)
    return np.maximum.accumulate(np.arange(1000) + delays) * 0.02


UNBROKEN = {
    "strong jitter": lambda random: 0.02 * (np.arange(1000) + random.uniform(-0.45, 0.45, 1000)),
    "late stamps": late_stamps,
    "delivered in bursts": lambda random: 0.08 * (np.arange(1000) // 4) + random.random(1000) / 1e4,
    "windows timer": lambda random: np.floor((0.02 * np.arange(1000) + random.random()) * 64) / 64,
    "free-running loop": lambda random: np.cumsum(random.normal(0.02, 0.001, 1000)),
}


@pytest.mark.parametrize("kind", UNBROKEN)
def test_jitter_makes_no_false_gaps(kind):
    for seed in SEEDS:
        clock = fit_clock(UNBROKEN[kind](np.random.default_rng(seed)))
        assert_array_equal(clock.ticks, np.arange(1000))
        assert clock.interval == pytest.approx(0.02, rel=0.01)


@pytest.mark.parametrize("rate", [24, 400, 800, 1500])
def test_stamps_in_whole_milliseconds_make_no_false_gaps(rate):
    clock = fit_clock(np.round(np.arange(2000) / rate, 3))
    assert clock.ticks[-1] == 1999
    assert clock.interval == pytest.approx(1 / rate, rel=1e-3)


@pytest.mark.parametrize("second_rate", [1.3, 1.5, 2.6])
def test_a_change_of_rate_fits_no_clock(second_rate):
    assert fit_clock(np.cumsum([1.0] * 500 + [second_rate] * 500)) is None


def test_random_times_fit_no_clock():
    for seed in SEEDS:
        assert fit_clock(np.cumsum(np.random.default_rng(seed).exponential(1, 3000))) is None


def fetched(times, poll, service, random):
    """Return when a PC that looks about every `poll` fetched the frames, one after another."""
    looks = np.cumsum(poll * random.uniform(0.7, 1.3, int(1.5 * times[-1] / poll) + 20))
    stamps = looks[np.searchsorted(looks, times)]
    queue = np.cumsum(service * random.uniform(0.7, 1.3, len(times)))
    return queue + np.maximum.accumulate(stamps - queue)


def random_recording(random):
    """Return the stamps, the true interval and ticks, and what was asked of the camera."""
    count, interval = random.choice([60, 300, 1200]), np.exp(random.uniform(-6.9, -2.3))
    kept = random.random(count) >= random.choice([0, 0, 0, 0.002, 0.02, 0.2])
    start = random.integers(count // 10, count // 2)
    kept[start : start + random.choice([0, 0, 1, 3, count // 5])] = False
    ticks = np.flatnonzero(kept) - np.argmax(kept)
    times = (
        1
        + random.random()
        + interval * (ticks + random.normal(0, random.choice([0, 0.02, 0.1, 0.2]), len(ticks)))
    )
    if random.random() < 0.5:
        poll, service = (
            interval * np.exp(random.uniform(-0.7, 3.9)),
            interval * random.choice([0, 0.05, 0.3]),
        )
        times = fetched(np.sort(times), poll, service, random)
    if timer := random.choice([0, 0, 1e-3, 1 / 64]):
        times = np.floor(times / timer) * timer
    return times, interval, ticks, random.choice([None, interval, interval / 20])


def test_a_clock_is_right_or_says_that_it_cannot_tell():
    told = 0
    for seed in range(150):
        times, interval, ticks, nominal = random_recording(np.random.default_rng(seed))
        clock = fit_clock(times, nominal)
        if clock is None or clock.known is Known.MEAN:
            continue
        told += 1
        assert clock.interval == pytest.approx(interval, rel=0.01), seed
        # The warning for a clock that is only counted says that its gaps are not exact.
        assert abs(clock.ticks[-1] - ticks[-1]) <= 1, seed
        if clock.known is Known.TICKS:
            assert_array_equal(clock.ticks, ticks, str(seed))
    # Saying "cannot tell" is no way to pass; a third of these movies have only 60 frames.
    assert told > 60


@pytest.mark.parametrize("poll", [0.012, 0.05, 0.25])
@pytest.mark.parametrize("missing", [[], [400], range(300, 400)])
def test_true_gaps_are_found_among_bunches_to_within_a_bunch(poll, missing):
    ticks = np.delete(np.arange(1000), missing)
    clock = fit_clock(fetched(0.01 * ticks, poll, 5e-4, np.random.default_rng(0)))
    assert clock.interval == pytest.approx(0.01, rel=1e-3)
    assert (clock.ticks[-1], clock.known) == (999, Known.COUNT)
    assert np.count_nonzero(clock.ticks != ticks) <= 3 * poll / 0.01
