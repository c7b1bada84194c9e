"""Second windows, and files that are renamed, damaged, held open or out of reach."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import State
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.storage.remembered import Remembered
from napari_ddm.experiment.storage.unsaved import earlier_experiments
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export import atomic

FORMATS = Path(__file__).parent / "formats"
EDIT_AND_WAIT = """
import sys
from napari_ddm.experiment.workspace import Workspace

experiment = Workspace.open(sys.argv[1])
experiment.edit(experiment.samples[0].id, group="theirs")
experiment.flush()
print("saved", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def first(movies, tmp_path):
    """A window with one measured sample, saved in the folder "share"."""
    experiment = Workspace.untitled()
    experiment.add(open_samples([movies / "calm.tif"], Recipe("diffusion")))
    experiment.measure()
    (tmp_path / "share").mkdir()
    experiment.save(tmp_path / "share" / "a")
    yield experiment
    experiment.close()


@pytest.fixture
def path(first):
    """Its file, once the window is closed."""
    first.close()
    return first.path


def regroup(experiment, group):
    experiment.edit(experiment.samples[0].id, group=group)
    experiment.flush()


def whole(path):
    """Return the first sample of a file, having read all its results."""
    sample = Workspace.open(path).samples[0]
    assert len([stored.value for stored in sample.results]) == 2
    return sample


def contents(folder):
    return {each: each.is_file() and each.read_bytes() for each in folder.rglob("*")}


def test_looking_stops_no_writer_and_an_edit_in_the_second_window_makes_a_copy(first):
    second = Workspace.open(first.path)
    second.inspect()
    second.flush()
    regroup(first, "first")
    assert second.is_in_use() and not (first.save_error or first.save_notice)
    second.edit_inputs(second.samples[0].id, pixel_size=2.8)
    second.measure()
    second.close()
    assert "another window" in second.save_notice and second.is_untitled and not second.save_error
    assert (whole(first.path).group, whole(second.path).inputs[0].pixel_size) == ("first", 2.8)
    with pytest.raises(ddm.DDMError, match="another window"):
        second.save(first.path, overwrite=True)


def test_a_window_that_has_fallen_behind_does_not_undo_the_others_work(path):
    idle, busy = Workspace.open(path), Workspace.open(path)
    regroup(busy, "new")
    busy.close()
    regroup(idle, "old")
    assert (whole(path).group, whole(idle.path).group) == ("new", "old")


def test_saving_anothers_untitled_experiment_takes_nothing_from_it(movies, tmp_path):
    owner = Workspace.untitled()
    owner.add(open_samples([movies / "calm.tif"], Recipe("diffusion")))
    owner.measure()
    Workspace.open(owner.path).save(tmp_path / "mine")
    regroup(owner, "still here")
    assert whole(owner.path).group == "still here" and whole(tmp_path / "mine.ddm.json")


def test_a_crash_gives_the_lock_back(path):
    command = [sys.executable, "-c", EDIT_AND_WAIT, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"saved"
        assert Workspace.open(path).is_in_use()
        child.kill()
    ours = Workspace.open(path)
    assert ours.samples[0].group == "theirs"
    regroup(ours, "ours")
    assert ours.path == path and whole(path).group == "ours"


@pytest.mark.parametrize("renamed", [[".ddm.json", "-results"], [".ddm.json"], ["-results"]])
def test_the_file_and_its_folder_may_be_renamed(path, renamed):
    for end in renamed:
        path.with_name(f"a{end}").rename(path.with_name(f"b{end}"))
    (file,) = path.parent.glob("*.ddm.json")
    again = Workspace.open(file)
    regroup(again, "wt")
    assert whole(file).group == "wt" and not again.save_error


def test_saving_elsewhere_while_the_share_is_away_is_whole_only_once_it_is_back(path, tmp_path):
    experiment = Workspace.open(path)
    path.parent.rename(tmp_path / "away")
    with pytest.raises(ddm.DDMError, match="Not all of the experiment is saved"):
        experiment.save(tmp_path / "local")
    (tmp_path / "away").rename(path.parent)
    experiment.flush()
    shutil.rmtree(path.parent)
    assert not experiment.save_error and whole(experiment.path)


def test_a_folder_that_was_renamed_is_reported_and_not_made_again(path, tmp_path):
    experiment = Workspace.open(path)
    path.parent.rename(tmp_path / "monday")
    regroup(experiment, "wt")
    assert "not saved" in experiment.save_error and not path.parent.exists()
    (tmp_path / "monday").rename(path.parent)
    experiment.check_saved()
    assert not experiment.save_error and whole(path).group == "wt"


def test_saving_goes_on_after_the_network_has_failed(first, monkeypatch):
    real = os.stat

    def stat(file, **options):
        if "share" in str(file):
            raise OSError(errno.EHOSTDOWN, "Host is down")
        return real(file, **options)

    with monkeypatch.context() as network:
        network.setattr(os, "stat", stat)
        regroup(first, "lost?")
        assert first.is_at_risk and "Connect" in first.save_error
        with pytest.raises(ddm.DDMError):
            first.save(first.path, overwrite=True)
    regroup(first, "wt")
    assert not first.save_error and whole(first.path).group == "wt"


def test_results_that_were_held_at_opening_are_not_lost_for_good(path, monkeypatch):
    real = Path.open

    def unless_result(file, *arguments, **options):
        if file.suffix == ".nc":
            raise PermissionError(13, "The file is in use")
        return real(file, *arguments, **options)

    with monkeypatch.context() as scanner:
        scanner.setattr(Path, "open", unless_result)
        again = Workspace.open(path)
        assert again.save_error
    again.check_saved()
    assert not (again.save_error or again.samples[0].problem)


def test_deleted_results_are_reported_and_written_again_from_memory(first):
    shutil.rmtree(first.path.with_name("a-results"))
    first.check_saved()
    assert "Save it again" in first.save_error
    first.save(first.path, overwrite=True)
    assert not first.save_error and whole(first.path)


@pytest.mark.parametrize("damaged", [0, 1], ids=["dicf", "fit"])
def test_measure_makes_a_damaged_result_again(path, damaged):
    file = Workspace.open(path).samples[0].results[damaged].files[0]
    file.write_bytes(file.read_bytes()[:3000])
    again = Workspace.open(path)
    assert "missing or damaged" in again.samples[0].problem and again.save_error
    again.measure()
    again.flush()
    assert not (again.samples[0].problem or again.save_error) and whole(path)


def test_a_file_that_a_scanner_holds_for_a_moment_is_still_replaced(first, monkeypatch):
    real, refusals = os.replace, [PermissionError(13, "Access is denied")] * 3

    def replace(old, new):
        if refusals:
            raise refusals.pop()
        real(old, new)

    monkeypatch.setattr(os, "replace", replace)
    regroup(first, "wt")
    assert not (refusals or first.save_error) and whole(first.path).group == "wt"


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows keeps an open file in its place")
def test_a_file_that_another_program_holds_is_saved_once_that_lets_go(first):
    with first.path.open("rb"):
        regroup(first, "wt")
        assert "Close any program" in first.save_error
    first.check_saved()
    assert not first.save_error and whole(first.path).group == "wt"


def test_typed_groups_are_kept_without_any_result_and_can_be_found_again(movies):
    stored = []
    for number in range(12):
        experiment = Workspace.untitled()
        experiment.add(open_samples([movies / "calm.tif"]))
        regroup(experiment, str(number))
        experiment.close()
        stored.append(experiment.path)
    listed = earlier_experiments()
    assert {*listed} == {*stored} and all("calm.tif" in line for line in listed.values())
    assert Workspace.open(stored[0]).samples[0].group == "0"


def test_calibrations_outlast_a_read_that_fails(monkeypatch, tmp_path):
    Remembered().set_calibration("Nikon 10×", 0.65)

    def refuse(_):
        raise PermissionError(13, "The file is in use")

    with monkeypatch.context() as held:
        held.setattr(atomic, "_PAUSES_S", ())
        held.setattr(Path, "read_bytes", refuse)
        Remembered().folder = tmp_path
        with pytest.raises(ddm.DDMError, match="cannot be read"):
            Remembered().set_calibration("Zeiss", 1)
    assert Remembered().calibrations == {"Nikon 10×": (0.65, None)}


@pytest.mark.parametrize(
    "name", ["experiment-1/beads.ddm.json", "experiment-1-warnings/flowing.ddm.json", "batch-0.2"]
)
def test_opening_what_version_0_2_saved_writes_nothing(name, home, tmp_path):
    shutil.copytree(FORMATS / "home-0.2", home)
    shutil.copytree(FORMATS / Path(name).parts[0], tmp_path / Path(name).parts[0])
    before = contents(tmp_path)
    experiment = Workspace.open(tmp_path / name)
    experiment.inspect()
    assert all(stored.value for sample in experiment.samples for stored in sample.results)
    assert experiment.samples[0].state == State.MEASURED
    assert Remembered().calibrations == {"Nikon 10×": (0.65, None), "Zeiss 40×": (0.1625, 0.01)}
    experiment.close()
    assert contents(tmp_path) == before and not experiment.save_error


def test_a_newer_versions_setting_asks_for_an_update(path):
    content = json.loads(path.read_text()) | {"software_version": "99.0"}
    content["samples"][0]["settings"]["fit"]["invented_later"] = 1
    path.write_text(json.dumps(content))
    with pytest.raises(ddm.DDMError, match="newer napari-ddm"):
        Workspace.open(path)
