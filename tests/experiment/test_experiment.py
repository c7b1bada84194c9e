import os
import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment import measuring
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample, State
from napari_ddm.experiment.sources.opening import open_samples, sample_of_result
from napari_ddm.experiment.statistics.table import sample_rows
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.jobs import Job

from warned import warned


def ids(experiment):
    return [sample.id for sample in experiment.samples]


def diffusivity(sample):
    return sample.estimates["diffusivity"].value


def test_a_failure_or_a_missing_calibration_stops_nothing(experiment, movies, monkeypatch):
    (movies / "broken.tif").write_bytes(b"II*\0 and no more")
    experiment.add(open_samples([movies / "broken.tif"]))

    def compute(movie, *arguments, **options):
        if movie.name == "calm.tif":
            raise RuntimeError("the decoder gave up")
        return ddm.compute_dicf(movie, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(measuring, "compute_dicf", compute)
        experiment.measure()
    calm, flowing, bare, broken = experiment.samples
    assert (calm.state, flowing.state) == (State.FAILED, State.MEASURED)
    assert bare.state == broken.state == State.NEEDS_INPUT
    assert "gave up" in calm.problem and "no pixel size" in bare.problem
    experiment.measure(calm.id)
    assert diffusivity(experiment[calm.id]) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("binning", [1, 2])
def test_a_corrected_calibration_gives_the_fresh_dicf_without_a_pass(
    binning, experiment, movies, passes
):
    flowing = ids(experiment)[1]
    experiment.edit_inputs(flowing, selection={"binning": binning})
    for size, interval in [(0.7, None), (0.7, 0.04), (None, 0.04), (None, None)]:
        experiment.edit_inputs(flowing, pixel_size=size, frame_interval=interval)
        experiment.measure(flowing, until="dicf")
        movie = ddm.open_movie(movies / "flowing.tif", size, interval).select(binning=binning)
        (found,), fresh = experiment[flowing].dicfs, ddm.compute_dicf(movie)
        assert warned(fresh, "drift-allowed-for")
        assert (found.warnings, found.source) == (fresh.warnings, fresh.source)
        assert found.recording.drift == pytest.approx(fresh.recording.drift, rel=1e-9)
        for name in ("k", "tau", "g"):
            np.testing.assert_allclose(getattr(found, name), getattr(fresh, name), rtol=1e-12)
    assert passes == ["flowing.tif"]


def test_limits_on_the_dicfs_k_need_a_new_pass_for_a_new_pixel_size(experiment, passes):
    calm = ids(experiment)[0]
    experiment.edit(calm, recipe=Recipe("diffusion", dicf=ddm.DICFSettings(k_range=(0.3, 1.5))))
    for choice in ({}, {"frame_interval": 0.02}, {"pixel_size": 2.8}):
        experiment.edit_inputs(calm, **choice)
        experiment.measure(calm, until="dicf")
    assert len(passes) == 2 and experiment[calm].dicfs[0].k[0] >= 0.3


def test_a_saved_fit_follows_another_pixel_size_and_keeps_its_settings_to_itself(
    experiment, movies, tmp_path
):
    dicf = ddm.compute_dicf(ddm.open_movie(movies / "calm.tif").select(binning=2))
    saved = ddm.fit(dicf, "diffusion", bounds={"diffusivity": (0.1, 50)})
    ddm.save(saved, tmp_path / "a.ddm.nc")
    (opened,) = experiment.add(open_samples([tmp_path / "a.ddm.nc"]))
    assert opened.state == State.MEASURED and opened.inputs[0].calibration == (1.4, 0.01)
    assert opened.recipe.fit.bounds and not experiment.samples[0].recipe.fit.bounds
    experiment.edit_inputs(opened.id, pixel_size=0.7)
    assert not experiment[opened.id].estimates and "pixel size" in experiment[opened.id].problem
    experiment.measure(opened.id)
    expected = saved.parameters["diffusivity"].value / 4
    assert diffusivity(experiment[opened.id]) == pytest.approx(expected, rel=1e-3)


def test_an_edit_marks_a_result_and_undoing_it_clears_the_mark(experiment):
    calm = ids(experiment)[0]
    experiment.measure(calm)
    experiment.edit(calm, name="first", group="wt", variables={"time": 3})
    experiment.edit(calm, recipe=Recipe("diffusion", dicf=ddm.DICFSettings(threads=1)))
    assert experiment[calm].state == State.MEASURED
    experiment.edit_inputs(calm, k_range=(0.5, 1), frame_interval=0.02)
    sample = experiment[calm]
    assert sample.problem.startswith("The range of k and the frame interval have changed")
    with pytest.raises(ddm.DDMError, match="out of date"):
        sample.current(sample.fit)
    experiment.edit_inputs(calm, k_range=None, frame_interval=None)
    assert not experiment[calm].lacks


def test_a_result_that_arrives_after_an_edit_is_out_of_date(experiment):
    calm = ids(experiment)[0]
    job = Job(lambda *_: experiment.edit_inputs(calm, selection={"frames": (0, 99)}))
    experiment.measure(calm, job)
    assert experiment[calm].fit and experiment[calm].state == State.OUTDATED


def test_the_fit_is_delivered_before_its_ranges(experiment):
    calm, seen = ids(experiment)[0], []
    experiment.subscribe(lambda _: seen.append(experiment[calm].lacks))
    experiment.measure(calm)
    assert list(dict.fromkeys(seen)) == [
        ("dicf", "fit", "ranges"),
        ("fit", "ranges"),
        ("ranges",),
        (),
    ]


def test_cancelling_keeps_what_is_finished(experiment):
    cancel = threading.Event()
    experiment.subscribe(lambda _: experiment.samples[0].lacks or cancel.set())
    with pytest.raises(ddm.Cancelled):
        experiment.measure(job=Job(cancel=cancel))
    assert [sample.state for sample in experiment.samples[:2]] == [State.MEASURED, State.READY]
    assert experiment.measuring is None and not experiment.waiting


def test_a_replaced_or_edited_movie_is_noticed(experiment, movies, passes):
    calm = ids(experiment)[0]
    experiment.measure(calm)
    shutil.copy(movies / "flowing.tif", movies / "calm.tif")
    experiment.inspect()
    assert experiment[calm].problem.startswith("The movie has changed")
    experiment.measure(calm)
    os.utime(movies / "calm.tif", (1e9, 1e9))
    experiment.measure(calm)
    assert len(passes) == 3 and warned(experiment[calm], "drift-allowed-for")


def test_joined_movies_are_fitted_together_from_their_dicfs(experiment, movies, passes):
    both = ids(experiment)[:2]
    experiment.measure(both)
    joint = experiment.merge(both)
    assert joint.state == State.OUTDATED and len(experiment.samples) == 2
    experiment.measure(joint.id)
    dicfs = [ddm.compute_dicf(ddm.open_movie(movies / n)) for n in ("calm.tif", "flowing.tif")]
    direct = ddm.fit(dicfs, "diffusion").parameters["diffusivity"].value
    assert diffusivity(experiment[joint.id]) == pytest.approx(direct) and len(passes) == 2
    assert [sample.name for sample in experiment.split(joint.id)] == ["calm.tif", "flowing.tif"]
    copy = experiment.duplicate(joint.id)
    assert copy.name == "calm.tif (2)"
    with pytest.raises(ddm.DDMError, match="count twice"):
        experiment.merge([joint.id, copy.id])


def test_scans_and_comparisons_use_the_samples_own_movie_and_leave_its_model(experiment):
    flowing = experiment.samples[1]
    for kind, options in (("rings", {}), ("windows", {"length": 80})):
        experiment.scan(flowing.id, ScanPlan(kind, flowing.inputs[0].id, options=options))
    experiment.compare(flowing.id, ["swimmers", "diffusion"])
    sample = experiment[flowing.id]
    assert {(s.value.name, s.value.model) for s in sample.scans} == {("flowing.tif", "diffusion")}
    assert sample.recipe.model == "diffusion" and len(sample.comparison.value.results) == 2
    experiment.edit(flowing.id, recipe=Recipe("swimmers"))
    sample = experiment[flowing.id]
    assert all(map(sample.outdated, sample.scans)) and not sample.outdated(sample.comparison)


def test_deleting_results_spares_a_dicf_that_could_not_be_computed_again(experiment):
    calm = ids(experiment)[0]
    experiment.measure(calm)
    (alone,) = experiment.add([sample_of_result(experiment[calm].fit.value)])
    experiment.delete_results([calm, alone.id])
    assert not experiment[calm].results and experiment[alone.id].lacks == ("fit", "ranges")


def test_a_bad_value_for_many_changes_none(experiment):
    before = experiment.samples
    with pytest.raises(ddm.DDMError, match="pixel size is -1"):
        experiment.edit_inputs(ids(experiment), pixel_size=-1)
    with pytest.raises(ddm.DDMError, match="needs a name"):
        experiment.edit(ids(experiment), name=" ")
    assert experiment.samples == before


def test_a_long_movie_gives_a_preview_first(experiment, monkeypatch):
    monkeypatch.setattr(measuring, "PREVIEW_FRAMES", 32)
    monkeypatch.setattr(measuring, "PREVIEW_ABOVE_PIXELS", 0)
    calm, previews = ids(experiment)[0], []
    experiment.measure(calm, until="dicf", preview=lambda _, dicf: previews.append(dicf))
    assert [d.recording.shape[0] for d in (*previews, *experiment[calm].dicfs)] == [32, 160]


def test_a_samples_settings_come_back_from_its_recipe():
    fit = ddm.FitSettings(k_range=[None, (1, 2)], depth_of_field=80, preset="algae")
    recipe = Recipe(None, (6.5, None), 0.01, {"timestamps": False}, {"binning": 2}, fit=fit)
    sample = Sample.of([Input.of("low.tif"), Input.of("high.tif")], recipe)
    assert sample.full_recipe == recipe and sample.recipe.model_name == "swimmers"
    assert replace(sample, recipe=Recipe()).fit_basis != sample.fit_basis


def test_two_regions_of_one_movie_each_get_their_own_dicf(experiment):
    calm = ids(experiment)[0]
    experiment.measure(calm, until="dicf")
    copy = experiment.duplicate(calm)
    experiment.edit_inputs(copy.id, selection={"region": (0, 32, 0, 32)})
    experiment.measure(experiment.merge([calm, copy.id]).id, until="dicf")
    assert [dicf.recording.shape[1] for dicf in experiment[calm].dicfs] == [48, 32]


def test_a_fit_whose_ranges_failed_says_so_in_the_table(experiment, monkeypatch):
    monkeypatch.setattr(measuring, "with_ranges", lambda *_: 1 / 0)
    experiment.measure(ids(experiment)[0])
    row = dict(zip(*sample_rows(experiment.samples[:1]), strict=True))
    assert "still to be measured" in row["messages"] and "ZeroDivision" in row["messages"]
