import errno
import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import napari_ddm as ddm
from napari_ddm.experiment import inputs
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample, State
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.table import sample_rows, table_text
from napari_ddm.experiment.storage.remembered import Remembered
from napari_ddm.experiment.storage.unsaved import earlier_experiments
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.experiment.style import Style
from napari_ddm.experiment.workspace import Workspace

from warned import codes, warned

FORMATS = Path(__file__).parent / "formats"
STALL_ON_THE_SECOND = """
import sys
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.recipe import Recipe

experiment = Workspace.untitled()
first, *_ = experiment.add(open_samples(sys.argv[1:], Recipe("diffusion")))

def stall(_):
    if not (sample := experiment[first.id]).lacks:
        print(sample.estimates["diffusivity"].value, flush=True)
        sys.stdin.read()

experiment.subscribe(stall)
experiment.measure()
"""


@pytest.fixture
def saved(experiment, movies):
    """The path of the experiment, saved beside its folder of movies with two samples measured."""
    experiment.edit(experiment.samples[0].id, group="wt", variables={"time (min)": 2.5})
    experiment.measure()
    experiment.save(movies.parent / "beads")
    return movies.parent / "beads.ddm.json"


def test_a_moved_folder_opens_whole_and_finds_its_movies(experiment, saved, tmp_path, passes):
    calm = experiment.samples[0]
    experiment.scan(calm.id, ScanPlan("rings", calm.inputs[0].id))
    experiment.compare(calm.id, ["diffusion", "swimmers"])
    before, table = experiment[calm.id], table_text(experiment.samples)
    experiment.close()
    moved = shutil.copytree(saved.parent, tmp_path / "élsewhere", copy_function=shutil.copy)
    shutil.rmtree(saved.parent)
    again = Workspace.open(moved / saved.name)
    sample = again[calm.id]
    assert table_text(again.samples) == table
    assert not any(stored.loaded or sample.outdated(stored) for stored in sample.results)
    assert sample.comparison.value.verdict == before.comparison.value.verdict
    assert (sample.scans[0].value.axes["k"] == before.scans[0].value.axes["k"]).all()
    passes.clear()
    again.measure()
    assert not passes and again[calm.id].inputs[0].open().shape == (160, 48, 48)
    again.flush()


def test_without_its_movies_it_can_still_be_recalibrated_and_refitted(saved, movies):
    fresh = ddm.fit(ddm.compute_dicf(ddm.open_movie(movies / "flowing.tif", 0.7)), "diffusion")
    shutil.rmtree(movies)
    again = Workspace.open(saved)
    calm, flowing, _ = again.samples
    assert calm.state == flowing.state == State.MEASURED
    again.edit_inputs(flowing.id, pixel_size=0.7)
    again.edit_inputs(calm.id, selection={"binning": 2})
    again.measure()
    found = again[flowing.id]
    assert list(found.warnings) == fresh.warnings
    value = fresh.parameters["diffusivity"].value
    assert found.estimates["diffusivity"].value == pytest.approx(value, rel=1e-4)
    assert "calm.tif does not exist" in again[calm.id].problem
    again.flush()


def test_another_movie_of_the_same_name_is_not_taken_for_a_lost_one(saved, movies, tmp_path):
    other = shutil.copytree(saved.parent, tmp_path / "next day")
    shutil.copy(movies / "flowing.tif", other / "movies" / "calm.tif")
    calm = Workspace.open(other / saved.name).samples[0]
    assert calm.inputs[0].paths == (movies / "calm.tif",) and calm.state == State.MEASURED


def test_a_simulation_is_made_again_and_an_array_is_gone(tmp_path):
    movie, experiment = ddm.simulate("diffusion", size=32, frames=40, seed=5), Workspace()
    frames = movie.frames.read(0, 40)
    experiment.add(Sample.of([Input.of(each)]) for each in (movie, frames))
    experiment.save(tmp_path / "a")
    simulated, array = Workspace.open(tmp_path / "a.ddm.json").samples
    assert (simulated.inputs[0].open().frames.read(0, 40) == frames).all()
    assert "no longer open" in array.problem


