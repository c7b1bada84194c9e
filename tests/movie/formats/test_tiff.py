import json
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_ddm.errors import DDMError
from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.formats import file_parts
from napari_ddm.movie.opening import open_movie

from warned import warned

TYX = {"axes": "TYX"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cellules été [1].TIF"


def page_by_page(path, frames, **options):
    with tifffile.TiffWriter(path) as tif:
        for frame in frames:
            tif.write(frame, **options)


def whole(**options):
    return lambda path, a: tifffile.imwrite(path, a, **options)


FORMS = {
    "plain": whole(),
    "no metadata": whole(metadata=None),
    "bigtiff": whole(bigtiff=True),
    "big-endian": whole(byteorder=">"),
    "strips": whole(rowsperstrip=3, metadata=None),
    "tiles": whole(tile=(16, 16)),
    "zlib": whole(compression="zlib", predictor=True, rowsperstrip=7),
    "lzw big-endian": whole(compression="lzw", byteorder=">"),
    "zstd tiles": whole(compression="zstd", tile=(16, 16)),
    "imagej": whole(imagej=True, metadata=TYX),
    "imagej over 4 GB": whole(imagej=True, metadata=TYX, truncate=True, byteorder=">"),
    "imagej compressed": whole(imagej=True, metadata=TYX, compression="packbits"),
    "ome": whole(ome=True, metadata=TYX),
    "ome compressed": whole(ome=True, metadata=TYX, compression="zlib"),
    "appended": page_by_page,
    "appended without metadata": lambda path, a: page_by_page(path, a, metadata=None),
    "signed": lambda path, a: tifffile.imwrite(path, a.astype(np.int16)),
    "float": lambda path, a: tifffile.imwrite(path, a.astype(">f4")),
    "rgb": lambda path, a: tifffile.imwrite(path, np.stack([a] * 3, -1), photometric="rgb"),
    "rgba": lambda path, a: tifffile.imwrite(path, np.stack([a] * 4, -1), photometric="rgb"),
    "planar rgb": lambda path, a: tifffile.imwrite(
        path, np.stack([a] * 3, 1), photometric="rgb", planarconfig="separate"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_tiff_gives_the_same_frames(path, pixels, assert_frames, form):
    FORMS[form](path, pixels)
    movie = open_movie(path)
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval, movie.ticks) == (None, None, None)
    assert movie.warnings == ()


@pytest.mark.parametrize("form", ["plain", "appended", "zlib"])
def test_threads_read_the_right_frames(path, pixels, form):
    FORMS[form](path, pixels)
    frames, starts = open_movie(path).frames, list(range(10)) * 10
    with ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(lambda start: frames.read(start, start + 3), starts))
    assert_array_equal(blocks, [pixels[start : start + 3] for start in starts])


@pytest.mark.parametrize("form", [name for name in FORMS if "ome" not in name])
def test_a_tiff_cut_anywhere_gives_its_first_frames_with_a_warning_or_is_refused(
    path, pixels, form
):
    FORMS[form](path, pixels)
    data, opened = path.read_bytes(), 0
    for length in range(5, len(data), len(data) // 23):
        path.write_bytes(data[:length])
        try:
            movie = open_movie(path)
        except DDMError as error:
            assert "truncated" in str(error)
            continue
        count, opened = movie.shape[0], opened + 1
        assert_array_equal(movie.frames.read(0, count), pixels[:count])
        assert count == 12 or warned(movie, "truncated")
    # Without metadata, only the list of pages at the end of the file says where the frames lie.
    assert opened > (0 if form in ("no metadata", "strips") else 10)


def test_a_truncated_ome_tiff_is_not_read_as_plain_frames(path, pixels):
    tifffile.imwrite(path, pixels.reshape(6, 2, 20, 24), ome=True, metadata={"axes": "TCYX"})
    path.write_bytes(path.read_bytes()[:-1200])
    with pytest.raises(DDMError, match="truncated"):
        open_movie(path)


@pytest.mark.parametrize("odd", [np.s_[:10], np.s_[:, :12]])
@pytest.mark.parametrize("index", [1, 6, 11])
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_frame_of_another_size_is_named(path, pixels, odd, index, compression):
    frames = [frame[odd] if i == index else frame for i, frame in enumerate(pixels)]
    page_by_page(path, frames, metadata=None, compression=compression)
    with pytest.raises(DDMError, match=f"Frame {index} .* size"):
        open_movie(path)


def test_pages_beyond_those_that_imagej_counted_are_reported(path, pixels):
    page_by_page(path, pixels, metadata=None, description="ImageJ=1.54\nimages=6\nframes=6\n")
    assert "12 images" in warned(open_movie(path), "pieces-joined")


def test_a_file_replaced_after_opening_is_noticed(path, pixels):
    tifffile.imwrite(path, pixels)
    movie = open_movie(path)
    page_by_page(path, pixels)
    with pytest.raises(DDMError, match="changed"):
        movie.frames.read(0, 1)
    path.unlink()
    with pytest.raises(DDMError, match="missing"):
        movie.frames.read(0, 1)


def imagej(resolution, **metadata):
    return {"imagej": True, "resolution": resolution, "metadata": TYX | metadata}


def ome(**metadata):
    return {"ome": True, "metadata": TYX | metadata}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (imagej((2, 2), unit="micron", finterval=0.02), (0.5, 1, 0.02)),
        (imagej((2, 1), unit="\\u00B5m", finterval=20, tunit="ms"), (0.5, 2, 0.02)),
        (imagej((0.002, 0.002), unit="nm", fps=7), (0.5, 1, None)),
        (imagej((2, 2), unit="pixel"), (None, 1, None)),
        (imagej((72, 72), unit="inch"), (None, 1, None)),
        ({"resolution": (72, 72), "resolutionunit": "inch"}, (None, 1, None)),
        ({"resolution": (600, 600), "resolutionunit": "inch"}, (None, 1, None)),
        ({"resolution": (37.8, 37.8), "resolutionunit": "centimeter"}, (None, 1, None)),
        ({"resolution": (2e4, 2e4), "resolutionunit": "centimeter"}, (0.5, 1, None)),
        (ome(PhysicalSizeX=0.5, PhysicalSizeY=0.25, TimeIncrement=0.02), (0.5, 0.5, 0.02)),
        (ome(PhysicalSizeX=500, PhysicalSizeXUnit="nm"), (0.5, 1, None)),
        (ome(TimeIncrement=20, TimeIncrementUnit="ms", PhysicalSizeX=352.7778), (None, 1, 0.02)),
    ],
)
def test_calibration_is_read_in_its_units(path, pixels, options, expected):
    tifffile.imwrite(path, pixels, **options)
    movie = open_movie(path)
    assert (movie.pixel_size, movie.pixel_aspect, movie.frame_interval) == pytest.approx(expected)


