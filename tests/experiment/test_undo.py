import threading
from dataclasses import replace

import pytest

import napari_ddm as ddm
from napari_ddm.experiment import history
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import State
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.jobs import Job


def ids(experiment):
    return [each.id for each in experiment.samples]


def test_a_slip_is_named_undone_and_redone_in_the_saved_file_too(experiment, tmp_path):
    for sample, group in zip(experiment.samples, "abc", strict=True):
        experiment.edit(sample.id, group=group)
    experiment.save(tmp_path / "a")
    experiment.edit(ids(experiment), group="x")
    for move, groups in ((experiment.undo, "abc"), (experiment.redo, "xxx")):
        assert move().name == "set the group of 3 samples"
        experiment.flush()
        assert [each.group for each in Workspace.open(experiment.path).samples] == list(groups)
    assert experiment.redo() is None


def test_an_edit_that_changes_nothing_and_a_look_at_the_files_are_no_steps(experiment, movies):
    step = experiment.history.present
    experiment.edit(ids(experiment), group="")
    (movies / "calm.tif").unlink()
    experiment.inspect()
    assert experiment.history.present is step and experiment.samples[0].inputs[0].missing


@pytest.mark.parametrize("reopened", [False, True])
def test_split_gives_back_the_samples_that_were_combined(experiment, tmp_path, passes, reopened):
    wild, mutant, _ = ids(experiment)
    experiment.edit(wild, group="wt", variables={"dose": 0.0})
    experiment.edit(mutant, group="mut", variables={"dose": 5.0}, factors={"culture": "b"})
    experiment.measure([mutant, wild])
    before = [experiment[mutant], experiment[wild]]
    joint = experiment.merge([mutant, wild])
    if reopened:
        experiment.save(tmp_path / "a")
        experiment.close()
        experiment = Workspace.open(experiment.path)
    for part, old in zip(experiment.split(joint.id), before, strict=True):
        for name in ("name", "group", "variables", "factors", "state"):
            assert getattr(part, name) == getattr(old, name)
        assert part.fit.value.parameters["diffusivity"].value == old.estimates["diffusivity"].value
    experiment.flush()
    assert len(passes) == 2


def test_a_good_fit_comes_back_unmeasured_by_undo_or_with_its_settings(experiment):
    calm = experiment.samples[0].id
    experiment.measure(calm)
    good = experiment[calm]
    experiment.edit(calm, recipe=Recipe("diffusion", fit=ddm.FitSettings(tau_range=(0, 0.3))))
    experiment.measure(calm)
    assert experiment[calm].fit is not good.fit
    assert experiment.undo().name == "measure calm.tif"
    assert experiment[calm].state == State.OUTDATED
    experiment.undo()
    assert experiment[calm].fit is good.fit and experiment[calm].state == State.MEASURED
    experiment.redo(), experiment.redo()
    experiment.edit(calm, recipe=good.recipe)
    assert experiment[calm].fit is good.fit and experiment[calm].state == State.MEASURED


def test_a_deleted_sample_comes_back_in_its_place_with_results_from_disk(experiment, tmp_path):
    experiment.measure()
    experiment.save(tmp_path / "a")
    experiment.close()
    again = Workspace.open(experiment.path)
    again.remove(ids(again)[0])
    again.flush()
    assert again.undo().name == "delete calm.tif" and ids(again) == ids(experiment)
    again.flush()
    assert again.samples[0].fit.value.model == "diffusion" and not again.save_error


def test_an_edit_during_a_measurement_is_undone_without_the_results(experiment):
    calm, flowing, _ = ids(experiment)
    once = threading.Lock()

    def edit(fraction, stage):
        if experiment.measuring == flowing and once.acquire(blocking=False):
            experiment.edit(calm, group="slip")

    experiment.measure([calm, flowing], Job(edit))
    assert experiment.undo().name == "set the group of calm.tif"
    assert experiment[calm].estimates and experiment[flowing].estimates
    assert experiment.undo().name == "measure 2 samples"
    assert not any(each.results for each in experiment.samples)


def test_undoing_a_running_measurement_stops_it(experiment):
    calm, flowing, _ = ids(experiment)
    once = threading.Lock()

    def undo(fraction, stage):
        if experiment.measuring == flowing and once.acquire(blocking=False):
            experiment.undo()

    with pytest.raises(ddm.Cancelled):
        experiment.measure([calm, flowing], Job(undo))
    assert not any(each.results for each in experiment.samples)
    experiment.redo()
    assert experiment[calm].estimates


def test_undo_before_the_first_result_takes_back_the_measurement_alone(experiment, passes):
    experiment.edit(calm := ids(experiment)[0], group="wt")
    undone = []
    with pytest.raises(ddm.Cancelled):
        experiment.measure(calm, Job(lambda *_: undone or undone.append(experiment.undo())))
    assert undone[0].name == "measure calm.tif" and experiment[calm].group == "wt"
    assert not experiment[calm].results and experiment.redo() is None


def test_a_late_result_does_not_oust_a_current_one(experiment):
    experiment.measure(calm := ids(experiment)[0])
    good = experiment[calm]
    experiment.edit(calm, recipe=Recipe("diffusion", fit=ddm.FitSettings(tau_range=(0, 0.3))))
    experiment.measure(calm, Job(lambda *_: experiment.edit(calm, recipe=good.recipe)))
    assert experiment[calm].fit is good.fit


def test_combinations_of_combinations_are_saved_and_split_whole(experiment, tmp_path):
    joint = experiment.samples[0]
    for last in range(100, 112):
        part = experiment.duplicate(ids(experiment)[-1])
        experiment.edit_inputs(part.id, selection={"frames": (0, last)})
        experiment.edit(part.id, group=str(last))
        joint = experiment.merge([joint.id, part.id])
    experiment.save(tmp_path / "a")
    experiment.close()
    again = Workspace.open(experiment.path)
    assert [each.group for each in again.split(joint.id)] == ["", *map(str, range(100, 112))]
    again.close()


def test_only_the_oldest_steps_are_forgotten(experiment, monkeypatch):
    monkeypatch.setattr(history, "MOST_STEPS", 3)
    for name in "abcde":
        experiment.update(ids(experiment)[0], lambda each, name=name: replace(each, name=name))
    assert len(list(iter(experiment.undo, None))) == 3 and experiment.samples[0].name == "b"


def test_a_stale_result_says_from_what_and_the_files_own_value_makes_it_current(experiment):
    calm = experiment.samples[0].id
    experiment.measure(calm)
    experiment.edit_inputs(calm, pixel_size=0.14)
    assert "pixel size" in experiment[calm].problem
    assert "from 1.4 µm to 0.14 µm" in experiment[calm].problem
    experiment.edit_inputs(calm, pixel_size=1.4)
    assert experiment[calm].state == State.MEASURED and not experiment[calm].lacks
