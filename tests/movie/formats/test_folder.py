import json

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from napari_ddm.errors import DDMError
from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.opening import open_movie

from warned import warned


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mes données").mkdir()
    return tmp_path / "mes données"


def save(folder, names, frames):
    for name, frame in zip(names, frames, strict=True):
        if name.lower().endswith(".tif"):
            tifffile.imwrite(folder / name, frame)
        else:
            Image.fromarray(frame).save(folder / name, quality=100)


def numbered(pattern, numbers=range(1, 13)):
    return [pattern.format(number) for number in numbers]


@pytest.mark.parametrize("suffix", ["tif", "TIF", "png", "BMP"])
@pytest.mark.parametrize("samples", [1, 3, 4])
def test_frames_come_in_numerical_order_among_clutter(
    folder, pixels, assert_frames, suffix, samples
):
    grey = (pixels // 16).astype(np.uint8)
    save(folder, numbered("10x frame{}." + suffix), np.stack([grey] * samples, -1).squeeze())
    for clutter in ("Thumbs.db", f"._10x frame3.{suffix}", ".DS_Store", "notes.txt"):
        (folder / clutter).write_bytes(b"\0\5")
    folder.chmod(0o555)
    movie = open_movie(folder)
    assert_frames(movie, grey)
    assert (movie.warnings, movie.ticks, movie.pixel_size) == ((), None, None)
    folder.chmod(0o755)


@pytest.mark.parametrize("samples", [1, 3])
def test_png_keeps_sixteen_bits(folder, pixels, assert_frames, samples):
    for index, frame in enumerate(np.stack([pixels] * samples, -1).squeeze()):
        (folder / f"{index}.png").write_bytes(imagecodecs.png_encode(frame))
    assert_frames(open_movie(folder), pixels)


def test_jpeg_frames_are_close(folder, pixels):
    grey = (pixels // 16).astype(np.uint8)
    save(folder, numbered("{}.jpg"), grey)
    assert_allclose(open_movie(folder).frames.read(0, 12).astype(int), grey, atol=2)
    assert open_movie(folder).lossy == "JPEG"


def test_a_list_of_files_is_sorted_and_calibrated_by_its_first(folder, pixels, assert_frames):
    options = {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}}
    for index, frame in enumerate(pixels):
        tifffile.imwrite(folder / f"f{index}.tif", frame, **options)
    movie = open_movie(sorted(folder.iterdir()))
    assert_frames(movie, pixels)
    assert movie.pixel_size == 0.25


GAPPED = [0, 1, 2, 4, 5, 6, 7, 8, 11, 12, 13, 14]


@pytest.mark.parametrize(
    ("names", "ticks"),
    [
        (numbered("f{}.tif", [100 + tick for tick in GAPPED]), GAPPED),
        (numbered("f{}.tif", range(0, 120, 10)), None),
        (numbered("f{}.tif", [5 * tick for tick in GAPPED]), GAPPED),
        (numbered("f{}ms.tif", [round(33.37 * tick) for tick in GAPPED]), GAPPED),
        (numbered("t={}s.tif", [0.25 * tick for tick in GAPPED]), GAPPED),
        ([f"img_{tick}_{1000 + 7 * tick + tick % 3}.tif" for tick in GAPPED], GAPPED),
        ([f"2024-05-06_12-{m:02}-{s:02}.tif" for m in (1, 2) for s in range(0, 60, 10)], None),
    ],
)
def test_gaps_in_numbering_become_ticks(folder, pixels, assert_frames, names, ticks):
    save(folder, names, pixels)
    movie = open_movie(folder)
    assert_frames(movie, pixels)
    assert_array_equal(movie.ticks, ticks)


def test_micromanagers_timestamps_are_read_from_each_frame(folder, pixels):
    for index, (tick, frame) in enumerate(zip(GAPPED, pixels, strict=True)):
        tag = (51123, "s", 0, json.dumps({"ElapsedTime-ms": 20 * tick, "PixelSizeUm": 0.5}), True)
        tifffile.imwrite(folder / f"img_{index:09}_Default_000.tif", frame, extratags=[tag])
    movie = open_movie(folder)
    assert (movie.pixel_size, movie.frame_interval) == pytest.approx((0.5, 0.02))
    assert_array_equal(movie.ticks, GAPPED)


def test_a_gap_beyond_the_limit_is_refused(folder, pixels):
    save(folder, numbered("f{}.tif", [*range(11), 10**9]), pixels)
    with pytest.raises(DDMError, match="limit"):
        open_movie(folder)


def test_channels_in_the_names_are_an_axis(folder, pixels, assert_frames):
    save(
        folder, [f"img_channel{c:03}_time{t:09}_z000.tif" for t in range(6) for c in (0, 1)], pixels
    )
    with pytest.raises(AxisChoiceError, match="channel"):
        open_movie(folder)
    assert_frames(open_movie(folder, axes={"channel": 1}), pixels[1::2])


@pytest.mark.parametrize("prefixes", [("after", "before"), ("well1_", "well2_")])
def test_two_series_in_one_folder_are_never_joined(folder, pixels, assert_frames, prefixes):
    first, second = (prefix + "{}.tif" for prefix in prefixes)
    save(folder, numbered(first, range(7)) + numbered(second, range(5)), pixels)
    with pytest.raises(AxisChoiceError, match="2 separate"):
        open_movie(folder)
    assert_frames(open_movie(folder, axes={"image": 1}), pixels[7:])


def test_a_stray_picture_is_left_out_with_a_warning(folder, pixels, assert_frames):
    save(folder, ["background.tif", *numbered("f{}.tif", range(11))], pixels)
    movie = open_movie(folder)
    assert_frames(movie, pixels[1:])
    assert "background.tif" in warned(movie, "stray-files")


@pytest.mark.parametrize("suffix", ["tif", "png"])
@pytest.mark.parametrize("fault", ["size", "truncated"])
@pytest.mark.parametrize("number", [1, 4, 12])
def test_a_spoiled_frame_is_named(folder, pixels, suffix, fault, number):
    save(folder, numbered("f{}." + suffix), pixels)
    spoiled = folder / f"f{number}.{suffix}"
    if fault == "size":
        save(folder, [spoiled.name], [pixels[0, :10]])
    else:
        spoiled.write_bytes(spoiled.read_bytes()[:500])
    with pytest.raises(DDMError, match=f"f{number}.{suffix} .*{fault}"):
        open_movie(folder).frames.read(0, 12)


def test_folders_that_hold_no_one_movie_are_refused(folder, pixels):
    with pytest.raises(DDMError, match="no frames"):
        open_movie(folder)
    save(folder, ["a1.tif", "a2.tif"], [pixels, pixels])
    with pytest.raises(DDMError, match="holds stacks"):
        open_movie(folder)
    save(folder, ["a01.tif"], [pixels])
    with pytest.raises(DDMError, match="same frame number"):
        open_movie(folder)


def test_the_bead_frames_equal_tifffiles_reading(shared_data):
    folder = shared_data / "confocal-beads" / "frames"
    movie = open_movie(folder)
    assert (movie.shape, movie.pixel_size, movie.warnings) == ((512, 256, 256), None, ())
    assert_array_equal(movie.frames.read(300, 301)[0], tifffile.imread(folder / "0300.tif"))
