import io
import json
import os
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_ddm as ddm
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.live.sources import arrivals
from napari_ddm.live.sources.folder import WatchedFolder
from napari_ddm.live.sources.source import Frame

from warned import warned


def image(number, side=16):
    return np.random.default_rng(number).integers(1, 999, (side, side), "u2")


def tiff_bytes(pixels, **options):
    tifffile.imwrite(content := io.BytesIO(), pixels, **options)
    return content.getvalue()


class Watch:
    """A watched folder on a clock that the test turns."""

    def __init__(self, folder, pixel_size=0.5, frame_interval=0.01):
        self.folder, self.now, self.frames, self.movies = folder, 0.0, [], []
        self.source = WatchedFolder(folder, pixel_size, frame_interval, clock=lambda: self.now)

    def write(self, numbers, pattern="frame{}.tif", side=16):
        for number in numbers:
            Image.fromarray(image(number, side)).save(self.folder / pattern.format(number))

    def wait(self, seconds):
        for _ in range(round(seconds / 0.25)):
            self.now += 0.25
            for item in self.source.read():
                (self.frames if isinstance(item, Frame) else self.movies).append(item)

    def assert_got(self, numbers, first=0, step=1):
        assert [frame.tick for frame in self.frames] == [(n - first) // step for n in numbers]
        for frame, number in zip(self.frames, numbers, strict=True):
            np.testing.assert_array_equal(frame.pixels, image(number))


@pytest.fixture
def watch(tmp_path):
    return Watch(tmp_path)


@pytest.fixture
def begun(watch):
    watch.write(range(10))
    while not watch.frames:
        watch.wait(0.25)
    watch.assert_got(range(10))
    return watch


@pytest.mark.parametrize("pattern", ["frame{}.tif", "2027-01-05 cam2_{:05}.png", "{}.TIFF"])
def test_frames_come_in_the_order_of_their_numbers_with_gaps(watch, pattern):
    numbers = [n for n in range(95, 295) if n not in (99, 170, 171)]
    for part in np.array_split(numbers, 7):
        watch.write(part[::-1], pattern)
        watch.wait(0.25)
    watch.wait(4)
    watch.assert_got(numbers, first=95)


def test_what_was_there_before_is_left_alone(tmp_path):
    Watch(tmp_path).write(range(30))
    tifffile.imwrite(tmp_path / "old.tif", np.stack([image(n) for n in range(9)]))
    watch = Watch(tmp_path)
    watch.write(range(30, 50))
    watch.wait(10)
    watch.assert_got(range(30, 50), first=30)
    assert not watch.movies


@pytest.mark.parametrize("way", ["empty", "cut short", "at full size", "renamed"])
def test_a_half_written_frame_is_waited_for(begun, way):
    whole, path = tiff_bytes(image(10)), begun.folder / "frame10.tif"
    half = {"empty": b"", "at full size": whole[:-200] + bytes(200)}.get(way, whole[:-200])
    (path.with_suffix(".tmp") if way == "renamed" else path).write_bytes(half)
    begun.wait(0.5 if way == "renamed" else 8)
    begun.assert_got(range(10))
    path.write_bytes(whole)
    begun.wait(1)
    begun.assert_got(range(11))


def test_a_frame_may_be_overtaken_but_one_that_stays_broken_becomes_a_gap(begun):
    (begun.folder / "frame13.tif").write_bytes(tiff_bytes(image(13))[:-200])
    begun.write([11, 12, 14])
    begun.wait(1)
    begun.write([10])
    begun.wait(4)
    begun.assert_got([*range(13), 14])


def test_a_frame_that_was_finished_while_we_were_busy_is_not_given_up(begun):
    (begun.folder / "frame10.tif").write_bytes(b"")
    begun.write([11])
    begun.wait(0.25)
    begun.write([10])
    begun.now += 3
    begun.wait(1)
    begun.assert_got(range(12))


def test_only_one_channel_is_followed(watch):
    for start in range(0, 120, 5):
        watch.write(range(start, start + 5), "img_channel0_time{:04}.tif")
        for number in range(start, start + 5):
            tifffile.imwrite(watch.folder / f"img_channel1_time{number:04}.tif", image(999))
        watch.wait(0.25)
    watch.wait(1)
    watch.assert_got(range(120))


@pytest.mark.parametrize(
    ("numbers", "pattern", "side", "cause"),
    [
        (range(10, 30), "frame{}.tif", 24, "size changed"),
        (range(20), "second{}.tif", 16, "paused"),
        (range(10, 30), "frame{}.tif", 16, "paused"),
        (range(20), "frame{}.tif", 16, "paused"),
    ],
)
def test_a_new_recording_is_a_new_stream(begun, numbers, pattern, side, cause):
    first, begun.frames = begun.frames[0].stream, []
    begun.wait(0 if side != 16 else 4)
    begun.write(numbers, pattern, side)
    begun.wait(6)
    assert [frame.tick for frame in begun.frames] == list(range(20))
    (stream,) = {frame.stream for frame in begun.frames}
    assert stream is not first and cause in stream.cause
    assert bool(warned(stream, "frame-size-changed")) == (side != 16)


def test_a_backlog_is_skipped_and_leaves_a_gap(begun):
    begun.write(range(10, 300))
    begun.wait(0.5)
    begun.now += 20
    begun.write(range(300, 310))
    begun.wait(2)
    ticks = [frame.tick for frame in begun.frames]
    assert len(ticks) < 200 and ticks[-10:] == list(range(300, 310))
    begun.assert_got(ticks)


def test_timestamps_give_the_rate_and_show_frames_that_the_camera_lost(tmp_path):
    watch, truth = Watch(tmp_path, frame_interval=None), np.r_[:100, 103:200]
    for number, tick in enumerate(truth.tolist()):
        tags = [(51123, "s", 0, json.dumps({"ElapsedTime-ms": 12.5 * tick}), True)]
        tifffile.imwrite(tmp_path / f"img_{number:09}.tif", image(tick), extratags=tags)
    watch.wait(6)
    watch.assert_got(truth)
    assert watch.frames[0].stream.frame_interval == pytest.approx(0.0125)


def test_calibration_is_never_guessed(tmp_path):
    watch = Watch(tmp_path, pixel_size=None)
    watch.write(range(10))
    with pytest.raises(ddm.DDMError, match="no pixel size"):
        watch.wait(3)


def test_a_movie_is_reported_once_and_only_when_it_is_finished(watch):
    whole = tiff_bytes(np.stack([image(n, 64) for n in range(40)]), imagej=True)
    with (watch.folder / "movie_001.tif").open("wb", buffering=0) as file:
        for start in range(0, len(whole), 40_000):
            watch.wait(8 if start == 80_000 else 2)
            assert not watch.movies
            file.write(whole[start : start + 40_000])
    np.save(watch.folder / "movie_002.npy", np.ones((9, 8, 8)))
    tifffile.imwrite(watch.folder / "snapshot.tif", image(1))
    (watch.folder / "notes.txt").write_text("wild type")
    watch.wait(80)
    assert sorted(path.name for path in watch.movies) == ["movie_001.tif", "movie_002.npy"]
    assert not watch.frames


def test_numbered_movies_are_not_taken_for_frames(watch):
    for number in range(10):
        tifffile.imwrite(watch.folder / f"run{number}.tif", np.stack([image(n) for n in range(9)]))
    watch.wait(8)
    assert len(watch.movies) == 10 and not watch.frames


def test_a_new_folder_of_frames_is_a_movie(watch):
    (inner := watch.folder / "sample_1" / "Default").mkdir(parents=True)
    watch.wait(20)
    for start in range(0, 40, 10):
        watch.write(range(start, start + 10), "sample_1/Default/img{}.tif")
        watch.wait(3)
    assert not watch.movies
    watch.wait(20)
    assert watch.movies == [inner.resolve()]


def test_a_movie_that_stays_broken_is_handed_on_in_the_end(watch):
    (watch.folder / "broken.npy").write_bytes(b"\x93NUMPY")
    watch.wait(30)
    assert not watch.movies
    watch.wait(40)
    assert [path.name for path in watch.movies] == ["broken.npy"]


def test_a_folder_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(ddm.DDMError, match="can't be read"):
        WatchedFolder(tmp_path / "absent")


def test_another_program_fills_stalls_changes_size_and_takes_the_folder_away(
    tmp_path, start, acquisition, monkeypatch
):
    monkeypatch.setattr(arrivals, "_PATIENCE_S", 0.5)
    (folder := tmp_path / "camera").mkdir()
    running = start(WatchedFolder(folder, 0.5, 0.01))
    acquisition(folder, 0, 150, 32).wait()
    running.until_frames(150)
    running.until_warned("frames-stopped")
    live = running.live.feed.dicf()
    saved = ddm.compute_dicf(ddm.open_movie(folder, 0.5, 0.01), live.settings)
    np.testing.assert_allclose(live.g, saved.g, rtol=1e-5)

    acquisition(folder, 150, 120, 24).wait()
    running.until(lambda live: live.feed.pixels.shape == (24, 24) and live.feed.frames == 120)
    shutil.rmtree(folder)
    outcome = running.future.result(60)
    assert "has gone" in str(outcome.problem)
    assert outcome.dicf.recording.shape == (120, 24, 24)


def test_stopping_leaves_the_other_program_writing(tmp_path, start, acquisition, wait_until):
    running = start(WatchedFolder(tmp_path, 0.5, 0.01))
    program = acquisition(tmp_path, 0, 10_000, 16)
    running.until(lambda live: live.readings)
    outcome = running.stop()
    assert outcome.problem is None and running.live.feed.skipped == 0
    count = len(list(tmp_path.iterdir()))
    wait_until(lambda: len(list(tmp_path.iterdir())) > count)
    assert program.poll() is None


@pytest.mark.parametrize("kind", ["Micro-Manager", "OME", "names"])
def test_frames_come_live_wherever_their_times_are_kept(kind, tmp_path):
    watch = Watch(tmp_path, frame_interval=None)
    for number in range(150):
        seconds, name = 0.02 * number, f"img_channel000_position000_time{number:09}_z000"
        info = json.dumps({"ElapsedTime-ms": 1000 * seconds})
        options = {
            "Micro-Manager": {"imagej": True, "metadata": {"Info": info}},
            "OME": {"ome": True, "metadata": {"axes": "YX", "Plane": {"DeltaT": [seconds]}}},
        }.get(kind, {})
        name = f"img_20240506_1200{seconds:06.3f}" if kind == "names" else name
        tifffile.imwrite(tmp_path / f"{name}.tif", image(number), **options)
    watch.wait(6)
    watch.assert_got(range(150))
    assert watch.frames[0].stream.frame_interval == pytest.approx(0.02)


def stack(numbers):
    return np.stack([image(number) for number in numbers])


def test_a_movie_is_found_at_any_depth_of_old_and_new_folders(tmp_path):
    (tmp_path / "old" / "wt").mkdir(parents=True)
    tifffile.imwrite(tmp_path / "old/wt/before.tif", stack(range(9)))
    watch, paths = Watch(tmp_path), ["old/wt/a.tif", "new/x/y/b.tif", "new/x/y/c.tif"]
    for path in map(tmp_path.joinpath, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(path, stack(range(9)))
        watch.wait(9)
    assert watch.movies == [(tmp_path / path).resolve() for path in paths]


@pytest.mark.parametrize("name", ["m.tif", "deep/er/m.tif"])
def test_a_movie_that_pauses_and_is_renamed_ends_as_one_whole_sample(watch, name):
    (path := watch.folder / name).parent.mkdir(parents=True, exist_ok=True)
    experiment = Workspace()
    for numbers in (range(10), range(10, 40), None):
        if numbers is None:
            path.rename(path.with_stem("wt"))
        for number in numbers or ():
            tifffile.imwrite(path, image(number), append=True, metadata=None)
        watch.wait(12)
        experiment.renew(open_samples([watch.movies.pop()]))
    experiment.inspect()
    (sample,) = experiment.samples
    assert (sample.name, sample.inputs[0].header.shape[0], watch.movies) == ("wt.tif", 40, [])


def test_a_movie_that_is_made_at_full_size_is_waited_for(watch):
    frames = tifffile.memmap(watch.folder / "m.tif", shape=(40, 16, 16), dtype="u2")
    frames[:10] = stack(range(10))
    del frames
    watch.wait(30)
    assert not watch.movies
    tifffile.imwrite(watch.folder / "m.tif", stack(range(40)))
    watch.wait(8)
    assert len(watch.movies) == 1


def test_a_share_that_lists_its_files_late_breaks_no_series(watch):
    """What was written over 10 s shows up all at once."""
    for first in range(0, 400, 100):
        watch.write(range(first, first + 100))
        for number in range(first, first + 100):
            os.utime(watch.folder / f"frame{number}.tif", (1e9 + number / 10,) * 2)
        watch.wait(10)
    watch.assert_got(range(400))
    assert len({frame.stream for frame in watch.frames}) == 1