def test_the_users_calibration_wins_and_a_contradiction_is_noted(path, pixels):
    tifffile.imwrite(path, pixels, **imagej((2, 2), unit="um", finterval=0.02))
    movie = open_movie(path, 0.65, 0.02)
    assert movie.pixel_size == 0.65
    assert len(movie.warnings) == 1
    assert "0.5 µm in ImageJ's metadata" in warned(movie, "pixel-size-overruled")


@pytest.mark.parametrize(("factor", "saturation"), [(1, 4095), (16, 65520), (15, 65535)])
def test_twelve_bits_in_sixteen_clip_where_the_camera_does(path, pixels, factor, saturation):
    tifffile.imwrite(path, pixels * factor, **ome(SignificantBits=12))
    assert open_movie(path).saturation == saturation


def test_timestamps_beat_the_nominal_rate_and_show_dropped_frames(path, pixels):
    ticks = np.delete(np.arange(15), [4, 9, 10])
    plane = {"DeltaT": (25.0 * ticks).tolist(), "DeltaTUnit": ["ms"] * 12}
    tifffile.imwrite(path, pixels, **ome(TimeIncrement=0.02, Plane=plane))
    movie = open_movie(path)
    assert movie.frame_interval == pytest.approx(0.025)
    assert_array_equal(movie.ticks, ticks)
    assert "set to 0.02 s" in warned(movie, "timestamps-believed")
    assert "missing 3 of 15" in warned(movie, "frames-missing")


def test_irregular_timestamps_leave_the_interval_unknown(path, pixels):
    plane = {"DeltaT": (1.5 ** np.arange(12)).tolist()}
    tifffile.imwrite(path, pixels, **ome(TimeIncrement=1, Plane=plane))
    movie = open_movie(path)
    assert movie.frame_interval is None
    assert warned(movie, "clock-irregular")


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}, {"photometric": "rgb"}])
def test_channels_are_never_time(path, pixels, assert_frames, options):
    stack = pixels.reshape(4, 3, 20, 24)
    planar = {"planarconfig": "separate"} if "photometric" in options else {}
    tifffile.imwrite(path, stack, metadata={"axes": "TCYX"}, **options, **planar)
    with pytest.raises(AxisChoiceError):
        open_movie(path)
    assert_frames(open_movie(path, axes={"channel": 2}), stack[:, 2])


