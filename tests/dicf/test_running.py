import gc
import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import napari_ddm as ddm
from napari_ddm.dicf.running.live_dicf import LiveDICF

from warned import warned


def wandering(shape, seed=0):
    return 1000 + np.cumsum(np.random.default_rng(seed).standard_normal(shape), axis=0)


def fed(frames, ticks=None, **options):
    running = LiveDICF(0.5, 0.1, **options)
    for index, frame in enumerate(frames):
        running.add(frame, tick=None if ticks is None else ticks[index])
    return running


def offline(frames, ticks=None, **options):
    movie = ddm.open_movie(frames, 0.5, 0.1)
    return ddm.compute_dicf(
        movie if ticks is None else replace(movie, ticks=ticks - ticks[0]), **options
    )


def assert_same(live, whole):
    np.testing.assert_allclose(live.g, whole.g, rtol=1e-5)
    np.testing.assert_allclose(live.k, whole.k)
    np.testing.assert_allclose(live.tau, whole.tau)
    np.testing.assert_array_equal(live.block_pairs.sum(axis=0), whole.block_pairs.sum(axis=0))
    assert live.recording.shape == whole.recording.shape


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    count=st.integers(60, 500),
    lags=st.sets(st.integers(2, 150), max_size=24),
    lost=st.sampled_from([0, 0.02, 0.4]),
    longest_gap=st.sampled_from([1, 30, 400]),
    last=st.sampled_from([None, 15.1, 16, 33.3]),
    every=st.integers(23, 300),
)
def test_equals_the_offline_dicf_of_the_same_frames_at_any_moment(
    count, lags, lost, longest_gap, last, every
):
    rng, frames = np.random.default_rng(count), wandering((count, 12, 17))
    gaps = (rng.random(count) < lost) * rng.integers(1, longest_gap + 1, count)
    gaps[every - 1 :: every] = 0
    ticks = 7 + np.cumsum(1 + gaps)
    running = LiveDICF(0.5, 0.1, lags=[1, *lags], last=last)
    for index, frame in enumerate(frames):
        running.add(frame, tick=ticks[index] if gaps[index] or index == 0 else None)
        if index % every == every - 1:
            live = running.dicf()
            start, stop = live.source["ticks"]
            assert stop == ticks[index] + 1
            if last is None or stop - ticks[0] <= last / 0.1:
                assert start == ticks[0]
            else:
                assert 15 / 16 * last / 0.1 - 1 < stop - start <= round(last / 0.1)
            kept = (ticks >= start) & (ticks < stop)
            paired = [lag for lag in (1, *lags) if np.isin(ticks[kept] + lag, ticks[kept]).any()]
            assert_same(live, offline(frames[kept], ticks[kept], lags=paired))


@pytest.mark.parametrize(
    "options",
    [{"window": "hann"}, {"k_range": (1, 4)}, {"correct_brightness": True}, {"mask_axes": True}],
)
def test_settings_mean_what_they_do_offline(options):
    frames = wandering((90, 20, 24)).astype(np.uint16)
    options |= {"lags": [1, 3, 40]}
    assert_same(fed(frames, **options).dicf(), offline(frames, **options))


def test_default_lags_reach_half_of_the_time_covered():
    frames = wandering((300, 16, 16))
    assert 120 < fed(frames).dicf().tau[-1] / 0.1 <= 150
    assert fed(frames[:2]).dicf().tau.tolist() == [0.1]
    assert fed(frames[:256], last=12.8).dicf().tau[-1] == pytest.approx(6.4)


def test_errors_and_checks_agree_with_the_offline_ones():
    movie = ddm.simulate("swimmers", frames=600, size=128, drift=(0, 12), bit_depth=8)
    running = LiveDICF(movie.pixel_size, movie.frame_interval, saturation=movie.saturation)
    for frame in movie.frames.read(0, 600):
        running.add(frame)
    live = running.dicf()
    whole = ddm.compute_dicf(movie, live.settings)
    assert live.recording.drift == pytest.approx(whole.recording.drift, abs=0.01)
    assert warned(live, "saturated")
    ours, theirs = (ddm.fit(d, "swimmers", ranges=False).parameters["speed"] for d in (live, whole))
    assert ours.value == pytest.approx(theirs.value, rel=0.005)
    assert ours.time_error == pytest.approx(theirs.time_error, rel=0.3)


