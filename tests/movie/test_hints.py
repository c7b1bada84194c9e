"""Whatever a message tells the user to give must open the movie."""

import ast
import re
import subprocess
import sys

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr

import napari_ddm as ddm
from napari_ddm.movie.axes import AxisChoiceError


def hints(text):
    found = re.findall(r"(axes|time_axis)=(\{.*?\}|'[^']+')", str(text))
    return [(keyword, ast.literal_eval(value)) for keyword, value in found]


@pytest.fixture(scope="module")
def cells():
    return ddm.simulate("swimmers", size=48, frames=100, cells=80, read_noise=3).frames.read(0, 100)


@pytest.fixture(params=["array", "npy", "tif", "h5"])
def saved(request, tmp_path):
    def save(array):
        path = tmp_path / f"m.{request.param}"
        if request.param == "npy":
            np.save(path, array)
        elif request.param == "tif":
            tifffile.imwrite(path, array, photometric="minisblack")
        elif request.param == "h5":
            with h5py.File(path, "w") as file:
                file["frames"] = array
        return array if request.param == "array" else path

    return save


@pytest.mark.parametrize("part", [np.s_[:], np.s_[:60, :36], np.s_[:30]])
def test_a_stack_that_looks_like_y_x_t_is_asked_about(cells, saved, assert_frames, part):
    source = saved(turned := np.ascontiguousarray(cells[part].transpose(1, 2, 0)))
    with pytest.raises(AxisChoiceError, match=r"looks like \(y, x, time\)") as raised:
        ddm.open_movie(source)
    last, first = (dict([hint]) for hint in hints(raised.value))
    assert_frames(ddm.open_movie(source, **last), cells[part])
    assert_frames(ddm.open_movie(source, **first), turned)


@pytest.mark.parametrize("part", [np.s_[:20], np.s_[:30, :30], np.s_[:16, :20], np.s_[:48, :, :24]])
def test_a_short_or_wide_movie_is_not_asked_about(cells, part):
    assert ddm.open_movie(cells[part]).shape == cells[part].shape


@pytest.mark.parametrize("label", ["wavelength", "lambda (nm)", "λ", "angle"])
def test_a_sweep_is_not_time(pixels, label):
    with pytest.raises(AxisChoiceError, match="does not say that any of its axes is time"):
        ddm.open_movie(xr.DataArray(pixels, dims=(label, "y", "x")))


@pytest.mark.parametrize("axes", ["EYX", "CEYX", "HYX", "ZCYX", "QQYX", "TZCYX", "AYX"])
def test_the_hints_of_a_question_about_axes_answer_it(tmp_path, axes):
    shape = (7, 5, 6)[: len(axes) - 2]
    with tifffile.TiffWriter(tmp_path / "m.tif") as tif:
        for name in "ab":
            tif.write(np.zeros((*shape, 8, 9), "u1"), metadata={"axes": axes, "name": name})
    for chosen in ({}, {"axes": {"image": "b"}}):
        with pytest.raises(AxisChoiceError) as raised:
            ddm.open_movie(tmp_path / "m.tif", **chosen)
        assert (
            ddm.open_movie(tmp_path / "m.tif", **chosen | dict(hints(raised.value))).shape[0]
            in shape
        )


@pytest.mark.parametrize(
    "options", [{"mode": "r"}, {"mode": "r+"}, {"mode": "r", "locking": False}]
)
def test_an_hdf5_file_that_the_user_has_open_is_read(tmp_path, pixels, assert_frames, options):
    with h5py.File(tmp_path / "m.h5", "w") as file:
        file["frames"] = pixels
    with h5py.File(tmp_path / "m.h5", **options) as file:
        assert_frames(ddm.open_movie(tmp_path / "m.h5"), pixels)
        assert file["frames"].shape == pixels.shape


@pytest.mark.parametrize("version", ["earliest", "latest"])
def test_an_hdf5_file_that_another_program_writes_is_not_called_damaged(tmp_path, version):
    code = (
        f"import h5py, sys; f = h5py.File(sys.argv[1], 'w', libver='{version}'); "
        "f['frames'] = [[[1] * 8] * 8] * 5; f.flush(); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path / "m.h5"], **pipes) as writer:
        writer.stdout.readline()
        try:
            assert ddm.open_movie(tmp_path / "m.h5").shape == (5, 8, 8)
        except ddm.DDMError as error:
            assert (version, "open for writing" in str(error)) == ("latest", True)
        finally:
            writer.communicate(b"\n")
