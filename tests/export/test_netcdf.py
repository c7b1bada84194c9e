import json
from dataclasses import MISSING, fields, is_dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import napari_ddm as ddm
from napari_ddm.estimate import Estimate
from napari_ddm.export.netcdf import FORMAT_VERSION
from napari_ddm.plots.preview import curves_for

FIXTURES = Path(__file__).parent / "formats"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cellules été.ddm.nc"


def test_every_field_of_a_result_comes_back(result, path, assert_same):
    ddm.save(result, path)
    assert_same(ddm.load(path), result)


def _off_default(record):
    """Return `record` with every plain field that still has its default moved away from it."""
    if isinstance(record, dict):
        return {key: _off_default(value) for key, value in record.items()}
    if isinstance(record, tuple):
        return tuple(map(_off_default, record))
    if not is_dataclass(record) or isinstance(record, ddm.DICFSettings | ddm.FitSettings):
        return record
    changes = {}
    for field in fields(record):
        value = getattr(record, field.name)
        moved = {bool: not field.default, int: 7, float: 0.125, str: "é<&"}
        is_default = field.default is not MISSING and repr(value) == repr(field.default)
        plain = is_default and type(value) in moved
        changes[field.name] = moved[type(value)] if plain else _off_default(value)
    return replace(record, **changes)


def test_no_field_comes_back_only_because_it_had_its_default(result, path, assert_same):
    unusual = _off_default(result)
    ddm.save(unusual, path)
    assert_same(ddm.load(path), unusual)


def test_every_setting_comes_back_but_the_scratch_folder(fit, dicf, path, assert_same):
    computing = ddm.DICFSettings((1, 2), "none", (0.1, 2), True, 0.5, "D:/scratch", 3)
    recording = replace(dicf.recording, cells=12.5, drift=(0.1, -0.2))
    changed = replace(dicf, settings=computing, recording=recording, warnings=("τ is “odd”",))
    settings = ddm.FitSettings(
        k_range=[None, (1, 2)],
        tau_range=(0, 3),
        fixed={"speed": np.float32(2)},
        free=("run_shape",),
        bounds={"tau_run": (1, 2)},
        start={"tau_run": 1.5},
        method="nelder-mead",
        amplitudes="plateaus",
        depth_of_field=(None, 80),
    )
    unusual = replace(fit, dicfs=(fit.dicfs[0], changed), settings=settings)
    ddm.save(unusual, path)
    saved = replace(changed, settings=replace(computing, scratch=None))
    assert_same(ddm.load(path), replace(unusual, dicfs=(fit.dicfs[0], saved)))


def test_xarray_shows_a_dicf_with_units(dicf, path):
    ddm.save(dicf, path)
    with xr.open_dataset(path) as data:
        np.testing.assert_array_equal(data.g.sel(k=dicf.k[3]), dicf.g[3])
        np.testing.assert_array_equal(data.tau, dicf.tau)
        assert (data.k.units, data.tau.units) == ("rad/µm", "s")
        assert data.software_version == ddm.__version__
        assert json.loads(data.settings)["window"] == "hann"


def test_xarray_shows_a_fit_with_its_jackknife_and_data(fit, path):
    ddm.save(fit, path)
    with xr.open_dataset(path) as data:
        speed = data.sel(parameter="speed")
        expected = fit.parameters["speed"]
        assert (speed.value, speed.error, speed.unit) == (expected.value, expected.error, "µm/s")
        np.testing.assert_array_equal(speed.jackknife, expected.jackknife)
        np.testing.assert_array_equal(speed.left_out_k, fit.k)
        assert speed.determined and not data.determined.sel(parameter="diffusivity")
        assert {field.name for field in fields(Estimate)} - {"other"} <= set(data)
    with xr.open_datatree(path) as tree:
        np.testing.assert_array_equal(tree["dicf_1"].g, fit.dicfs[1].g)
        np.testing.assert_array_equal(tree["curves_1"]["model"], fit.curves[0].model)


