"""Every route gives the numbers of `measure`, or of `fit` if it has no tracks."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import napari_ddm as ddm
from napari_ddm.batch.watching import WatchedMovies
from napari_ddm.cli import main
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.fitting import fit as fitting
from napari_ddm.jobs import Job
from napari_ddm.live.measurement import LiveMeasurement
from napari_ddm.live.sources.source import Frame, Stream
from napari_ddm.models.particles.mixtures import USUAL_PARTICLE_MODELS


@pytest.mark.parametrize("command", ["analyze", "batch"])
def test_the_command_line(job, command, tmp_path, capsys):
    flags = {"pixel-size": job.scales[0], "frame-interval": job.scales[1], "model": job.model}
    flags |= job.options | ({"out": tmp_path} if command == "batch" else {})
    words = [f"--{name}={value}" for name, value in flags.items()]
    assert main([command, str(job.path), "--json", *words]) == 0
    content = json.loads(capsys.readouterr().out)
    content = content["samples"][0] if command == "batch" else content
    found = {
        n: p for n, p in (content["parameters"] | content["derived"]).items() if p["determined"]
    }
    assert {name: (p["value"], p["error"]) for name, p in found.items()} == job.numbers
    for name, p in content["parameters"].items():
        assert p["model_range"] == pytest.approx(job.found.numbers[name].model_range)
    assert [each["code"] for each in content["warning_details"]] == [
        w.code for w in job.found.warnings
    ]


REAL = pytest.mark.parametrize("job", ["raw bacteria", "confocal beads"], indirect=True)


def keywords(job):
    return {"pixel_size": job.scales[0], "frame_interval": job.scales[1], **job.options}


def assert_same(found, job):
    known = {name: p for name, p in found.numbers.items() if p.determined}
    assert {name: (p.value, p.error) for name, p in known.items()} == job.numbers
    for name, estimate in job.found.numbers.items():
        assert found.numbers[name].model_range == pytest.approx(estimate.model_range)
    assert (found.verdict, found.warnings) == (job.found.verdict, job.found.warnings)


def test_the_fit_of_a_measurement_is_that_of_fit(job):
    own = job.found.fit
    assert {n: (p.value, p.error) for n, p in own.estimates.items() if p.determined} == job.fitted
    assert own.warnings[: len(job.fit.warnings)] == job.fit.warnings
    assert (job.found.tracks is None) == (job.model == "diffusion")


@REAL
def test_measure(job):
    assert_same(ddm.measure(job.path, job.model, **keywords(job)), job)


@REAL
def test_an_experiment(job):
    experiment = ddm.Experiment.from_files(job.path, model=job.model, **keywords(job)).measure()
    assert_same(experiment[job.path.name], job)
    row = experiment.table().iloc[0]
    assert {name: (row[name], row[f"{name}_error"]) for name in job.numbers} == job.numbers


@REAL
def test_the_watcher(job):
    recipe, announced = Recipe(job.model, *job.scales, fit=ddm.FitSettings(**job.options)), []
    WatchedMovies(recipe, None, announced.append, pytest.fail).add(job.path, Job())
    (sample,) = announced
    assert_same(sample.measurement, job)


def test_one_window_that_spans_the_movie(job):
    scan = ddm.fit_windows(job.movie, job.movie.shape[0], job.model, **job.options)
    found = {n: (s.value[0], s.error[0]) for n, s in scan.parameters.items() if s.determined[0]}
    assert found == job.fitted


def test_a_comparison_among_swimmers_and_particles(job):
    comparison = ddm.compare(job.fit.dicfs, ["swimmers", "diffusion"], ranges=False, **job.options)
    result = comparison.results[job.model]
    found = {n: p for n, p in (result.parameters | result.derived).items() if p.determined}
    assert {name: (p.value, p.error) for name, p in found.items()} == job.fitted
    assert all(p.model_range is None for p in found.values())


class Replay:
    """A source that gives a movie's frames."""

    advice = ""

    def __init__(self, movie):
        stream = Stream(movie.name, movie.pixel_size, movie.frame_interval)
        frames = movie.frames.read(0, movie.shape[0])
        self.left = [Frame(pixels, tick, stream) for tick, pixels in enumerate(frames)]

    def open(self):
        pass

    close = open

    def read(self, last=False):
        frames, self.left = self.left, []
        return frames


def test_live_agrees_within_its_error(job):
    live = LiveMeasurement(
        Replay(job.movie), Recipe(job.model, fit=ddm.FitSettings(**job.options)), None
    )
    whole, deadline = (job.movie.shape[0] - 0.5) * job.scales[1], time.monotonic() + 120
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(live.run, Job())
        try:
            while not (live.readings and live.readings[-1].seconds > whole):
                assert time.monotonic() < deadline and not running.done()
                time.sleep(0.02)
        finally:
            live.stop()
    name, found = next(iter(live.readings[-1].estimates.items()))
    assert found.determined and abs(found.value - job.fit.parameters[name].value) < found.error


@pytest.mark.parametrize("job", ["beads in a thin focus"], indirect=True)
def test_the_beads_preset_compares_particles_and_finds_one_size_in_a_thin_focus(job, monkeypatch):
    calls, ranges = [], fitting.with_model_ranges
    monkeypatch.setattr(
        fitting, "with_model_ranges", lambda *args: calls.append(1) or ranges(*args)
    )
    sample = Sample.of([Input.of(job.fit.dicfs[0])], Recipe(fit=ddm.FitSettings(preset="beads")))
    for compare in (
        lambda: ddm.compare(job.fit.dicfs, preset="beads"),
        lambda: SampleWork(sample).compare(None, Job()).comparison.value,
    ):
        calls.clear()
        comparison = compare()
        assert {*comparison.results} == {*USUAL_PARTICLE_MODELS} and len(calls) == 1
        best = comparison.results[comparison.best].parameters["diffusivity"]
        assert comparison.best == "diffusion" and best == job.fit.parameters["diffusivity"]
        assert best.value == pytest.approx(0.43, abs=2 * best.error)
    calls.clear()
    ddm.fit(job.fit.dicfs, preset="beads", ranges=False)
    SampleWork(sample).compare(None, Job(), ranges=False)
    assert not calls
