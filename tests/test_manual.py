"""Runs the examples of the README and the manual, on small simulated movies."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_ddm as ddm
from napari_ddm.cli import main

from plates import write_plate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXPERIMENTS = ROOT / "docs" / "experiments.md"


def blocks(page, languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    return [code for language, code in found if language in languages]


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    """The files that examples open, and the names that docs/python.md defines for all pages."""
    folder = tmp_path_factory.mktemp("manual")
    frames = np.asarray(ddm.simulate("swimmers", size=128, frames=1200).data)
    beads = ddm.simulate("diffusion", size=96, frames=1500, pixel_size=0.3, spot_sigma=1.5)
    tifffile.imwrite(folder / "cells.tif", frames)
    tifffile.imwrite(folder / "beads.tif", np.asarray(beads.data))
    channels = np.stack([frames[:20]] * 2, axis=1)
    tifffile.imwrite(folder / "cells.ome.tif", channels, metadata={"axes": "TCYX"})
    (folder / "frames").mkdir()
    for index, frame in enumerate(frames[:200]):
        tifffile.imwrite(folder / "frames" / f"{index}.tif", frame)
    movie = ddm.open_movie(frames, 1.4, 0.01)
    dicf = ddm.compute_dicf(movie)
    result = ddm.fit(dicf, "swimmers", ranges=False)
    return folder, {"ddm": ddm, "movie": movie, "dicf": dicf, "result": result}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, {"python"}) and p != EXPERIMENTS], ids=lambda p: p.name
)
def test_python_examples_run(page, given, monkeypatch):
    folder, names = given
    monkeypatch.chdir(folder)
    namespace = dict(names)
    for code in blocks(page, {"python"}):
        exec(compile(code, page.name, "exec"), namespace)
    assert isinstance(namespace["result"], ddm.FitResult | ddm.Measurement)


def test_the_manual_goes_from_a_plate_and_its_sheet_to_the_figure_and_the_report(
    tmp_path, monkeypatch
):
    speeds = {"A1": 17, "A2": 18, "B1": 31, "B2": 30}

    def movie(number, _):
        speed = [*speeds.values()][number]
        film = {"speed": speed, "speed_sd": speed / 4, "size": 80, "frames": 250, "seed": number}
        return np.asarray(ddm.simulate(preset="e-coli", **film).data)

    monkeypatch.chdir(tmp_path)
    write_plate("plate.ome.tif", speeds, movie=movie)
    Path("plate.csv").write_text("well,strain,culture\nA1,slow,1\nA2,slow,2\nB1,WT,1\nB2,WT,2\n")
    exec("\n".join(blocks(EXPERIMENTS, {"python"})), names := {})
    table = names["comparison"].table
    assert table["condition"].tolist() == ["WT", "slow"] and table["n"].tolist() == [2, 2]
    assert table["mean"].tolist() == pytest.approx([30.5, 17.5], rel=0.15)
    for file in ("speed.svg", "report.html"):
        assert f"{table['p'][1]:#.2g}" in Path(file).read_text("utf-8")


def test_the_command_line_accepts_every_example(monkeypatch):
    lines = [
        line for page in PAGES for code in blocks(page, {"sh", ""}) for line in code.split("\n")
    ]
    commands = [
        shlex.split(line, comments=True) for line in lines if line.startswith("napari-ddm ")
    ]
    assert len(commands) > 15
    for command in commands:
        monkeypatch.setattr(f"napari_ddm.cli.{command[1]}.run", lambda args: 0)
        assert main(command[1:]) == 0, command


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    assert set(ddm.__all__) <= set(listed)


def test_the_pages_of_warnings_and_settings_follow_the_declarations():
    for name, page in runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text("utf-8") == page(), "run scripts/write_reference.py"
