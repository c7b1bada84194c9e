"""What is made to be passed on names the user's files, and none of their folders."""

import html
import re
import runpy
import shutil
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pytest

import napari_ddm as ddm
from napari_ddm.cli import main
from napari_ddm.experiment import publishing
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export.report import write_report
from napari_ddm.export.script import python_script
from napari_ddm.text.paths import way_from, without_folders

PRIVATE = "Dr. Doe's secret"
ON_WINDOWS = PureWindowsPath(r"C:\Users", PRIVATE, "day 1 (wt)", "a.tif")


def leaks(folder):
    files = (each for each in folder.rglob("*") if each.is_file())
    return {each.name for each in files if b"secret" in each.read_bytes()}


@pytest.fixture
def private(movies, tmp_path):
    return movies.rename(tmp_path / PRIVATE)


def test_of_all_that_a_batch_writes_only_its_experiment_holds_folders(private, tmp_path, capsys):
    (private / "broken.tif").write_bytes(b"II*\0 and no more")
    files = {"calm.tif": "wt", "broken.tif": "wt", "gone.tif": "mutant", "bare.npy": "mutant"}
    rows = [f"{private / name},{group}" for name, group in files.items()]
    (sheet := tmp_path / "sheet.csv").write_text("\n".join(["file,group", *rows]))
    line = ["batch", sheet, "--model=diffusion", "--scratch", private, "--reports", "--json"]
    assert main([*map(str, line), "--out", str(out := tmp_path / "out")]) == 1
    assert "secret" not in capsys.readouterr().out
    assert leaks(out) == {"batch.ddm.json"}
    assert "gone.tif does not exist" in (out / "summary.csv").read_text("utf-8")
    assert "calm.tif" in next(out.glob("results/*.html")).read_text("utf-8")


def test_the_scripts_of_a_reopened_result_find_its_movie(experiment, movies, tmp_path, monkeypatch):
    experiment.measure(calm := experiment.samples[0].id)
    experiment.save(movies.parent / "a")
    experiment.close()
    day = movies.parent.rename(tmp_path / PRIVATE)
    sample = Workspace.open(day / "a.ddm.json")[calm]
    (day / "scripts").mkdir()
    for name in ("a.py", "a.html"):
        publishing.export(sample, sample.fit, day / "scripts" / name)
    assert not leaks(day / "scripts")
    exec(publishing.script_text(sample, sample.fit), pasted := {})
    day = day.rename(tmp_path / "a colleague's")
    saved = runpy.run_path(str(day / "scripts" / "a.py"))
    (script,) = re.findall("<pre>(.*)</pre>", (day / "scripts/a.html").read_text("utf-8"), re.S)
    monkeypatch.chdir(day / "movies")
    exec(html.unescape(script), reported := {})
    for names in (pasted, saved, reported):
        found = names["result"].parameters["diffusivity"].value
        assert found == pytest.approx(sample.estimates["diffusivity"].value)


def test_two_movies_of_one_name_stay_apart(private, tmp_path):
    for folder, name in (("10x", "calm.tif"), ("40x", "flowing.tif")):
        (private / folder).mkdir()
        shutil.copy(private / name, private / folder / "a.tif")
    dicfs = [ddm.compute_dicf(ddm.open_movie(path)) for path in sorted(private.glob("*/a.tif"))]
    ddm.save(ddm.fit(dicfs, "diffusion", ranges=False), tmp_path / "a.ddm.nc")
    script = python_script(ddm.load(tmp_path / "a.ddm.nc"))
    assert re.findall(r"open_movie\('(.*)'\)", script) == ["10x/a.tif", "40x/a.tif"]


def test_a_result_from_windows_loses_its_folders_on_any_system(private, tmp_path):
    dicf = ddm.compute_dicf(ddm.open_movie(private / "calm.tif"), scratch=str(private))
    dicf = replace(dicf, source=dicf.source | {"path": str(ON_WINDOWS)})
    (out := tmp_path / "out").mkdir()
    write_report(dicf, out / "a.html")
    ddm.save(dicf, out / "a.ddm.nc")
    ddm.save(ddm.fit_rings(dicf, "diffusion"), out / "rings.ddm.nc")
    assert not leaks(out) and ddm.load(out / "a.ddm.nc").source["path"] == "a.tif"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{ON_WINDOWS} does not exist.", "a.tif does not exist."),
        (f"It failed (No such file: {str(ON_WINDOWS)!r}).", 'It failed (No such file: "a.tif").'),
        (r"\\lab\share\Jo Doe\b.tif is missing.", "b.tif is missing."),
        ("D:/my data/b.tif drifts at 2 µm/s.", "b.tif drifts at 2 µm/s."),
        ("The folder /home/jo/tmp is full. Use 1 µm/s.", "The folder tmp is full. Use 1 µm/s."),
        ("See '/a b/c.tif' and /d/e f/g.tif now.", "See 'c.tif' and g.tif now."),
        ("k (rad/µm) is 1 / 2 in wt/1.tif.", "k (rad/µm) is 1 / 2 in wt/1.tif."),
    ],
)
def test_a_message_keeps_all_but_its_folders(text, expected):
    assert without_folders(text, [ON_WINDOWS]) == expected


def test_a_relative_path_never_spells_out_the_home_folder():
    home = Path.home()
    assert way_from(home / "scripts", home / "movies" / "a.tif") == "../movies/a.tif"
    assert way_from(home.parent / "another", home / "movies" / "a.tif") is None