def test_slices_are_time_with_a_warning_in_imagej_but_only_on_request_in_ome(path, pixels):
    tifffile.imwrite(path, pixels, imagej=True, metadata={"axes": "ZYX", "finterval": 0.1})
    assert warned(open_movie(path), "slices-as-time")
    movie = open_movie(path, time_axis="z")
    assert (movie.warnings, movie.frame_interval) == ((), 0.1)
    tifffile.imwrite(path, pixels, ome=True, metadata={"axes": "ZYX"})
    with pytest.raises(AxisChoiceError, match="time_axis='z'"):
        open_movie(path)


def test_each_ome_image_has_its_own_calibration(path, pixels, assert_frames):
    with tifffile.TiffWriter(path, ome=True) as tif:
        tif.write(pixels[0], metadata={"Name": "overview"})
        tif.write(pixels[:, :8], metadata=TYX | {"Name": "low", "PhysicalSizeX": 2})
        tif.write(pixels, metadata=TYX | {"Name": "high", "PhysicalSizeX": 0.5})
    with pytest.raises(AxisChoiceError) as raised:
        open_movie(path)
    assert raised.value.images == ("low", "high")
    assert open_movie(path, axes={"image": 0}).pixel_size == 2
    high = open_movie(path, axes={"image": "high"})
    assert high.pixel_size == 0.5
    assert_frames(high, pixels)


@pytest.mark.parametrize("companion", [False, True])
def test_an_ome_tiff_in_two_files_is_one_movie(tmp_path, pixels, assert_frames, companion):
    def ome_xml(uuid, content):
        schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
        return f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="urn:uuid:{uuid}">{content}</OME>'

    parts = "".join(
        f'<TiffData FirstT="{6 * i}" IFD="0" PlaneCount="6">'
        f'<UUID FileName="{i}.ome.tif">urn:uuid:{i}</UUID></TiffData>'
        for i in (0, 1)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" SizeX="24" '
        f'SizeY="20" SizeC="1" SizeZ="1" SizeT="12" PhysicalSizeX="0.5">{parts}</Pixels></Image>'
    )
    (tmp_path / "all.companion.ome").write_text(ome_xml(9, image))
    link = '<BinaryOnly MetadataFile="all.companion.ome" UUID="urn:uuid:9"/>'
    for i in (0, 1):
        options = {"description": ome_xml(i, link if companion else image), "metadata": None}
        tifffile.imwrite(tmp_path / f"{i}.ome.tif", pixels[6 * i : 6 * i + 6], **options)
    movie = open_movie(tmp_path / "1.ome.tif")
    assert_frames(movie, pixels)
    assert movie.pixel_size == 0.5
    (tmp_path / "1.ome.tif").unlink()
    movie = open_movie(tmp_path / "0.ome.tif")
    assert_frames(movie, pixels[:6])
    assert "6 of its 12" in warned(movie, "truncated")


def test_stacks_appended_to_one_file_can_still_be_picked(path, pixels, assert_frames):
    page_by_page(path, [pixels[:7], pixels[7:]])
    assert_frames(open_movie(path), pixels)
    assert_frames(open_movie(path, axes={"image": 1}), pixels[7:])


