"""SER files and the videos of phones, built from the formats' descriptions."""

import struct

import av
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import napari_ddm as ddm
from napari_ddm.movie.clips import list_clips

from warned import codes, warned

NOON = np.datetime64("2024-05-06T12:00:00")
TICKS = int((NOON - np.datetime64("0001-01-01")) / np.timedelta64(1, "s")) * 10**7
SMOOTH = (4096 * gaussian_filter(np.random.default_rng(0).random((12, 20, 24)), 1)).astype("u2")


def ser(path, frames, bits, flag=0, count=None, times=()):
    colour = 100 if frames.ndim == 4 else 0
    count, height, width = len(frames) if count is None else count, *frames.shape[1:3]
    head = b"LUCAM-RECORDER" + struct.pack("<7i", 0, colour, flag, width, height, bits, count)
    stamps = np.array([TICKS + round(time * 1e7) for time in times], "<i8")
    path.write_bytes(
        head + bytes(120) + struct.pack("<2q", 0, 0) + frames.tobytes() + stamps.tobytes()
    )
    return path


@pytest.mark.parametrize("flag", [0, 1])
@pytest.mark.parametrize("order", "<>")
def test_ser_is_read_in_its_true_byte_order_whatever_the_flag(order, flag, tmp_path, assert_frames):
    ticks = np.delete(np.arange(13), 5)
    path = ser(tmp_path / "a.ser", SMOOTH.astype(f"{order}u2"), 12, flag, times=0.02 * ticks)
    assert_frames(movie := ddm.open_movie(path), SMOOTH)
    assert movie.frame_interval == pytest.approx(0.02) and movie.ticks.tolist() == ticks.tolist()
    assert movie.saturation == 4095
    assert np.datetime64(int(list_clips(path, {})[0].started), "s") == NOON


def test_ser_in_colour_or_broken_off(tmp_path, assert_frames):
    grey = (SMOOTH // 16).astype("u1")
    colour = ser(tmp_path / "a.ser", np.stack([grey] * 3, -1), 8)
    assert_frames(ddm.open_movie(colour), grey)
    assert_frames(ddm.open_movie(ser(tmp_path / "b.ser", grey, 8, count=0)), grey)
    movie = ddm.open_movie(ser(tmp_path / "c.ser", grey, 8, count=20))
    assert movie.shape[0] == 12 and movie.frame_interval is None and warned(movie, "truncated")


def video(path, rate, **tags):
    with av.open(str(path), "w", options={"movflags": "use_metadata_tags"} if tags else {}) as file:
        file.metadata.update(tags)
        stream = file.add_stream("mpeg4", rate=rate, width=24, height=20)
        for frame in (SMOOTH // 16).astype("u1"):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        file.mux(stream.encode())
    return path


def box(kind, *parts):
    return struct.pack(">I", 8 + sum(map(len, parts))) + kind + b"".join(parts)


def as_android(path, filmed):
    """Add the keys as Android's MPEG4Writer does: a float, in a QuickTime "meta" within "moov"."""
    keys = box(b"keys", struct.pack(">2I", 0, 1), box(b"mdta", b"com.android.capture.fps"))
    value = box(struct.pack(">I", 1), box(b"data", struct.pack(">2If", 23, 0, filmed)))
    meta = box(b"meta", box(b"hdlr", bytes(8), b"mdta", bytes(13)), keys, box(b"ilst", value))
    data = path.read_bytes()
    start = data.rindex(b"moov") - 4
    path.write_bytes(data[:start] + box(b"moov", data[start + 8 :], meta))
    return path


@pytest.mark.parametrize(
    ("played", "filmed", "true"), [(30, 240, 240), (30, 2, 2), (240, 240, 240), (15, 30, 15)]
)
@pytest.mark.parametrize("writer", ["android", "ffmpeg"])
def test_a_phone_states_the_rate_at_which_it_filmed(played, filmed, true, writer, tmp_path):
    tags = {"com.android.capture.fps": f"{filmed:f}"} if writer == "ffmpeg" else {}
    path = video(tmp_path / "a.mp4", played, **tags)
    movie = ddm.open_movie(path if tags else as_android(path, filmed))
    assert movie.frame_interval == pytest.approx(1 / true, rel=1e-3)
    assert ("slow-motion" in codes(movie)) == (played != true)


def test_a_video_is_dated_by_its_header(tmp_path):
    path = video(tmp_path / "a.mov", 30, creation_time="2024-05-06T12:00:00Z")
    assert np.datetime64(int(list_clips(path, {})[0].started), "s") == NOON
    assert list_clips(video(tmp_path / "b.mov", 30), {})[0].started is None