def test_a_kill_loses_no_finished_sample(movies, passes):
    command = [
        sys.executable,
        "-c",
        STALL_ON_THE_SECOND,
        movies / "calm.tif",
        movies / "flowing.tif",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        shown = float(child.stdout.readline())
        child.kill()
    again = Workspace.open(Remembered().last_experiment)
    calm = again.samples[0]
    assert again.is_untitled and calm.fit.value.parameters["diffusivity"].value == shown
    again.measure()
    assert passes == ["flowing.tif"]
    again.flush()


def test_an_untitled_experiment_is_no_longer_offered_once_it_is_saved(movies, home, tmp_path):
    experiment = Workspace.untitled()
    experiment.add(open_samples([movies / "calm.tif"], Recipe("diffusion")))
    experiment.flush()
    assert not home.exists()
    experiment.measure()
    experiment.close()
    again = Workspace.open(experiment.path)
    again.save(tmp_path / "mine.ddm.json")
    assert list(earlier_experiments()) == Remembered().recent == [again.path]
    assert again.samples[0].fit.value.model == "diffusion" and not again.is_untitled


def test_a_backup_copy_keeps_its_results_whatever_is_deleted_since(experiment, saved):
    backup = shutil.copy(saved, saved.with_name("beads - Copy.ddm.json"))
    calm, flowing, _ = experiment.samples
    copy = experiment.duplicate(flowing.id)
    experiment.remove([calm.id, flowing.id])
    experiment.flush()
    assert Workspace.open(saved)[copy.id].fit.value.dicfs[0].name == "flowing.tif"
    assert Workspace.open(backup)[calm.id].fit.value.dicfs[0].name == "calm.tif"
    experiment.save(saved.with_name("tidy"))
    assert len(list(saved.with_name("tidy-results").iterdir())) == 2


def test_a_full_disk_is_reported_and_the_next_save_catches_up(experiment, saved, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    bare = experiment.samples[2].id
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        experiment.edit_inputs(bare, pixel_size=1.4, frame_interval=0.01)
        experiment.measure()
        assert "disk is full" in experiment.save_error and experiment[bare].estimates
        assert [bool(s.estimates) for s in Workspace.open(saved).samples] == [True, True, False]
    experiment.flush()
    assert not experiment.save_error and Workspace.open(saved)[bare].estimates


def test_no_file_is_overwritten_unasked(saved):
    with pytest.raises(ddm.DDMError, match="already exists"):
        Workspace().save(saved)


def test_a_lost_result_file_is_measured_again(saved):
    shutil.rmtree(saved.with_name("beads-results"))
    again = Workspace.open(saved)
    calm = again.samples[0].id
    again.edit_inputs(calm, k_range=(0.4, 1.5))
    again.measure(calm)
    assert again[calm].state == State.MEASURED
    again.flush()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-40], "damaged or truncated"),
        (lambda text: text.replace('"inputs"', '"input"'), "damaged or truncated"),
        (lambda text: "[1]", "is no experiment"),
        (lambda text: json.dumps(json.loads(text) | {"format_version": 99}), "newer napari-ddm"),
    ],
)
def test_a_bad_file_is_named(spoil, message, experiment, tmp_path):
    experiment.save(tmp_path / "a.ddm.json")
    experiment.path.write_text(spoil(experiment.path.read_text()))
    with pytest.raises(ddm.DDMError, match=message):
        Workspace.open(experiment.path)


@pytest.mark.parametrize("version", [1, 2])
def test_an_experiment_of_each_format_opens_whole(version, tmp_path):
    folder = shutil.copytree(FORMATS / f"experiment-{version}", tmp_path / "copy")
    measured, outdated, *bursts = Workspace.open(folder / "beads.ddm.json").samples
    assert measured.factors == ({"culture": "c1", "drug": "CCCP"} if version > 1 else {})
    assert [(each.started, each.inputs[0].address) for each in bursts] == [
        (1_714_996_800 + 300 * burst, {"burst": burst}) for burst in range(2 * (version > 1))
    ]
    assert (measured.name, measured.group, measured.variables) == ("first", "wt", {"time (min)": 5})
    assert (measured.state, outdated.state) == (State.MEASURED, State.OUTDATED)
    assert not any(map(measured.outdated, measured.results)) and len(measured.results) == 4
    assert measured.inputs[0].calibration == (1.4, 0.01) and not measured.inputs[0].has_movie
    found = measured.fit.value.parameters["diffusivity"]
    assert found.value == measured.estimates["diffusivity"].value == pytest.approx(4, rel=0.3)
    assert measured.scans[0].value.kind == "rings" and len(measured.comparison.value.results) == 2
    assert outdated.dicfs[0].k[0] == pytest.approx(2 * measured.dicfs[0].k[0])


def test_a_batch_folder_of_the_first_release_opens_as_an_experiment():
    opened = Workspace.open(FORMATS / "batch-0.1")
    opened.flush()
    done, failed = opened.samples
    assert done.name == "calm.tif" and sample_rows([done])[1][2] == pytest.approx(4, rel=0.3)
    assert "no pixel size" in failed.problem


def test_a_batch_folder_of_version_0_2_opens_with_its_groups_and_warnings():
    opened = Workspace.open(FORMATS / "batch-0.2")
    opened.flush()
    done, failed = opened.samples
    assert (done.name, done.group, done.variables) == ("flowing.tif", "wt", {"time (min)": 5})
    assert done.estimates["diffusivity"].determined and codes(done) == ["general"] * 2
    assert failed.group == "mut" and "no pixel size" in failed.problem


def test_a_batch_of_version_0_3_opens_whole_with_the_fits_of_its_preset():
    opened = Workspace.open(FORMATS / "batch-0.3")
    assert [(s.name, s.group, s.left_out) for s in opened.samples] == [
        ("a.tif", "wt", ""),
        ("b.tif", "wt", "bubble"),
    ]
    for sample in opened.samples:
        assert sample.state == State.MEASURED and sample.recipe.fit.preset == "e-coli"
        found, fit = sample.measurement, sample.measurement.fit
        speed = found.numbers["speed"]
        assert speed.value == fit.parameters["speed"].value == pytest.approx(20, rel=0.02)
        assert (found.verdict, fit.verdict, speed.method) == ("good", "good", "ddm")
        assert found.warnings == fit.warnings and fit.curves and fit.optimum
        assert sample.dicfs[0].recording.shape == (300, 64, 64)


