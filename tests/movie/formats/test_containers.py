import h5py
import numpy as np
import pytest
import xarray
import zarr

from napari_ddm.errors import DDMError
from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.opening import open_movie

from warned import warned


@pytest.mark.parametrize("stored", [np.asarray, np.asfortranarray, lambda a: a.astype(">u2")])
def test_npy_gives_the_same_frames(tmp_path, pixels, assert_frames, stored):
    np.save(tmp_path / "a.npy", stored(pixels))
    assert_frames(open_movie(tmp_path / "a.npy"), pixels)


def test_a_truncated_npy_is_refused(tmp_path, pixels):
    np.save(path := tmp_path / "a.npy", pixels)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(DDMError, match="truncated"):
        open_movie(path)


@pytest.mark.parametrize("options", [{}, {"chunks": (5, 8, 8), "compression": "gzip"}])
def test_hdf5_gives_frames_and_only_calibration_with_units(
    tmp_path, pixels, assert_frames, options
):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("run/frames", data=pixels, **options).attrs["pixel_size_nm"] = 650
        file["dark"], file.attrs["frame_interval"] = pixels[0], 20
    movie = open_movie(tmp_path / "a.h5")
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval) == pytest.approx((0.65, None))


def test_several_datasets_are_asked_about(tmp_path, pixels, assert_frames):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["a"], file["b/c"] = pixels + 1, pixels
    with pytest.raises(AxisChoiceError, match="1: b/c"):
        open_movie(tmp_path / "a.h5")
    assert_frames(open_movie(tmp_path / "a.h5", axes={"image": "/b/c"}), pixels)


def test_netcdf_axis_names_are_honoured(tmp_path, pixels, assert_frames):
    array = xarray.DataArray(pixels.transpose(1, 2, 0), dims=("y", "x", "time"), name="movie")
    array.to_netcdf(tmp_path / "a.h5", engine="h5netcdf")
    assert_frames(open_movie(tmp_path / "a.h5"), pixels)


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_gives_the_same_frames_and_notes_absent_chunks(
    tmp_path, pixels, assert_frames, version
):
    options = {"chunks": (5, 8, 24), "dtype": "u2", "zarr_format": version}
    array = zarr.create_array(tmp_path / "store", shape=pixels.shape, **options)
    array[:5] = pixels[:5]
    assert "lacks 6 of its 9 chunks" in warned(open_movie(tmp_path / "store"), "chunks-missing")
    array[:] = pixels
    movie = open_movie(tmp_path / "store")
    assert_frames(movie, pixels)
    assert movie.warnings == ()


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr_gives_its_finest_level_with_calibration(tmp_path, pixels, assert_frames, version):
    group = zarr.open_group(tmp_path / "a.ome.zarr", mode="w", zarr_format=version)
    datasets = []
    for step in (1, 2):
        group.create_array(f"s{step}", data=pixels[:, None, ::step, ::step])
        scale = {"type": "scale", "scale": [1, 1, 650 * step, 650 * step]}
        datasets.append({"path": f"s{step}", "coordinateTransformations": [scale]})
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "nanometer"} for name in "yx"]
    overall = [{"type": "scale", "scale": [20, 1, 1, 1]}]
    scales = [{"axes": axes, "datasets": datasets, "coordinateTransformations": overall}]
    group.attrs.update(
        {"ome": {"multiscales": scales}} if version == 3 else {"multiscales": scales}
    )
    movie = open_movie(tmp_path / "a.ome.zarr")
    assert_frames(movie, pixels)
    assert (movie.pixel_size, movie.frame_interval) == pytest.approx((0.65, 0.02))