def test_xarray_shows_a_map_with_units(results, path):
    ddm.save(results["tiles"], path)
    with xr.open_dataset(path) as data:
        assert (data.speed.dims, data.speed.units, data.x.units) == (("y", "x"), "µm/s", "µm")
        np.testing.assert_array_equal(data.speed_error, results["tiles"].parameters["speed"].error)


def test_a_saved_dicf_fits_as_the_original_does(dicf, path):
    ddm.save(dicf, path)
    again, first = (ddm.fit(d, "swimmers").parameters["speed"] for d in (ddm.load(path), dicf))
    assert again == first


def test_a_name_that_is_not_valid_unicode_can_be_saved(exact, path):
    ddm.save(replace(exact, name="caf\udce9.tif", source={"path": "caf\udce9.tif"}), path)
    assert ddm.load(path).source["path"] == "caf\udce9.tif"


def test_a_newer_format_says_to_update(exact, path):
    ddm.save(exact, path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(ddm.DDMError, match=r"newer napari-ddm.*pip install --upgrade"):
        ddm.load(path)


def test_a_truncated_file_is_refused(exact, path):
    ddm.save(exact, path)
    whole = path.read_bytes()
    for length in (0, 3, 100, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(ddm.DDMError, match="damaged"):
            ddm.load(path)


def test_a_flipped_bit_in_g_is_noticed(exact, path):
    ddm.save(exact, path)
    content = bytearray(path.read_bytes())
    content[content.index(exact.g[2].tobytes()) + 6] ^= 1
    path.write_bytes(content)
    with pytest.raises(ddm.DDMError, match="damaged"):
        ddm.load(path)


def test_other_files_are_refused_by_name(path, tmp_path):
    with pytest.raises(ddm.DDMError, match="There is no file"):
        ddm.load(path)
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ddm.DDMError, match="not a result saved by napari-ddm"):
        ddm.load(path)


def test_only_results_can_be_saved(movie, path):
    with pytest.raises(ddm.DDMError, match="This Movie cannot be exported"):
        ddm.save(movie, path)
    assert not path.exists()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_files_of_every_format_version_still_load(version):
    dicf, fit, scan = (
        ddm.load(FIXTURES / f"{kind}-{version}.ddm.nc") for kind in ("dicf", "fit", "scan")
    )
    # They hold a simulation of diffusion with D = 2 µm²/s; see scripts/make_format_fixtures.py.
    assert dicf.recording.shape == (400, 32, 32)
    assert dicf.settings.window == "tukey"
    np.testing.assert_array_equal(fit.dicfs[0].g, dicf.g)
    saved = fit.parameters["diffusivity"]
    assert saved.determined and len(saved.jackknife) == len(fit.k)
    refitted = ddm.fit(dicf, fit.model, fit.settings).parameters["diffusivity"]
    for value in (saved.value, refitted.value, np.nanmedian(scan.parameters["diffusivity"].value)):
        assert value == pytest.approx(2, rel=0.15)


def test_files_of_version_0_2_keep_what_it_added():
    dicf, fit, msd = (
        ddm.load(FIXTURES / f"{kind}-1-0.2.0.ddm.nc") for kind in ("dicf", "fit", "msd")
    )
    assert dicf.power.shape == dicf.k.shape
    assert (fit.settings.preset, fit.settings.temperature) == ("beads", 22)
    assert "beads preset" in fit.assumptions and fit.derived["diameter"].determined
    found = msd.parameters["msd"].value / (4 * msd.axes["tau"])
    assert np.nanmedian(found) == pytest.approx(2, rel=0.15)


def test_files_of_version_0_3_keep_what_it_added():
    fit, scan = (ddm.load(FIXTURES / f"{kind}-1-0.3.0.ddm.nc") for kind in ("preset", "speeds"))
    assert fit.settings.motile_speed == 4 and "above 4" in fit.parameters["motile_fraction"].remark
    assert fit.derived["persistence_time"].at_least > 0
    np.testing.assert_allclose(curves_for(fit, {})[0].model, fit.curves[0].model, atol=1e-4)
    assert scan.parameters["share"].value @ scan.axes["speed"] == pytest.approx(20, rel=0.15)
