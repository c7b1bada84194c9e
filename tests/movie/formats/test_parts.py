import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_ddm.errors import DDMError
from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.formats import file_parts
from napari_ddm.movie.opening import open_movie

from warned import warned

PCO = ["run 2.tif", "run 2@0001.tif", "run 2@0002.tif"]
ANDOR = ["a[1].tif", *(f"a[1]_X{number}.tif" for number in range(2, 12))]
GREY = {"photometric": "minisblack"}


def split(folder, names, chunks, **options):
    for name, chunk in zip(names, chunks, strict=True):
        tifffile.imwrite(folder / name, chunk, **GREY, **options)
    return [folder / name for name in names]


@pytest.mark.parametrize(("names", "cuts"), [(PCO, [5, 11]), (ANDOR, range(2, 12))])
@pytest.mark.parametrize("options", [{}, {"metadata": None}, {"imagej": True}])
def test_any_part_the_list_and_the_folder_give_the_whole_recording(
    tmp_path, pixels, assert_frames, names, cuts, options
):
    if "imagej" in options:
        options = options | {"metadata": {"axes": "TYX"}}
    parts = split(tmp_path, names, np.split(pixels, cuts), **options)
    for source in (parts[0], parts[-1], parts[::-1], tmp_path):
        movie = open_movie(source)
        assert_frames(movie, pixels)
        (note,) = movie.warnings
        assert note.code == "files-joined" and note.startswith(f"{len(names)} files")
        assert names[-1] in note
    assert file_parts(parts[1]) == parts


def test_a_missing_part_is_reported_and_never_bridged(tmp_path, pixels, assert_frames):
    parts = split(tmp_path, PCO, np.split(pixels, [5, 7]))
    parts[1].unlink()
    for part, frames in ((parts[0], pixels[:5]), (parts[2], pixels[7:])):
        movie = open_movie(part)
        assert_frames(movie, frames)
        assert warned(movie, "part-missing")


@pytest.mark.parametrize("names", [["a.tif", "a_1.tif"], ["a_X1.tif", "a_X2.tif"]])
def test_repeats_and_tiles_are_joined_only_as_a_list(tmp_path, pixels, assert_frames, names):
    parts = split(tmp_path, names, np.split(pixels, 2))
    movie = open_movie(parts[1])
    assert_frames(movie, pixels[6:])
    assert movie.warnings == ()
    assert_frames(open_movie(parts), pixels)


def test_a_full_tiff_beside_a_numbered_one_is_suspected_to_go_on(tmp_path, pixels, monkeypatch):
    parts = split(tmp_path, ["a_0.tif", "a_1.tif"], np.split(pixels, [7]))
    monkeypatch.setattr("napari_ddm.movie.formats.parts._SIZE_LIMITS", [parts[0].stat().st_size])
    assert "go on in a_1.tif" in warned(open_movie(parts[0]), "may-continue")


def test_parts_with_other_frames_are_not_joined(tmp_path, pixels, assert_frames):
    parts = split(tmp_path, PCO[:2], [pixels, pixels[:, :10]])
    movie = open_movie(parts[0])
    assert_frames(movie, pixels)
    assert warned(movie, "parts-differ")
    with pytest.raises(DDMError, match="cannot be one movie"):
        open_movie([parts[0], parts[1].rename(tmp_path / "other.tif")])


@pytest.mark.parametrize("anew", [False, True])
def test_the_timestamps_of_parts_follow_on(tmp_path, pixels, anew):
    ticks = np.delete(np.arange(13), 9)
    for name, part in zip(PCO, (np.s_[:6], np.s_[6:]), strict=False):
        times = 0.02 * (ticks[part] - anew * ticks[part][0])
        metadata = {"axes": "TYX", "Plane": {"DeltaT": times.tolist()}}
        tifffile.imwrite(tmp_path / name, pixels[part], ome=True, metadata=metadata)
    movie = open_movie(tmp_path / PCO[0])
    assert movie.frame_interval == pytest.approx(0.02)
    assert_array_equal(movie.ticks, ticks)


@pytest.mark.parametrize("cuts", [[6], [10, 11], [1], [1, 2, 7], [3, 6, 9], [11]])
@pytest.mark.parametrize("squeezed", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"compression": "zlib"}, {"imagej": True, "metadata": {"axes": "TYX"}}]
)
def test_chunks_appended_to_one_file_are_one_movie(
    tmp_path, pixels, assert_frames, cuts, squeezed, options
):
    path = tmp_path / "m.tif"
    for index, chunk in enumerate(np.split(pixels, cuts)):
        chunk = np.squeeze(chunk) if squeezed and "imagej" not in options else chunk
        own = {"metadata": None} if index and "imagej" in options else options
        tifffile.imwrite(path, chunk, append=bool(index) and "force", **GREY, **own)
    movie = open_movie(path)
    assert_frames(movie, pixels)
    assert cuts[0] == 1 or warned(movie, "pieces-joined")


def test_appended_chunks_keep_their_channels(tmp_path, pixels, assert_frames):
    for chunk in np.split(pixels.reshape(6, 2, 20, 24), [4]):
        tifffile.imwrite(tmp_path / "m.tif", chunk, append=True, metadata={"axes": "TCYX"}, **GREY)
    assert_frames(open_movie(tmp_path / "m.tif", axes={"channel": 1}), pixels[1::2])


def test_an_ome_tiff_written_frame_by_frame_is_one_movie_with_its_times(
    tmp_path, pixels, assert_frames
):
    ticks = np.delete(np.arange(13), 4)
    with tifffile.TiffWriter(tmp_path / "m.ome.tif") as tif:
        for tick, frame in zip(ticks, pixels, strict=True):
            tif.write(frame, metadata={"PhysicalSizeX": 0.5, "Plane": {"DeltaT": [0.03 * tick]}})
    movie = open_movie(tmp_path / "m.ome.tif")
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval) == pytest.approx((0.5, 0.03))
    assert_array_equal(movie.ticks, ticks)
    assert "12 pieces" in warned(movie, "pieces-joined")


@pytest.mark.parametrize("first", [1, 5])
def test_frames_appended_behind_ome_metadata_are_joined(tmp_path, pixels, assert_frames, first):
    path = tmp_path / "m.ome.tif"
    tifffile.imwrite(path, pixels[:first], metadata={"axes": "TYX"})
    for frame in pixels[first:]:
        tifffile.imwrite(path, frame, append="force")
    movie = open_movie(path)
    assert_frames(movie, pixels)
    assert warned(movie, "pieces-joined")


@pytest.mark.parametrize("options", [{"ome": True}, {}])
def test_named_movies_in_one_file_stay_apart(tmp_path, pixels, options):
    with tifffile.TiffWriter(tmp_path / "m.tif", **options) as tif:
        for name, half in zip(("well 1", "well 2"), np.split(pixels, 2), strict=True):
            tif.write(half, metadata={"axes": "TYX", "Name" if options else "name": name})
    with pytest.raises(AxisChoiceError, match="2 separate"):
        open_movie(tmp_path / "m.tif")


@pytest.mark.filterwarnings("ignore:.*stored as RGB")
@pytest.mark.parametrize("cuts", [[9], [2, 6], [5, 8, 11]])
def test_chunks_that_tifffile_stored_as_colour_are_frames(tmp_path, pixels, assert_frames, cuts):
    for chunk in np.split(pixels, cuts):
        tifffile.imwrite(tmp_path / "m.tif", chunk, append=True)
    assert_frames(open_movie(tmp_path / "m.tif"), pixels)
