"""Real files where there are any, and else files laid out as the formats' other readers expect."""

import shutil
import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_ddm.errors import DDMError
from napari_ddm.movie.description import describe
from napari_ddm.movie.opening import open_movie

from warned import warned

TICKS = np.delete(np.arange(14), [5, 6])


def test_a_real_ndtiff_equals_its_own_librarys_reading(shared_data, assert_frames):
    ndstorage = pytest.importorskip("ndstorage")
    folder = shared_data / "formats" / "12_bit_pycromanager_mda"
    dataset = ndstorage.Dataset(str(folder))
    expected = np.array([dataset.read_image(time=time, channel="DAPI") for time in range(4)])
    dataset.close()
    for source in (folder, *folder.glob("*.tif")):
        assert describe(source).sizes == {"time": 4, "channel": 2, "y": 64, "x": 64}
        movie = open_movie(source, axes={"channel": 0})
        assert_frames(movie, expected)
        assert movie.frame_interval == pytest.approx(0.025, rel=0.025)
        assert (movie.ticks, movie.saturation) == (None, 4095)


def test_ndtiff_in_several_files_has_its_times_and_gaps(
    tmp_path, pixels, assert_frames, monkeypatch
):
    ndstorage = pytest.importorskip("ndstorage")
    # The writer keeps 5 MB free in each file.
    monkeypatch.setattr("ndstorage.ndtiff_file.MAX_FILE_SIZE", 5_006_000)
    dataset = ndstorage.NDTiffDataset(str(tmp_path), summary_metadata={}, writable=True, name="a")
    for time, (tick, frame) in enumerate(zip(TICKS.tolist(), pixels, strict=True)):
        dataset.put_image({"time": time}, frame, {"ElapsedTime-ms": 20 * tick, "PixelSizeUm": 0.5})
    dataset.finish()
    dataset.close()
    (index,) = tmp_path.rglob("NDTiff.index")
    movie = open_movie(index.parent)
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval) == pytest.approx((0.5, 0.02))
    assert_array_equal(movie.ticks, TICKS)
    assert warned(movie, "files-joined")
    max(index.parent.glob("*.tif"), key=lambda file: (len(file.name), file.name)).unlink()
    assert warned(open_movie(index.parent), "truncated")


@pytest.mark.parametrize("suffix", ["cihx", "mraw"])
def test_a_real_mraw_has_its_known_frames_and_rate(shared_data, suffix):
    movie = open_movie(shared_data / "formats" / f"beam.{suffix}")
    assert (movie.shape, movie.saturation, movie.pixel_size) == ((4, 80, 1024), 4095, None)
    assert movie.frames.read(0, 4).mean() == pytest.approx(770.19, abs=0.01)
    assert movie.frame_interval == pytest.approx(1 / 50_000)


def write_photron(folder, frames, bits, step=1):
    fields = {"Record Rate(fps)": 500, "Total Frame": 12, "Original Total Frame": 4000}
    fields |= {"Save Step": step, "Image Width": 24, "Image Height": 20, "Color Bit": bits}
    lines = ["#Camera Information Header", *(f"{key} : {value}" for key, value in fields.items())]
    (folder / "m.cih").write_bytes("\r\n".join(lines).encode())
    if bits == 12:
        data = bytes.fromhex("".join(f"{value:03x}" for value in frames.ravel()))
    else:
        data = frames.astype(f"<u{bits // 8}").tobytes()
    (folder / "m.mraw").write_bytes(data)
    return folder / "m.cih"


