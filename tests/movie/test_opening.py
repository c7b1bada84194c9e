import os
import shutil
import subprocess
import sys
import time

import dask.array as da
import numpy as np
import psutil
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

from napari_ddm.errors import DDMError
from napari_ddm.movie import handle
from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.description import describe
from napari_ddm.movie.identity import path_identity
from napari_ddm.movie.opening import open_movie

from warned import warned

ARRAYS = {
    "numpy": lambda a: a,
    "big-endian": lambda a: a.astype(">u2"),
    "signed": lambda a: a.astype(np.int16),
    "float": lambda a: a.astype(np.float32),
    "dask": lambda a: da.from_array(a, chunks=(5, 7, 24)),
    "list": list,
    "list of dask": lambda a: list(da.from_array(a)),
    "rgb": lambda a: np.stack([a] * 3, axis=-1),
    "rgba": lambda a: np.stack([a, a, a, np.ones_like(a)], axis=-1),
    "single axes": lambda a: a[None, :, None, :, :, None],
    "named axes": lambda a: xarray.DataArray(a.transpose(2, 0, 1), dims=("x", "time", "y")),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_every_kind_of_array_gives_the_same_frames(pixels, assert_frames, kind):
    movie = open_movie(ARRAYS[kind](pixels))
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval, movie.warnings) == (None, None, ())


def test_saturation_is_the_largest_integer(pixels):
    found = [open_movie(pixels.astype(kind)).saturation for kind in ("u1", ">i2", "f4")]
    assert found == [255, 32767, None]


def test_colour_is_averaged_even_after_a_black_first_frame(pixels):
    red = np.stack([pixels, 0 * pixels, 0 * pixels], axis=-1)
    assert warned(open_movie(red), "in-colour")
    red[0] = 0
    assert_allclose(open_movie(red).frames.read(1, 12), pixels[1:] / 3, rtol=1e-6)


def test_a_deep_dask_chunk_is_computed_once(pixels):
    calls = []
    lazy = da.from_array(pixels, chunks=(6, 20, 24))
    movie = open_movie(lazy.map_blocks(lambda b: calls.append(1) or b, meta=pixels[:0, :0, :0]))
    assert not calls
    assert_array_equal([movie.frames.read(i, i + 1)[0] for i in range(12)], pixels)
    assert len(calls) == 2


def test_extra_axes_are_asked_about(pixels, assert_frames):
    both = xarray.DataArray(np.stack([pixels, pixels + 1], 1), dims=("t", "c", "y", "x"))
    with pytest.raises(AxisChoiceError, match="channel") as raised:
        open_movie(both)
    asked = raised.value
    assert asked.sizes == {"time": 12, "channel": 2}
    assert (asked.needed, asked.time_axis) == (("channel",), "time")
    assert_frames(open_movie(both, axes={"channel": 1, "position": 0}), pixels + 1)
    assert_array_equal(describe(both).data.compute(), both)
    assert_array_equal(describe(both).data[3, 1].compute(), pixels[3] + 1)
    for axes, cause in [({"channel": 2}, "0 to 1"), ({"z": 1}, "no axis"), ({"time": 1}, "One")]:
        with pytest.raises(DDMError, match=cause):
            open_movie(both, axes=axes)


@pytest.mark.parametrize("axis", ["channel", "position", "z"])
def test_another_axis_is_time_only_if_the_user_says_so(pixels, assert_frames, axis):
    array = xarray.DataArray(pixels, dims=(axis, "y", "x"))
    with pytest.raises(AxisChoiceError, match="time_axis"):
        open_movie(array)
    assert_frames(open_movie(array, time_axis=axis), pixels)


def test_unnamed_axes_need_a_choice(pixels, assert_frames):
    array = np.stack([pixels + 1, pixels])
    with pytest.raises(AxisChoiceError):
        open_movie(array)
    assert_frames(open_movie(array, axes={"axis0": 1}), pixels)


def test_time_as_the_last_axis_is_suspected_and_can_be_set(pixels, assert_frames):
    square = pixels[:, :, :20]
    assert warned(open_movie(square.transpose(1, 2, 0)), "first-axis-as-time")
    assert_frames(open_movie(square.transpose(1, 2, 0), time_axis="last"), square)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.zeros((8, 8)), "single image"),
        (np.zeros((8, 8, 3)), "single image"),
        (np.zeros(8), "axes"),
        (np.zeros((0, 8, 8)), "no frames"),
        (np.zeros((5, 8, 8), complex), "complex"),
        (np.broadcast_to(0, (2, 20_000, 8)), "16,384"),
        (np.broadcast_to(0, (10**7 + 1, 8, 8)), "limit"),
        ([np.zeros((8, 8)), np.zeros((8, 9))], "differ in size"),
        (None, "not a movie"),
        ("", "No file"),
        ("absent.tif", "does not exist"),
        (__file__, "not a type of movie"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_no_movie_is_refused(source, cause):
    with pytest.raises(DDMError, match=cause):
        open_movie(source)


@pytest.mark.parametrize("value", [0, -1, np.nan, "0.5", True])
def test_a_calibration_must_be_a_positive_number(pixels, value):
    with pytest.raises(DDMError, match="pixel_size"):
        open_movie(pixels, value)


@pytest.mark.parametrize(
    "suffix", ["tif", "png", "avi", "mp4", "npy", "h5", "nd2", "czi", "lif", "cine"]
)
@pytest.mark.parametrize("content", [b"", b"not a movie at all " * 99], ids=["empty", "text"])
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_file_is_named(tmp_path, suffix, content):
    (tmp_path / f"bad.{suffix}").write_bytes(content)
    with pytest.raises(DDMError, match=f"bad.{suffix}"):
        open_movie(tmp_path / f"bad.{suffix}")


def test_a_missing_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "napari_ddm.movie.formats.vendors.leica", raising=False)
    monkeypatch.setitem(sys.modules, "liffile", None)
    (tmp_path / "a.lif").write_bytes(b"x")
    with pytest.raises(DDMError, match=r'pip install "napari-ddm\[lif\]"'):
        open_movie(tmp_path / "a.lif")


def test_no_format_library_is_imported_before_it_is_needed():
    libraries = {"cv2", "nd2", "tifffile", "h5py", "zarr", "napari", "pims"}
    code = f"import sys, napari_ddm.movie.opening; print({libraries} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_identity_follows_content_and_ignores_results_beside_the_frames(tmp_path):
    frame = tmp_path / "f1.png"
    frame.write_bytes(b"abc")
    file, folder = path_identity(frame), path_identity(tmp_path)
    shutil.copy(frame, tmp_path / "result.nc")
    assert path_identity(tmp_path) == folder
    assert path_identity(tmp_path / "result.nc")["fingerprint"] == file["fingerprint"]
    frame.write_bytes(b"abd")
    assert path_identity(frame)["fingerprint"] != file["fingerprint"]
    assert path_identity(tmp_path)["fingerprint"] != folder["fingerprint"]


def test_an_idle_file_is_closed_and_opened_again(tmp_path, pixels, monkeypatch):
    import h5py

    monkeypatch.setattr(handle, "IDLE_SECONDS", 0.02)
    with h5py.File(tmp_path / "idle.h5", "w") as file:
        file["movie"] = pixels
    movie = open_movie(tmp_path / "idle.h5")
    movie.frames.read(0, 1)

    def is_open():
        return any(f.path.endswith("idle.h5") for f in psutil.Process(os.getpid()).open_files())

    for _ in range(500):
        if not is_open():
            break
        time.sleep(0.02)
    assert not is_open()
    assert_array_equal(movie.frames.read(0, 12), pixels)
