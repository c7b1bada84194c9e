import io
import struct
import sys
import types
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

from napari_ddm.dicf.compute import compute_dicf
from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.video import reader as video
from napari_ddm.movie.opening import open_movie

from warned import warned

FRAMES = np.random.default_rng(0).integers(0, 256, (400, 16, 32), dtype=np.uint8)
LOSSY = {
    "h264.mp4": ("libx264", "yuv420p", {"g": "25", "x264-params": "b-adapt=0:scenecut=0"}),
    "open-gop.mov": ("libx264", "yuv420p", {"g": "25", "x264-params": "b-adapt=0:open-gop=1"}),
    "h264.avi": ("libx264", "yuv420p", {"g": "25", "x264-params": "b-adapt=0:scenecut=0"}),
    "mpeg4.avi": ("mpeg4", "yuv420p", {"bf": "2"}),
    "mjpeg.avi": ("mjpeg", "yuvj420p", {}),
}


def write(path, frames, codec, pixel_format, options=None, ticks=None, rate=50):
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=rate, options=dict(options or {}))
        stream.height, stream.width = frames.shape[1:]
        stream.pix_fmt = pixel_format
        for tick, image in zip(range(len(frames)) if ticks is None else ticks, frames, strict=True):
            kind = "gray" if image.dtype == np.uint8 else "gray16le"
            frame = av.VideoFrame.from_ndarray(image, format=kind)
            frame.pts, frame.time_base = int(tick), Fraction(1, rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


def decoded_in_order(path):
    capture, frames = cv2.VideoCapture(str(path)), []
    while (frame := capture.read()[1]) is not None:
        frames.append(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY))
    capture.release()
    return np.array(frames)


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [
        ("vidéo 1.AVI", "rawvideo", "gray"),
        ("a.avi", "rawvideo", "bgr24"),
        ("a.avi", "ffv1", "gray"),
        ("a.mov", "png", "rgb24"),
        ("a.avi", "png", "gray16be"),
        ("a.avi", "png", "ya8"),
        ("a.mkv", "ffv1", "gray16le"),
    ],
)
def test_lossless_videos_give_the_same_frames(
    tmp_path, pixels, assert_frames, name, codec, pixel_format
):
    frames = pixels if "16" in pixel_format else (pixels // 16).astype(np.uint8)
    assert_frames(open_movie(write(tmp_path / name, frames, codec, pixel_format)), frames)


@pytest.mark.parametrize("name", LOSSY)
@pytest.mark.parametrize("lost", [[], [3, 100, 101, 102, 250]], ids=["whole", "gapped"])
def test_random_access_equals_decoding_in_order(tmp_path, monkeypatch, name, lost):
    monkeypatch.setattr(video, "_KEPT_BYTES", 1)
    ticks = np.delete(np.arange(400), lost)
    path = write(tmp_path / name, FRAMES[ticks], *LOSSY[name], ticks=ticks)
    expected, movie = decoded_in_order(path), open_movie(path)
    assert movie.shape == expected.shape == FRAMES[ticks].shape
    assert movie.frame_interval == pytest.approx(0.02)
    for index in [len(ticks) - 1, 0, *np.random.default_rng(1).integers(0, len(ticks), 40)]:
        assert_array_equal(movie.frames.read(index, index + 1)[0], expected[index])
    # AVI has no presentation times, so with reordered frames a gap's place is not exact.
    if lost and name not in ("h264.avi", "mpeg4.avi"):
        assert_array_equal(movie.ticks, ticks)


def chunk(tag, data):
    return tag + struct.pack("<I", len(data)) + data


@pytest.mark.parametrize("bits", [8, 24, 32])
def test_bottom_up_bitmaps_as_cameras_write_them(tmp_path, assert_frames, bits):
    frames, ticks = FRAMES[:20, :, :30], np.delete(np.arange(22), [5, 6])
    slots = [b""] * 22
    for tick, frame in zip(ticks, frames, strict=True):
        rows = np.repeat(frame[::-1], bits // 8, axis=1)
        slots[tick] = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes()
    palette = np.repeat(np.arange(256 if bits == 8 else 0, dtype=np.uint8), 4).tobytes()
    stream = chunk(b"strh", b"vidsDIB " + struct.pack("<12I", 0, 0, 0, 1, 50, 0, 22, *[0] * 5))
    stream += chunk(b"strf", struct.pack("<IiiHH6I", 40, 30, 16, 1, bits, *[0] * 6) + palette)
    header = chunk(b"avih", struct.pack("<14I", 20_000, 0, 0, 0, 22, 0, 1, 0, 30, 16, *[0] * 4))
    lists = chunk(b"LIST", b"hdrl" + header + chunk(b"LIST", b"strl" + stream))
    lists += chunk(b"LIST", b"movi" + b"".join(chunk(b"00db", slot) for slot in slots))
    (tmp_path / "a.avi").write_bytes(chunk(b"RIFF", b"AVI " + lists))
    with av.open(str(tmp_path / "a.avi")) as container:
        assert_array_equal(next(container.decode()).to_ndarray(format="rgb24")[..., 0], frames[0])
    movie = open_movie(tmp_path / "a.avi")
    assert_frames(movie, frames)
    assert_array_equal(movie.ticks, ticks)
    assert movie.frame_interval == pytest.approx(0.02)


def as_imagej_writes(path, mode, compression=b"png "):
    """The layout of ImageJ's AVI_Writer, whose handler says DIB whatever the compression."""
    frames, depth, packets = FRAMES[:120], 3 if mode == "RGB" else 1, []
    for frame in frames:
        Image.fromarray(frame).convert(mode).save(packet := io.BytesIO(), "png")
        packets.append(packet.getvalue() if compression == b"png " else frame.tobytes()[:200])
    count, height, width = frames.shape
    table = b"".join(bytes([level] * 3 + [0]) for level in range(256 * (depth == 1)))
    bitmap = struct.pack("<IiiHH4s", 40, width, height, 1, 8 * depth, compression)
    bitmap += struct.pack("<5I", width * height * depth, 0, 0, len(table) // 4, 0) + table
    stream = chunk(
        b"strh", b"vidsDIB " + struct.pack("<12i", 0, 0, 0, 1, 50, 0, count, 0, -1, 0, 0, 0)
    )
    stream += chunk(b"strf", bitmap) + chunk(b"strn", b"ImageJ AVI     \0")
    main = struct.pack("<14I", 20_000, 0, 0, 16, count, 0, 1, 0, width, height, *[0] * 4)
    head = chunk(b"avih", main) + chunk(b"LIST", b"strl" + stream)
    head += chunk(b"JUNK", bytes(4096 - 32 - len(head)))
    body, index = b"movi", b""
    for packet in packets:
        index += b"00dc" + struct.pack("<3I", 16, len(body), len(packet))
        body += chunk(b"00dc", packet) + bytes(len(packet) % 2)
    lists = chunk(b"LIST", b"hdrl" + head) + chunk(b"LIST", body) + chunk(b"idx1", index)
    path.write_bytes(chunk(b"RIFF", b"AVI " + lists))
    return path


@pytest.mark.parametrize("mode", ["L", "P", "RGB"])
def test_png_frames_as_imagej_writes_them(tmp_path, monkeypatch, mode):
    monkeypatch.setattr(video, "_KEPT_BYTES", 1)
    movie = open_movie(as_imagej_writes(tmp_path / "a.avi", mode))
    assert movie.shape == (120, 16, 32) and movie.frame_interval == pytest.approx(0.02)
    for frame in (119, 3, 70, 69, 0):
        assert_array_equal(movie.frames.read(frame, frame + 1)[0], FRAMES[frame])


@pytest.mark.parametrize("codec", ["unknown", "zlib", "libsvtav1"])
def test_a_file_is_not_blamed_for_a_codec_that_is_lacking(tmp_path, codec):
    frames = np.tile(FRAMES[:12], (1, 4, 2))
    if codec == "unknown":
        path = as_imagej_writes(tmp_path / "a.avi", "L", b"QQ42")
    elif codec == "zlib":
        path = write(tmp_path / "a.avi", frames, codec, "bgr24")
    else:
        path = write(tmp_path / "a.mp4", frames, codec, "yuv420p")
    try:
        assert open_movie(path).frames.read(0, 12).shape == frames.shape
    except DDMError as error:  # which of these OpenCV has depends on the system
        assert "no working decoder" in str(error) and "damaged" not in str(error)


def test_threads_decode_each_frame_once(tmp_path, monkeypatch):
    path = write(tmp_path / "a.mp4", FRAMES, *LOSSY["h264.mp4"])
    decoded, advance = [], video._Video._advance
    monkeypatch.setattr(video._Video, "_advance", lambda *a: decoded.append(1) or advance(*a))
    frames = open_movie(path).frames
    assert len(decoded) == 1
    starts = np.arange(0, 400, 10).reshape(-1, 4)[:, ::-1].ravel()
    with ThreadPoolExecutor(3) as pool:
        blocks = dict(zip(starts, pool.map(lambda i: frames.read(i, i + 10), starts), strict=True))
    assert len(decoded) <= 401
    assert_array_equal(np.concatenate([blocks[i] for i in sorted(blocks)]), decoded_in_order(path))


def test_the_playback_rate_is_named_until_the_user_gives_the_cameras(tmp_path):
    path = write(tmp_path / "a.avi", FRAMES[:9], "ffv1", "gray")
    assert "playback rate" in warned(open_movie(path), "interval-unconfirmed")
    assert open_movie(path, frame_interval=0.001).warnings == ()


@pytest.mark.parametrize("codec", ["rawvideo", "ffv1"])
def test_a_truncated_video_gives_its_complete_frames_with_a_warning(tmp_path, codec):
    path = write(tmp_path / "a.avi", FRAMES, codec, "gray")
    path.write_bytes(path.read_bytes()[:100_000])
    movie = open_movie(path)
    assert warned(movie, "truncated")
    assert 100 < movie.shape[0] < 200
    assert_array_equal(movie.frames.read(0, movie.shape[0]), FRAMES[: movie.shape[0]])


def test_a_damaged_frame_is_named_and_can_be_excluded(tmp_path):
    path = write(tmp_path / "a.avi", FRAMES[:40], "png", "gray")
    parts = path.read_bytes().split(b"IDAT")
    parts[21] = b"oops" + parts[21][4:]
    path.write_bytes(b"IDAT".join(parts))
    movie = open_movie(path)
    with pytest.raises(DDMError, match="Frame 20 "):
        movie.frames.read(0, 40)
    rest = movie.select(exclude=[20]).frames.read(0, 39)
    assert_array_equal(rest, np.delete(FRAMES[:40], 20, axis=0))


def test_the_bulk_water_video_has_its_shape_and_rate(shared_data):
    movie = open_movie(shared_data / "bulk-water" / "bulk-water.mov")
    assert (movie.shape, movie.pixel_size, movie.ticks) == ((480, 424, 640), None, None)
    assert 1 / movie.frame_interval == pytest.approx(24, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "options", "lossy"),
    [
        ("a.mp4", "libx264", "yuv420p", {}, "H.264"),
        ("a.mkv", "libx265", "yuv420p", {"x265-params": "log-level=0"}, "H.265"),
        ("a.avi", "mpeg4", "yuv420p", {}, "MPEG-4"),
        ("a.mov", "mjpeg", "yuvj420p", {}, "Motion JPEG"),
        ("a.webm", "libvpx-vp9", "yuv420p", {}, "VP9"),
        ("a.mov", "prores", "yuv422p10le", {}, "ProRes"),
        ("a.wmv", "wmv2", "yuv420p", {}, "Windows Media"),
        ("a.mp4", "libx264", "gray", {"qp": "0"}, None),
        ("a.mkv", "libx265", "gray", {"x265-params": "log-level=0:lossless=1"}, None),
        ("a.mkv", "ffv1", "gray", {}, None),
        ("a.avi", "huffyuv", "yuv422p", {}, None),
        ("a.avi", "utvideo", "yuv420p", {}, None),
        ("a.avi", "rawvideo", "yuv420p", {}, None),
        ("a.mov", "rawvideo", "rgb24", {}, None),
        ("a.mov", "png", "gray", {}, None),
        ("a.mov", "qtrle", "rgb24", {}, None),
    ],
)
def test_lossy_codecs_are_named_and_reach_the_dicf(
    tmp_path, name, codec, pixel_format, options, lossy
):
    frames = FRAMES[:32].reshape(8, 32, 64)
    movie = open_movie(write(tmp_path / name, frames, codec, pixel_format, options), 1, 1)
    assert compute_dicf(movie.select(binning=2)).recording.lossy == lossy
    assert bool(warned(movie, "lossy-compression")) == bool(lossy)


@pytest.mark.parametrize("opencv", [None, types.ModuleType("cv2")], ids=["missing", "emptied"])
def test_without_opencv_only_compressed_video_is_refused(
    tmp_path, monkeypatch, assert_frames, opencv
):
    monkeypatch.setitem(sys.modules, "cv2", opencv)
    monkeypatch.delitem(sys.modules, video.__name__)
    assert_frames(open_movie(write(tmp_path / "a.avi", FRAMES[:9], "rawvideo", "gray")), FRAMES[:9])
    with pytest.raises(DDMError, match='pip install "opencv-python-headless"'):
        open_movie(write(tmp_path / "b.avi", FRAMES[:9], "ffv1", "gray"))


@pytest.mark.parametrize(("name", "codec"), [("a.h264", "libx264"), ("a.hevc", "libx265")])
def test_a_bare_stream_gives_every_frame_and_no_made_up_rate(tmp_path, monkeypatch, name, codec):
    monkeypatch.setattr(video, "_KEPT_BYTES", 1)
    frames = np.tile(FRAMES[:120], (1, 4, 2))
    path = write(tmp_path / name, frames, codec, "yuv420p", {"g": "25", "crf": "10"})
    assert path.read_bytes().startswith(b"\0\0\0\1")  # Annex B, with no container
    expected, movie = decoded_in_order(path), open_movie(path)
    assert movie.shape == frames.shape and movie.frame_interval is None and movie.lossy
    for index in [119, 0, 60, 61, 30]:
        assert_array_equal(movie.frames.read(index, index + 1)[0], expected[index])
        assert np.abs(expected[index] - frames[index].astype(int)).mean() < 10
    assert compute_dicf(open_movie(path, 1, 0.02)).tau[0] == 0.02
