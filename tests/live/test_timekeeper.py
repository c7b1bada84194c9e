import numpy as np
import pytest

from napari_ddm.live.sources.timekeeper import Shot, Timekeeper

INTERVAL = 0.0103


def placed(times, numbers=None):
    """Return the keeper, and the index and tick of each frame that it released."""
    keeper, found = Timekeeper(), []
    for index, time in enumerate(times):
        keeper.add(Shot(index, index if numbers is None else numbers[index], 1e9 + time))
        found += keeper.release()
        if keeper.has_new_rate:
            break
    return keeper, *np.transpose(found + keeper.release(everything=True))


def delays(kind, ticks, rng):
    if kind == "bunched":  # the driver hands over four frames at a time
        return (3 - ticks % 4) * INTERVAL + 1e-5 * (ticks % 4)
    late = rng.exponential(0.1 * INTERVAL, len(ticks))
    if kind == "hiccups":  # the computer is busy for 80 ms now and then
        late[137:1100:211] += 0.08
    return late


@pytest.mark.parametrize("kind", ["jitter", "hiccups", "bunched"])
def test_late_stamps_are_no_gaps(kind):
    truth = np.arange(1200)
    times = np.maximum.accumulate(truth * INTERVAL + delays(kind, truth, np.random.default_rng(0)))
    keeper, _, ticks = placed(times)
    np.testing.assert_array_equal(ticks, truth)
    assert keeper.interval == pytest.approx(INTERVAL, rel=1e-3)
    assert not keeper.is_uneven


@pytest.mark.parametrize("numbered", ["by the camera", "on arrival", "anew every 200"])
@pytest.mark.parametrize("seed", range(4))
def test_lost_frames_become_gaps_of_the_right_length(numbered, seed):
    rng = np.random.default_rng(seed)
    truth = np.cumsum(1 + (rng.random(1200) < 0.02) * rng.choice([1, 2, 7, 40], 1200))
    truth -= truth[0]
    arrival = np.arange(1200)
    numbers = {"by the camera": truth, "on arrival": arrival, "anew every 200": arrival % 200}
    times = truth * INTERVAL + rng.uniform(0, 0.2 * INTERVAL, 1200)
    keeper, index, ticks = placed(times, numbers[numbered])
    assert len(index) == 1200
    np.testing.assert_array_equal(ticks, truth)
    assert keeper.interval == pytest.approx(INTERVAL, rel=1e-3)


@pytest.mark.parametrize("factor", [0.5, 0.9, 1.1, 2, 3.3])
def test_a_new_rate_is_noticed_within_seconds(factor):
    steps = np.r_[np.full(400, INTERVAL), np.full(int(3 / INTERVAL / factor), factor * INTERVAL)]
    keeper, _, _ = placed(np.cumsum(steps))
    assert keeper.has_new_rate


def test_a_wandering_rate_is_warned_of_and_keeps_true_time_on_average():
    steps = INTERVAL * (1 + 0.1 * np.sin(np.arange(1500) / 30))
    keeper, index, ticks = placed(times := np.cumsum(steps))
    assert keeper.is_uneven and len(index) == 1500
    assert ticks[-1] * keeper.interval == pytest.approx(times[-1] - times[0], rel=0.01)


def stamped(kind, true, rng):
    index = np.arange(len(true))
    if kind == "bunches":
        return true[np.minimum(index | 7, index[-1])] + 3e-4 * (index % 8)
    if kind == "polled":
        looks = np.cumsum(0.05 * rng.uniform(0.7, 1.3, 2000))
        return looks[np.searchsorted(looks, true)] + 1e-6 * index
    return np.round(np.floor(true * 64) / 64, 3)


@pytest.mark.parametrize("kind", ["bunches", "polled", "Windows' timer"])
@pytest.mark.parametrize("fps", [25, 60, 62, 100])
@pytest.mark.parametrize("lost", [0, 20])
def test_coarse_stamps_give_the_cameras_rate_and_its_long_gaps(kind, fps, lost):
    truth = np.arange(10 * fps) + lost * (np.arange(10 * fps) >= 5 * fps)
    keeper, index, ticks = placed(stamped(kind, 0.123 + truth / fps, np.random.default_rng(fps)))
    assert keeper.interval * fps == pytest.approx(1, abs=0.005) and not keeper.is_uneven
    assert index[-1] == len(truth) - 1 and abs(ticks[-1] - truth[-1]) <= (2 if lost else 0)
