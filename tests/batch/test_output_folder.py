"""A batch or a watcher replaces only what it wrote, and leaves nothing stale beside it."""

import csv
import os
import shutil
import threading
from functools import partial
from pathlib import Path

import pytest

import napari_ddm as ddm
from napari_ddm.batch import watching
from napari_ddm.cli import main
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export import atomic
from napari_ddm.jobs import Job

SHEET = "file,sample,group\nbeads1.tif,# 1,wt\nbeads2.tif,b,mut\n"


@pytest.fixture
def held(monkeypatch):
    """The names of the files that can be neither replaced nor moved, as while Excel has them."""
    names = set()

    def unless_held(real, old, new):
        if names & {Path(old).name, Path(new).name}:
            raise PermissionError(13, "Access is denied")
        real(old, new)

    for name in ("replace", "rename"):
        monkeypatch.setattr(os, name, partial(unless_held, getattr(os, name)))
    monkeypatch.setattr(atomic, "_PAUSES_S", ())
    return names


def run_sheet(batch, text=SHEET, flags="", code=0):
    Path("movies/s.csv").write_text(text)
    return batch(f"movies/s.csv --out out {flags}", code)


def names(folder):
    return {each.name for each in Path(folder).iterdir()}


@pytest.mark.parametrize("name", ["summary.csv", "summary.png", "groups.csv"])
def test_a_users_own_file_is_refused_and_on_request_moved(batch, name):
    Path("out/results").mkdir(parents=True)
    Path("out", name).write_text("counted colonies")
    for _ in range(2):
        assert "--overwrite" in run_sheet(batch, code=2)
    run_sheet(batch, flags="--overwrite")
    assert Path("out/earlier", name).read_text() == "counted colonies"


def test_an_edited_summary_is_moved_aside_and_an_untouched_one_replaced(batch):
    for _ in range(2):
        batch("movies/beads1.tif --out out")
    assert "earlier" not in names("out")
    Path("out/summary.csv").write_bytes(edited := Path("out/summary.csv").read_bytes() + b"mean,1")
    batch("movies/beads1.tif --out out")
    assert Path("out/earlier/summary.csv").read_bytes() == edited


def test_reports_and_groups_follow_the_sheet_or_are_moved_aside(batch):
    first = run_sheet(batch, flags="--reports")
    one, other = (Path(x["result"].replace(".ddm.nc", ".html")) for x in first.values())
    run_sheet(batch, SHEET.replace("wt", "control"), "--reports")
    assert "(control)" in one.read_text("utf-8")
    assert [each.name for each in Workspace.open(Path("out")).samples] == ["# 1", "b"]
    run_sheet(batch, SHEET.replace("wt", "third"))
    assert other.exists() and not one.exists()
    run_sheet(batch, "file\nbeads1.tif\n")
    assert not any(name.startswith("groups") for name in names("out")) and not other.exists()
    assert {"groups.csv", "groups-diffusivity.png"} < names("out/earlier")


def test_a_held_table_is_named_as_stale_and_keeps_no_old_figure_beside_it(batch, held):
    run_sheet(batch)
    held.add("groups.csv")
    assert "groups.csv is from an earlier run" in run_sheet(batch, SHEET.replace("wt", "c"), code=2)
    assert [name for name in names("out") if name.startswith("groups")] == ["groups.csv"]


def test_what_was_typed_into_a_batchs_experiment_outlasts_a_rerun(batch):
    run_sheet(batch)
    experiment = Workspace.open(Path("out/batch.ddm.json"))
    experiment.edit(experiment.samples[0].id, group="typed")
    experiment.close()
    for _ in range(2):
        run_sheet(batch)
    (copy,) = Path("out").glob("edited-*")
    sample = Workspace.open(copy).samples[0]
    assert sample.group == "typed" and sample.fit.value.model == "diffusion"


def test_finished_results_stay_in_a_table_while_their_movies_are_away(batch, movies, summary):
    first = run_sheet(batch)
    for name in ("beads1.tif", "beads2.tif"):
        (movies / name).unlink()
    assert run_sheet(batch)["b"]["parameters"] == first["b"]["parameters"]
    assert "is not there now" in summary()["b"]["messages"]
    assert "does not exist" in run_sheet(batch, flags="--binning 2", code=1)["b"]["error"]
    assert Path("out", summary("out/earlier")["b"]["result"]).exists()


@pytest.mark.parametrize("command", ["batch", "live"])
def test_a_second_command_is_refused_the_folder(command, movies, capsys):
    with OutputFolder(Path("out"), command, False, print):
        assert main([command, "movies", "--out", "out", "--overwrite"]) == 2
    assert f"Another `napari-ddm {command}`" in capsys.readouterr().err


class Watcher:
    def __init__(self, **settings):
        self.recipe = Recipe("diffusion", **settings)
        self.notes, self.folder = [], OutputFolder(Path("out"), "live", False, print)

    def __enter__(self):
        out, recipe = self.folder.__enter__(), self.recipe
        self.movies = watching.WatchedMovies(recipe, out, lambda _: None, self.notes.append)
        self.movies.resume(Job())
        return self

    def add(self, number, job=None):
        self.movies.add(Path(f"movies/beads{number}.tif"), job or Job())

    def __exit__(self, *_):
        self.movies.close()
        self.folder.__exit__()


def rows(name="movies.csv"):
    with Path("out", name).open(encoding="utf-8-sig") as stream:
        return [row["sample"] for row in csv.DictReader(stream) if row["diffusivity (µm²/s)"]]


def test_a_watcher_goes_on_where_the_last_one_stopped(movies):
    def cancel_the_fit(fraction, stage):
        if len(watcher.movies.experiment.samples) == 2:
            job.cancel.set()

    with Watcher() as watcher:
        watcher.add(1)
        with pytest.raises(ddm.Cancelled):
            watcher.add(2, job := Job(cancel_the_fit, threading.Event()))
    shutil.move(movies / "beads1.tif", "archived.tif")
    with Watcher() as watcher:
        watcher.add(10)
    assert rows() == ["beads1.tif", "beads2.tif", "beads10.tif"] and "earlier" not in names("out")


def test_a_watcher_with_new_settings_uses_them_for_new_recordings_alone(movies):
    with Watcher(pixel_size=14) as watcher:
        watcher.add(1)
        watcher.add(2)
    shutil.copy(movies / "beads10.tif", movies / "beads1.tif")
    with Watcher() as watcher:
        watcher.add(1)
    assert [s.inputs[0].pixel_size for s in watcher.movies.experiment.samples] == [None, 14]
    assert "earlier settings of 2 samples" in watcher.notes[1]


@pytest.mark.parametrize("let_go", [True, False])
def test_a_watcher_loses_no_row_while_excel_holds_its_table(movies, held, monkeypatch, let_go):
    monkeypatch.setattr(watching, "_TRY_AGAIN_S", -1)
    with Watcher() as watcher:
        watcher.add(1)
        held.add("movies.csv")
        watcher.add(2)
        assert "movies.csv cannot be written" in watcher.notes[0] and watcher.movies.is_due
        if let_go:
            held.clear()
            watcher.movies.write_table()
            assert not watcher.movies.is_due
    assert rows("movies.csv" if let_go else "movies (2).csv") == ["beads1.tif", "beads2.tif"]