def test_an_experiment_of_version_0_3_keeps_its_style_and_the_parts_of_a_sample(tmp_path):
    folder = shutil.copytree(FORMATS / "batch-0.3", tmp_path / "copy")
    opened = Workspace.open(folder / "combined.ddm.json")
    assert opened.style == Style(("wt",), {"wt": "#0072b2"}, {"speed": (0, None)})
    parts = opened.split(opened.samples[0].id)
    opened.close()
    assert [each.current(each.fit).dicfs[0].name for each in parts] == ["a.tif", "b.tif"]


def test_an_old_summary_takes_no_result_from_outside_its_folder(tmp_path):
    folder = shutil.copytree(FORMATS / "batch-0.2", tmp_path / "copy")
    (folder / "results").rename(tmp_path / "results")
    table = folder / "summary.csv"
    table.write_bytes(table.read_bytes().replace(b"results/", b"../results/"))
    sample = Workspace.open(folder).samples[0]
    assert sample.fit is None and "outside the batch's folder" in sample.problem


def test_an_old_experiment_has_general_warnings_that_follow_its_calibration(tmp_path):
    folder = shutil.copytree(FORMATS / "experiment-1-warnings", tmp_path / "copy")
    experiment = Workspace.open(folder / "flowing.ddm.json")
    (sample,) = experiment.samples
    assert sample.state == State.MEASURED and codes(sample) == ["general"] * 3
    assert sample.warnings[1].startswith("The sample in flowing.tif drifts at 7.8 µm/s")
    experiment.edit_inputs(sample.id, pixel_size=1.4)
    experiment.flush()
    (drift,) = experiment[sample.id].dicfs[0].warnings
    assert drift.code == "drift-allowed-for" and "16 µm/s" in drift


def test_warnings_reopen_with_their_fields(experiment, saved):
    before, after = experiment.samples[1], Workspace.open(saved).samples[1]
    assert warned(before, "drift-allowed-for")
    for warnings in (after.warnings, after.fit.value.warnings):
        assert list(map(vars, warnings)) == list(map(vars, before.warnings))


def test_calibrations_and_the_last_folder_are_remembered(home, tmp_path):
    first = Remembered()
    first.set_calibration("Nikon 10×", 0.65, None)
    first.set_calibration("old", 1, 0.1)
    first.forget_calibration("old")
    first.folder = tmp_path / "unplugged" / "drive"
    assert (Remembered().calibrations, Remembered().folder) == (
        {"Nikon 10×": (0.65, None)},
        tmp_path,
    )
    (home / "remembered.json").write_text('{"calibrations": {"Nik')
    Remembered().set_calibration("new", 2)
    assert (
        list(first.calibrations) == ["new"] and "Nik" in (home / "remembered.damaged").read_text()
    )


def test_a_movie_that_cannot_be_opened_here_still_has_its_dicf(saved, monkeypatch):
    def refuse(source, *arguments, **options):
        if isinstance(source, list):
            raise ddm.DDMError("This format needs a package that is not installed.")
        return ddm.open_movie(source, *arguments, **options)

    monkeypatch.setattr(inputs, "open_movie", refuse)
    again = Workspace.open(saved)
    calm, flowing, _ = again.samples
    again.edit_inputs(calm.id, frame_interval=0.02)
    again.edit_inputs(flowing.id, selection={"binning": 2})
    again.measure()
    again.flush()
    half = calm.estimates["diffusivity"].value / 2
    assert again[calm.id].estimates["diffusivity"].value == pytest.approx(half, rel=1e-3)
    assert "not installed" in again[flowing.id].problem


class LateLock:
    """A lock that the saving thread asks for, and then gets only once it is let through."""

    def __init__(self):
        self.lock, self.asked, self.through = (
            threading.RLock(),
            threading.Event(),
            threading.Event(),
        )

    def __enter__(self):
        if threading.current_thread().name == "ddm-save":
            self.thread = threading.current_thread()
            self.asked.set()
            assert self.through.wait(60)
        self.lock.acquire()

    def __exit__(self, *_):
        self.lock.release()


@pytest.mark.parametrize("save_as", [False, True])
def test_nothing_is_written_once_a_save_has_returned(experiment, tmp_path, save_as):
    experiment._autosave._writing = late = LateLock()
    experiment.save(tmp_path / "a")
    experiment.edit(experiment.samples[0].id, group="first")
    assert late.asked.wait(60)
    experiment.save(tmp_path / "b") if save_as else experiment.flush()
    again, written = Workspace.open(experiment.path), experiment.path.read_bytes()
    late.through.set()
    late.thread.join()
    assert again.samples[0].group == "first" and experiment.path.read_bytes() == written
    experiment.close()
    again.edit(again.samples[0].id, group="second")
    again.flush()
    assert not (again.save_error or again.save_notice)
