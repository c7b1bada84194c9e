from pathlib import Path

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.export.script import python_script


def test_rings_give_the_stokes_einstein_radius(cli, table):
    flags = "--model diffusion --temperature 20 --viscosity 1 --json"
    radius = cli("scan rings", table, flags).json["parameters"]["hydrodynamic_radius"]
    expected = 1.380649e-23 * 293.15 / (6 * np.pi * 1e-3 * 0.4e-12) * 1e6
    assert np.array(radius["value"])[radius["determined"]].mean() == pytest.approx(expected, 0.01)


@pytest.mark.parametrize(
    ("kind", "flags", "axes"),
    [
        ("windows", "--length 200 --step 100", {"time": [0.995, 1.995, 2.995]}),
        ("tiles", "--size 48 --step 16", {"y": [32.9, 55.3], "x": [32.9, 55.3]}),
        ("sectors", "--count 2", {"angle": [0, 90]}),
    ],
)
def test_each_part_of_a_uniform_movie_has_its_speed(kind, flags, axes, cli, cells):
    content = cli("scan", kind, cells, flags, "--fix diffusivity=0.3 --json").json
    for name, centres in axes.items():
        assert content["axes"][name]["values"] == pytest.approx(centres)
    np.testing.assert_allclose(content["parameters"]["speed"]["value"], 25, rtol=0.2)
    assert "diffusivity" not in content["parameters"]


def test_a_saved_scan_knows_how_its_dicf_was_made(cli, cells):
    flags = "--model stretched-exponential --window none --out ."
    assert "Decay rate (1/s)" in cli("scan rings", cells, flags).out
    saved = "cells-stretched-exponential-rings.ddm.nc"
    assert "window='none'" in python_script(ddm.load(saved))
    assert "holds a scan" in cli("analyze", saved, code=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("windows --length 50", "need the movie"),
        ("tiles", "required: --size"),
        ("rings --model run-reverse", "Choose from: swimmers"),
        ("rings --viscosity 1", "--temperature"),
        ("moduli", "--probe-radius"),
        ("msd --model diffusion", "uses no model"),
    ],
)
def test_a_mistake_is_named(line, message, cli, table):
    assert message in cli("scan", line, table, code=2).err


def test_the_msd_of_diffusion_is_4_d_tau_and_its_files_and_script_follow(cli, table, monkeypatch):
    content = cli("scan msd", table, "--probe-radius 0.5 --temperature 20 --out . --json").json
    tau, msd = (
        np.array(v, float)
        for v in (content["axes"]["tau"]["values"], content["parameters"]["msd"]["value"])
    )
    assert np.nanmedian(msd / tau) == pytest.approx(4 * 0.4, rel=0.03)
    stokes = 1.380649e-23 * 293.15 / (6 * np.pi * 0.5e-6 * 0.4e-12) * 1e3
    assert content["derived"]["viscosity"]["value"] == pytest.approx(stokes, rel=0.03)
    assert "overall_viscosity" in Path("beads-msd.csv").read_text("utf-8")
    script = python_script(ddm.load("beads-msd.ddm.nc"))
    monkeypatch.chdir(table.parent)
    exec(script, scope := {})
    np.testing.assert_allclose(scope["result"].parameters["msd"].value, msd)


def test_the_distribution_of_speeds_has_its_files_and_a_script_that_repeats_it(
    cli, cells, monkeypatch
):
    content = cli("scan speeds", cells, "--motile-speed 8 --out . --json").json
    speed, share = content["axes"]["speed"]["values"], content["parameters"]["share"]["value"]
    assert np.dot(speed, share) == pytest.approx(25, rel=0.15)
    (saved,) = Path().glob("*-speeds.ddm.nc")
    assert "above 8 µm/s" in ddm.load(saved).assumptions
    script = python_script(ddm.load(saved))
    monkeypatch.chdir(cells.parent)
    exec(script, scope := {})
    np.testing.assert_allclose(scope["result"].parameters["share"].value, share, atol=1e-6)
