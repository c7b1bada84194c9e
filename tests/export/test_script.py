from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.export.script import python_script
from napari_ddm.export.tables import write_csv


def run(result, **names):
    exec(python_script(result), names)
    return names["result"]


def assert_repeated(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, ddm.DICF):
        for name in ("k", "tau", "g"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9)
        return
    assert list(found.parameters) == list(expected.parameters)
    for name, p in expected.parameters.items():
        again = found.parameters[name]
        np.testing.assert_allclose([again.value, again.error], [p.value, p.error], rtol=1e-4)


def test_the_script_of_a_saved_fit_repeats_it_from_the_file(movie, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "it's \u00e9t\u00e9.npy"
    frames = movie.frames.read(0, 300)
    np.save(path, np.stack([frames * 0, frames]))
    opened = ddm.open_movie(path, 1.4, 0.01, axes={"axis0": 1})
    part = opened.select(region=(0, 60, 2, 64), frames=(5, 290), exclude=[9]).select(binning=2)
    dicf = ddm.compute_dicf(part, window="none", correct_brightness=True)
    fit = ddm.fit(dicf, "swimmers", k_range=(0.2, 0.9), fixed={"diffusivity": 0.3})
    ddm.save(fit, tmp_path / "fit.ddm.nc")
    again = run(ddm.load(tmp_path / "fit.ddm.nc"))
    assert_repeated(again, fit)
    assert_repeated(again.dicfs[0], dicf)


@pytest.mark.parametrize("kind", ["dicf", "windows", "tiles", "sectors"])
def test_the_script_repeats_the_analysis_of_a_simulation(kind, results):
    assert_repeated(run(results[kind]), results[kind])


def test_the_script_keeps_a_new_calibration_and_a_sector(movie):
    recalibrated = ddm.open_movie(movie.select(frames=(0, 40), binning=2), pixel_size=3)
    sector = ddm.compute_sectors(recalibrated, 2)[90.0]
    assert_repeated(run(sector), sector)


def test_the_script_repeats_ring_fits_of_a_table(exact, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(exact, tmp_path / "g.csv")
    scan = ddm.fit_rings(ddm.load(tmp_path / "g.csv"), "diffusion", temperature=20, viscosity=1)
    assert_repeated(run(scan), scan)


def test_arrays_without_a_source_come_from_the_saved_result(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ddm.save(fit, "result.ddm.nc")
    assert_repeated(run(fit), fit)


def test_an_array_or_a_layer_is_taken_from_the_users_session(movie):
    frames = movie.frames.read(0, 20)
    layer = SimpleNamespace(data=frames, scale=(1, 1, 1), name="cells'\n1", rgb=False)
    names = {"frames": frames, "viewer": SimpleNamespace(layers={layer.name: layer})}
    for source in (frames, layer):
        dicf = ddm.compute_dicf(ddm.open_movie(source, 0.5, 0.1))
        assert_repeated(run(dicf, **names), dicf)


def test_text_in_a_result_stays_text_in_its_script(dicf):
    source = {"kind": "file", "path": "a')\nb = 1 #", "options": {"c=1)\nd = (e": 2}}
    script = python_script(replace(dicf, source=source))
    assert not {"b", "c", "d", "e"} & set(compile(script, "script", "exec").co_names)