def test_jpeg_pages_equal_tifffiles_reading(path, pixels, assert_frames):
    tifffile.imwrite(path, (pixels // 16).astype(np.uint8), compression="jpeg")
    assert_frames(open_movie(path), tifffile.imread(path))


def write_micromanager(path, frames, first, planned, times, position=0):
    """Write one part of a Micro-Manager stack: header, summary, pages, then the index."""
    summary = {"MicroManagerVersion": "2.0", "Frames": planned, "Prefix": "run"}
    text = json.dumps(summary).encode()
    text += b" " * (len(text) % 2)
    body, index, start, rgb = b"", b"", 40 + len(text), frames.ndim == 4
    for number, (frame, time) in enumerate(zip(frames, times, strict=True)):
        here, (height, width) = start + len(body), frame.shape[:2]
        meta = json.dumps({"ElapsedTime-ms": time, "PixelSizeUm": 0.65, "BitDepth": 12})
        meta = meta.ljust(100).encode()
        # In colour, the bits of the samples come between the tags and the pixels.
        bits = struct.pack("<3H", 16, 16, 16) * rgb
        data = here + 162 + len(bits)
        after = data + frame.nbytes
        tags = [(256, 4, 1, width), (257, 4, 1, height)]
        tags += [(258, 3, 3, here + 162) if rgb else (258, 3, 1, 16), (259, 3, 1, 1)]
        tags += [(262, 3, 1, 1 + rgb), (273, 4, 1, data), (277, 3, 1, 1 + 2 * rgb)]
        tags += [(278, 3, 1, height), (279, 4, 1, frame.nbytes), (282, 5, 1, after)]
        tags += [(283, 5, 1, after + 8), (296, 3, 1, 3), (51123, 2, 100, after + 16)]
        following = 0 if number == len(frames) - 1 else after + 116
        body += struct.pack("<H", 13) + b"".join(struct.pack("<HHII", *tag) for tag in tags)
        body += struct.pack("<I", following) + bits + frame.tobytes()
        body += struct.pack("<4I", 10_000, 1, 10_000, 1) + meta
        index += struct.pack("<5I", 0, 0, first + number, position, here)
    pointers = (54773648, start + len(body), 483765892, 0, 99384722, 0, 2355492, len(text))
    header = b"II*\0" + struct.pack("<9I", start, *pointers)
    path.write_bytes(header + text + body + struct.pack("<2I", 3453623, len(frames)) + index)


@pytest.mark.parametrize("folder", ["plain", "run [2]"])
def test_micromanager_parts_make_one_movie(tmp_path, pixels, assert_frames, folder):
    folder = tmp_path / folder
    folder.mkdir()
    ticks = np.delete(np.arange(13), 8)
    times = (10.0 * ticks).tolist()
    parts = [folder / "run_MMStack_Pos0.ome.tif", folder / "run_MMStack_Pos0_1.ome.tif"]
    write_micromanager(parts[0], pixels[:7], 0, 12, times[:7])
    write_micromanager(parts[1], pixels[7:], 7, 12, times[7:])
    for source in (*parts, folder):
        movie = open_movie(source)
        assert_frames(movie, pixels)
        assert_array_equal(movie.ticks, ticks)
        found = (movie.pixel_size, movie.frame_interval, movie.saturation)
        assert found == pytest.approx((0.65, 0.01, 4095))
    before = open_movie(parts[0]).source["fingerprint"]
    parts[1].unlink()
    movie = open_movie(parts[0])
    assert movie.source["fingerprint"] != before
    assert_frames(movie, pixels[:7])
    assert "7 of" in warned(movie, "fewer-than-planned")


def test_micromanagers_colour_frames_begin_after_their_bit_depths(tmp_path, pixels, assert_frames):
    path = tmp_path / "run_MMStack.ome.tif"
    write_micromanager(path, np.stack([pixels] * 3, -1), 0, 12, range(12))
    assert_frames(open_movie(path), pixels)


@pytest.mark.parametrize("labels", [("Pos0", "Pos1", "Pos10"), ("Site", "Site_2", "1-Pos_000_001")])
def test_micromanagers_file_of_one_position_is_that_position(
    tmp_path, pixels, assert_frames, labels
):
    files = [
        [tmp_path / f"a_MMStack_{label}{end}.ome.tif" for end in ("", "_1")] for label in labels
    ]
    for position, (first, second) in enumerate(files):
        times = [(position + 1) * 10 * frame for frame in range(12)]
        write_micromanager(first, pixels[:7] + position, 0, 12, times[:7], position)
        write_micromanager(second, pixels[7:] + position, 7, 12, times[7:], position)
    for position, parts in enumerate(files):
        assert file_parts(parts[1]) == parts
        for source, axes in [
            (parts[0], None),
            (parts[1], 0),
            (parts, position),
            (tmp_path, position),
        ]:
            movie = open_movie(source, axes=None if axes is None else {"position": axes})
            assert_frames(movie, pixels + position)
            assert movie.frame_interval == pytest.approx(0.01 * (position + 1))
    with pytest.raises(DDMError, match="only position 0"):
        open_movie(files[0][0], axes={"position": 1})


@pytest.mark.parametrize(
    ("options", "size", "doubted"),
    [
        (imagej((1e4 / 6.5,) * 2, unit="cm"), 6.5, True),
        (imagej((25_400 / 11,) * 2, unit="inch"), 11, True),
        (imagej((1 / 6.5,) * 2, unit="um"), 6.5, False),
        (imagej((1 / 10.58,) * 2, unit="um"), 10.58, False),
        (ome(PhysicalSizeX=10.58), 10.58, False),
        (imagej((300 / 2.54,) * 2, unit="cm"), None, False),
    ],
)
def test_only_a_size_that_nobody_typed_may_be_a_sensors_or_a_printers(
    path, pixels, options, size, doubted
):
    tifffile.imwrite(path, pixels, **options)
    movie = open_movie(path)
    assert movie.pixel_size == pytest.approx(size)
    assert bool(warned(movie, "pixel-size-doubtful")) == doubted
