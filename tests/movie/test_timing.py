import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import napari_ddm as ddm

from warned import codes, warned

GAPPED = np.delete(np.arange(14), [4, 9])


@pytest.fixture
def stamped(tmp_path):
    def write(seconds, nominal=0.01):
        metadata = {"axes": "TYX", "TimeIncrement": nominal}
        if seconds is not None:
            metadata["Plane"] = {"DeltaT": np.asarray(seconds, float).tolist()}
        frames = np.zeros((12 if seconds is None else len(seconds), 8, 8), np.uint8)
        tifffile.imwrite(tmp_path / "m.ome.tif", frames, metadata=metadata)
        return tmp_path / "m.ome.tif"

    return write


def in_bunches(ticks):
    looks = np.cumsum(np.random.default_rng(0).uniform(0.07, 0.13, 200))
    return looks[np.searchsorted(looks, 0.01 * ticks)]


@pytest.mark.parametrize("given", [None, 0.01])
def test_bunches_are_no_gaps_and_only_exact_gaps_are_called_unbiased(stamped, given):
    movie = ddm.open_movie(stamped(in_bunches(np.arange(600))), frame_interval=given)
    assert (movie.frame_interval, movie.ticks) == (pytest.approx(0.01, rel=1e-3), None)
    assert warned(movie, "timestamps-bunched")
    ticks = np.delete(np.arange(600), range(200, 220))
    movie = ddm.open_movie(stamped(in_bunches(ticks)), frame_interval=given)
    assert "missing 20 of 600" in warned(movie, "frames-missing-roughly")
    assert not warned(movie, "frames-missing")
    assert warned(ddm.open_movie(stamped(0.01 * ticks), frame_interval=given), "frames-missing")


def test_a_clock_with_a_rival_says_so(stamped):
    movie = ddm.open_movie(stamped(np.floor(1.28 * np.arange(500)) / 64, nominal=0.001))
    assert (movie.frame_interval, movie.ticks) == (pytest.approx(0.02, rel=1e-3), None)
    assert warned(movie, "clock-ambiguous")


@pytest.mark.parametrize("seconds", [None, [0] * 12, [7.5] * 12, [np.nan] * 12])
def test_an_interval_that_no_stamp_confirms_is_doubted_until_it_is_given(stamped, seconds):
    movie = ddm.open_movie(stamped(seconds))
    assert movie.frame_interval == 0.01
    assert warned(movie, "interval-unconfirmed")
    assert ddm.open_movie(movie, frame_interval=0.01).warnings == ()


@pytest.mark.parametrize("blank", [0, np.nan])
def test_a_few_missing_stamps_hide_neither_the_rate_nor_a_gap(stamped, blank):
    seconds = 0.02 * GAPPED
    seconds[[1, -1]] = np.nan, blank
    movie = ddm.open_movie(stamped(seconds))
    assert movie.frame_interval == pytest.approx(0.02)
    assert_array_equal(movie.ticks, GAPPED)
    assert "2 of the 12 frames" in warned(movie, "timestamps-lacking")


def test_stamps_can_be_ignored_in_a_file_a_movie_and_a_part_of_it(stamped):
    path = stamped(0.02 * GAPPED)
    movie = ddm.open_movie(path, timestamps=False)
    assert (movie.frame_interval, movie.ticks) == (0.01, None)
    assert "ignored" in warned(movie, "interval-unconfirmed")
    part = ddm.open_movie(path, 0.5, 0.03).select(exclude=[2], binning=2)
    assert "timestamps=False" in warned(part, "interval-overruled")
    part = ddm.open_movie(part, timestamps=False)
    assert (part.pixel_size, part.frame_interval) == (1, 0.03)
    assert_array_equal(part.ticks, np.delete(np.arange(12), 2))
    assert part.source["options"]["timestamps"] is False
    with pytest.raises(ddm.DDMError, match="true or false"):
        ddm.open_movie(path, timestamps="no")


def info(tick, **more):
    return json.dumps({"ElapsedTime-ms": 20.0 * tick, "PixelSizeUm": 0.65, **more}, indent=2)


def test_micromanagers_separate_files_are_timed_by_imagejs_info(tmp_path, pixels):
    for index, tick in enumerate(GAPPED):
        for channel in (0, 1):
            name = f"img_channel{channel:03}_position000_time{index:09}_z000.tif"
            metadata = {"finterval": 0.001, "Info": info(tick + channel / 2, BitDepth=12)}
            tifffile.imwrite(tmp_path / name, pixels[index], imagej=True, metadata=metadata)
    movie = ddm.open_movie(tmp_path, axes={"channel": 1})
    found = (movie.pixel_size, movie.frame_interval, movie.saturation)
    assert found == pytest.approx((0.65, 0.02, 4095))
    assert_array_equal(movie.ticks, GAPPED)


def test_such_files_saved_as_one_stack_keep_their_times_or_are_doubted(tmp_path, pixels):
    metadata = {"axes": "TYX", "finterval": 0.001, "Info": info(0)}
    tifffile.imwrite(tmp_path / "m.tif", pixels, imagej=True, metadata=metadata)
    assert warned(ddm.open_movie(tmp_path / "m.tif"), "interval-unconfirmed")
    metadata["Labels"] = [f"img_{tick}\n{info(tick)}" for tick in GAPPED]
    tifffile.imwrite(tmp_path / "m.tif", pixels, imagej=True, metadata=metadata)
    assert ddm.open_movie(tmp_path / "m.tif").frame_interval == pytest.approx(0.02)


@pytest.mark.parametrize("kept_in", ["each alone", "every file", "the last file", "a companion"])
def test_a_folder_of_ome_frames_is_timed_by_delta_t(tmp_path, pixels, assert_frames, kept_in):
    names = [f"f_{index:03}.ome.tif" for index in range(12)]
    planes = "".join(
        f'<TiffData FirstT="{t}" PlaneCount="1">'
        f'<UUID FileName="{name}">urn:uuid:{t}</UUID></TiffData>'
        for t, name in enumerate(names)
    ) + "".join(
        f'<Plane TheT="{t}" TheZ="0" TheC="0" DeltaT="{33 * tick}" DeltaTUnit="ms"/>'
        for t, tick in enumerate(GAPPED)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="24" '
        f'SizeY="20" SizeZ="1" SizeC="1" SizeT="12" PhysicalSizeX="0.5">{planes}</Pixels></Image>'
    )
    xml = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06">{}</OME>'
    master = {"the last file": names[-1], "a companion": "f.companion.ome"}.get(kept_in)
    (tmp_path / "f.companion.ome").write_text(xml.format(image))
    for name, tick, frame in zip(names, GAPPED, pixels, strict=True):
        own = image if master in (None, name) else f'<BinaryOnly MetadataFile="{master}" UUID="x"/>'
        options = {"description": xml.format(own), "metadata": None}
        if kept_in == "each alone":
            options = {"metadata": {"PhysicalSizeX": 0.5, "Plane": {"DeltaT": [0.033 * tick]}}}
        tifffile.imwrite(tmp_path / name, frame, **options)
    movie = ddm.open_movie(tmp_path)
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval) == pytest.approx((0.5, 0.033))
    assert_array_equal(movie.ticks, GAPPED)
    assert not {"interval-unconfirmed", "timestamps-lacking"} & {*codes(movie)}