@pytest.mark.parametrize("bits", [8, 12, 16])
def test_mraw_is_unpacked_and_a_cut_is_noticed(tmp_path, pixels, assert_frames, bits):
    frames = (pixels // 16).astype(np.uint8) if bits == 8 else pixels
    movie = open_movie(path := write_photron(tmp_path, frames, bits))
    assert_frames(movie, frames)
    assert (movie.frame_interval, movie.warnings) == (0.002, ())
    raw = path.with_suffix(".mraw")
    raw.write_bytes(raw.read_bytes()[:-1])
    assert "11 of its 12" in warned(open_movie(raw), "truncated")
    path.unlink()
    with pytest.raises(DDMError, match="needs its header"):
        open_movie(raw)


def test_an_mraw_of_every_fifth_frame_has_five_times_the_interval(tmp_path, pixels):
    assert open_movie(write_photron(tmp_path, pixels, 16, step=5)).frame_interval == 0.01


def test_a_real_seq_is_timed_by_its_stamps(shared_data, tmp_path, assert_frames):
    pims = pytest.importorskip("pims")
    path = shutil.copy(shared_data / "formats" / "sample_norpix6.seq", tmp_path)
    movie = open_movie(path)
    assert_frames(movie, np.array(list(pims.NorpixSeq(path))))
    assert (movie.shape, movie.pixel_size, movie.ticks) == ((6, 32, 36), None, None)
    assert movie.frame_interval == pytest.approx(0.033, rel=0.02)
    assert "set to 0.1 s" in warned(movie, "timestamps-believed")


def write_dcimg(path, frames, version, footer=32):
    """Write rows padded by 8 bytes, with the first four pixels of row 9 moved away."""
    count, height, width = frames.shape
    row, stored = 2 * width + 8, np.pad(frames, [(0, 0), (0, 0), (0, 4)])
    if footer == 32:
        stored[:, 9, :4] = [0, 65535, 0, 65535]
    numbers = [struct.pack("<I", (65530 + tick) % 65536) for tick in TICKS]
    times = [struct.pack("<2I", *divmod(17 * 10**14 + 950_000 + 9_997 * t, 10**6)) for t in TICKS]
    moved = [frame[9, :4].tobytes() for frame in frames]
    header = b"DCIMG\0\0\0" + struct.pack("<I20x3I", version, 1, count, 120)
    if version == 7:
        sizes = (count, 2, width, row, height, row * height, 112, 112 + stored.nbytes)
        body = struct.pack("<32x2I4x4I8xIQ", *sizes).ljust(112, b"\0") + stored.tobytes()
        body += bytes(272) + b"".join(numbers + times + moved)
    else:
        sizes = (count, 2, width, height, row, row * height, 800, footer)
        body = struct.pack("<60x2I4x4I8xQ20xI", *sizes).ljust(800, b"\0")
        for frame, *notes in zip(stored, numbers, times, moved, strict=True):
            body += frame.tobytes() + b"".join(notes).ljust(32, b"\0")[:footer]
    path.write_bytes(header.ljust(120, b"\0") + body)
    return path


@pytest.mark.parametrize(("version", "footer"), [(7, 32), (0x1000000, 32), (0x2000000, 16)])
def test_dcimg_has_its_pixels_times_and_gaps(tmp_path, pixels, assert_frames, version, footer):
    movie = open_movie(path := write_dcimg(tmp_path / "m.dcimg", pixels, version, footer))
    assert_frames(movie, pixels)
    assert movie.frame_interval == pytest.approx(0.009997)
    assert_array_equal(movie.ticks, TICKS)
    assert_array_equal(open_movie(path, timestamps=False).ticks, TICKS)
    path.write_bytes(path.read_bytes()[:8000])
    movie = open_movie(path)
    assert warned(movie, "truncated")
    assert_array_equal(movie.frames.read(0, 6)[:, 10:], pixels[:6, 10:])


def write_sif(path, frames, stamps):
    """Write version 65559 of the header, with frames that are binned by 2."""
    count, height, width = frames.shape
    timing = "0.009 0.0095 0.0095 1 \0 0.01 1e-07 0 1 300 0 0 0" + " 0" * 18
    lines = ["Andor Technology Multi-Channel File", "65538 1"]
    lines += [f"65559 0 0 1 1700000000 -70 {' ' * 10}0 {timing}", "DU897_BV", "512 512 5"]
    lines += ["m.sif ", "65538 0", "", "65538 \1 \2 \3 \0 0 0", *["0 0"] * 8, "65537 none"]
    lines += ["65539 0 1 0 0", *["0 1 0 0"] * 3, "422", "16", "16", "12"]
    area = f"1 {2 * height} {2 * width} 1"
    lines += ["Pixel number6", "Counts12"]
    lines += [f"Pixel number65541 {area} {count} 1 {frames.size} {frames[0].size}"]
    lines += [f"65538 {area} 2 2 0", *(f"{stamp:10}" for stamp in stamps), "0", ""]
    path.write_bytes("\n".join(lines).encode() + frames.astype("<f4").tobytes())
    return path


def test_sif_has_its_times_past_the_overflow_of_its_timer(tmp_path, pixels, assert_frames):
    pytest.importorskip("sif_parser")
    path = write_sif(tmp_path / "m.sif", pixels, (2**32 - 30_000 + 10_000 * TICKS) % 2**32)
    movie = open_movie(path)
    assert_frames(movie, pixels.astype(np.float32))
    assert movie.frame_interval == 0.01
    assert_array_equal(movie.ticks, TICKS)
    assert warned(open_movie(write_sif(path, pixels, [0] * 12)), "interval-unconfirmed")


@pytest.mark.parametrize("length", [50, 100, 300, 5000])
def test_a_cut_sif_is_refused_rather_than_waited_for(tmp_path, pixels, length):
    pytest.importorskip("sif_parser")
    path = write_sif(tmp_path / "m.sif", pixels, TICKS)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(DDMError, match="truncated"):
        open_movie(path)


def test_an_nd2_without_timestamps_opens(shared_data, tmp_path):
    data = (shared_data / "formats" / "example-timelapse.nd2").read_bytes()
    (tmp_path / "m.nd2").write_bytes(data.replace(b"AcqTimesCache!", b"AcqTimesCachf!"))
    movie = open_movie(tmp_path / "m.nd2")
    assert (movie.shape, movie.frame_interval) == ((53, 64, 64), None)