def test_a_warning_leaves_with_the_frames_that_caused_it():
    frames = np.random.default_rng(0).normal(200, 10, (400, 32, 32))
    frames[:200] = frames[:200].clip(max=205)
    assert warned(fed(frames[:200], last=10).dicf(), "saturated")
    assert not fed(frames, last=10).dicf().warnings


@pytest.mark.parametrize("last", [None, 20])
def test_memory_does_not_grow_with_time(last):
    frames, running = wandering((97, 48, 48)), LiveDICF(0.5, 0.1, lags=[1, 9, 80], last=last)
    running.add(frames[-1])
    tracemalloc.start()
    try:
        used = []
        for count in (2200, 2200):
            for index in range(count):
                running.add(frames[index % len(frames)])
            gc.collect()
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert used[1] < 1.02 * used[0]


def test_a_buffer_that_the_camera_fills_again_does_no_harm():
    frames, buffer = wandering((50, 16, 16)), np.empty((16, 16))
    running = LiveDICF(0.5, 0.1, lags=[1, 5])
    for frame in frames:
        buffer[:] = frame
        running.add(buffer)
    buffer[:] = 0
    assert_same(running.dicf(), offline(frames, lags=[1, 5]))
    np.testing.assert_allclose(running.dicf().power, fed(frames, lags=[1, 5]).dicf().power)


@pytest.mark.parametrize("at", [0, 20])
@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.full((16, 16), np.nan), "NaN"),
        (np.zeros((16, 16, 3)), "one grey image"),
        (np.zeros((16, 16), complex), "real numbers"),
        (None, "one grey image"),
    ],
)
def test_a_refused_frame_becomes_a_gap(bad, cause, at):
    frames, running = wandering((50, 16, 16)), LiveDICF(0.5, 0.1, lags=[1, 5])
    for index, frame in enumerate(frames):
        if index == at:
            with pytest.raises(ddm.DDMError, match=cause):
                running.add(bad)
        else:
            running.add(frame)
    kept = np.delete(np.arange(50), at)
    assert_same(running.dicf(), offline(frames[kept], kept, lags=[1, 5]))


def test_misuse_names_its_cause():
    running = fed(wandering((3, 16, 16)), lags=[5])
    with pytest.raises(ddm.DDMError, match="Add more frames"):
        running.dicf()
    with pytest.raises(ddm.DDMError, match="Add more frames"):
        LiveDICF(1, 1).dicf()
    with pytest.raises(ddm.DDMError, match="does not come after 2"):
        running.add(np.ones((16, 16)), tick=2)
    with pytest.raises(ddm.DDMError, match=r"size \(16, 8\)"):
        running.add(np.ones((16, 8)))
    with pytest.raises(ddm.DDMError, match="longer time"):
        LiveDICF(1, 0.1, lags=[1, 50], last=5)
    with pytest.raises(ddm.DDMError, match="frame_interval"):
        LiveDICF(1, None)
    with pytest.raises(ddm.DDMError, match="memory budget"):
        fed(wandering((1, 64, 64)), lags=[1000], memory_gb=0.002)


def test_default_lags_shrink_to_the_memory_budget():
    frames = wandering((400, 64, 64))
    live = fed(frames, memory_gb=0.002).dicf()
    assert 16 < live.settings.lags[-1] < 0.002e9 / (8 * np.pi / 8 * 64**2)
    assert_same(live, offline(frames, lags=live.settings.lags))


def test_another_thread_may_ask_while_frames_arrive():
    frames, running, seen = wandering((600, 16, 16)), LiveDICF(0.5, 0.1, lags=[1, 7]), []
    for frame in frames[:30]:
        running.add(frame)
    feeder = threading.Thread(target=lambda: [running.add(frame) for frame in frames[30:]])
    feeder.start()
    while not seen or (feeder.is_alive() and len(seen) < 10):
        seen.append(running.dicf())
    feeder.join()
    for live in seen:
        assert_same(live, offline(frames[: live.recording.shape[0]], lags=[1, 7]))


def test_a_live_dicf_is_saved_and_loaded_like_any_other(tmp_path):
    live = fed(wandering((60, 16, 16))).dicf()
    ddm.save(live, tmp_path / "live.ddm.nc")
    loaded = ddm.load(tmp_path / "live.ddm.nc")
    assert_same(loaded, live)
    assert loaded.source == live.source
