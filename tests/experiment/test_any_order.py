"""After any actions, whatever counts as current equals a fresh computation by the public API."""

import csv
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import napari_ddm as ddm
from napari_ddm.experiment.experiment import Experiment
from napari_ddm.experiment.opening import open_samples
from napari_ddm.experiment.publishing import export
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.table import sample_rows
from napari_ddm.jobs import Job

FILES = st.sampled_from(["calm.tif", "flowing.tif", "bare.npy"])


@dataclass(frozen=True)
class Wish:
    """What the user has asked of a sample, kept apart from the experiment's own account."""

    file: str
    pixel_size: float | None = None
    frame_interval: float | None = None
    binning: int = 1
    window: str = "tukey"
    tau_range: tuple[float, float] | None = None

    @property
    def calibrated(self):
        return self.file != "bare.npy" or bool(self.pixel_size and self.frame_interval)


@cache
def fresh(folder, wish):
    movie = ddm.open_movie(folder / wish.file, wish.pixel_size, wish.frame_interval)
    dicf = ddm.compute_dicf(movie.select(binning=wish.binning), window=wish.window)
    return ddm.fit(dicf, "diffusion", tau_range=wish.tau_range)


class User(RuleBasedStateMachine):
    def __init__(self, movies, folder, tally):
        super().__init__()
        self.movies, self.folder, self.tally = movies, folder, tally
        self.experiment, self.wishes, self.selected = Experiment.untitled(), {}, None

    def teardown(self):
        self.experiment.flush()

    @initialize(file=FILES)
    def start(self, file):
        self.open(file)
        self.measure(everything=True)

    @precondition(lambda self: len(self.wishes) < 3)
    @rule(file=FILES)
    def open(self, file):
        (sample,) = self.experiment.add(open_samples([self.movies / file], Recipe("diffusion")))
        self.wishes[sample.id], self.selected = Wish(file), sample.id

    @rule(row=st.integers(0, 2))
    def select(self, row):
        self.selected = list(self.wishes)[row % len(self.wishes)]

    def wish(self, **changes):
        self.wishes[self.selected] = replace(self.wishes[self.selected], **changes)
        return self.wishes[self.selected]

    @rule(size=st.sampled_from([0.7, 1.4, None]), interval=st.sampled_from([0.02, 0.01, None]))
    def recalibrate(self, size, interval):
        self.wish(pixel_size=size, frame_interval=interval)
        self.experiment.edit_inputs(self.selected, pixel_size=size, frame_interval=interval)

    @rule(change=st.sampled_from(["binning", "window", "tau_range"]))
    def change_settings(self, change):
        first, second = {
            "binning": (1, 2),
            "window": ("tukey", "hann"),
            "tau_range": (None, (0, 0.5)),
        }[change]
        was = getattr(self.wishes[self.selected], change)
        wish = self.wish(**{change: second if was == first else first})
        dicf, fit = ddm.DICFSettings(window=wish.window), ddm.FitSettings(tau_range=wish.tau_range)
        self.experiment.edit(self.selected, recipe=Recipe("diffusion", dicf=dicf, fit=fit))
        self.experiment.edit_inputs(self.selected, selection={"binning": wish.binning})

    @rule(everything=st.booleans())
    def measure(self, everything):
        chosen = list(self.wishes) if everything else [self.selected]
        self.experiment.measure(chosen)
        for key in chosen:
            assert bool(self.experiment[key].estimates) == self.wishes[key].calibrated

    @rule(at=st.sampled_from([0.1, 0.5, 0.7, 0.9]), cancelling=st.booleans())
    def interrupt(self, at, cancelling):
        cancel, once = threading.Event(), threading.Lock()

        def progress(fraction, stage):
            if fraction >= at and once.acquire(blocking=False):
                cancel.set() if cancelling else self.change_settings("binning")

        with suppress(ddm.Cancelled):
            self.experiment.measure(self.selected, Job(progress, cancel))

    @rule(whole=st.booleans())
    def delete(self, whole):
        if whole and len(self.wishes) > 1:
            self.experiment.remove(self.selected)
            del self.wishes[self.selected]
            self.select(0)
        else:
            self.experiment.delete_results(self.selected)
            assert not self.experiment[self.selected].estimates

    @rule(name=st.sampled_from("ab"))
    def save(self, name):
        self.experiment.save(self.folder / name, overwrite=True)

    @precondition(lambda self: any(sample.results for sample in self.experiment.samples))
    @rule()
    def reopen(self):
        self.experiment.flush()
        before = [(sample.id, sample.state) for sample in self.experiment.samples]
        self.experiment = Experiment.open(self.experiment.path)
        assert [(sample.id, sample.state) for sample in self.experiment.samples] == before
        self.tally["reopened"] += 1

    @invariant()
    def what_is_current_is_fresh(self):
        assert not self.experiment.save_error
        samples = self.experiment.samples
        assert [sample.id for sample in samples] == list(self.wishes)
        header, *rows = sample_rows(samples)
        for sample, row in zip(samples, rows, strict=True):
            shown = dict(zip(header, row, strict=True)).get("diffusivity (µm²/s)", np.nan)
            if sample.has_dicf(sample.inputs[0]):
                (dicf,) = fresh(self.movies, self.wishes[sample.id]).dicfs
                assert sample.dicfs[0].warnings == dicf.warnings
                for name in ("k", "tau", "g"):
                    np.testing.assert_allclose(getattr(sample.dicfs[0], name), getattr(dicf, name))
            if sample.estimates:
                self.check_fit(sample, shown)
            else:
                assert np.isnan(shown)
                with pytest.raises(ddm.DDMError):
                    export(sample, sample.fit, self.folder / "never.csv")
                self.tally["out of date"] += sample.fit is not None

    def check_fit(self, sample, shown):
        fit = fresh(self.movies, self.wishes[sample.id])
        estimate = fit.parameters["diffusivity"]
        value = pytest.approx(estimate.value if estimate.determined else np.nan, 1e-4, nan_ok=True)
        export(sample, sample.fit, self.folder / "fit.csv", overwrite=True)
        with (self.folder / "fit.csv").open(encoding="utf-8-sig") as stream:
            row = next(csv.DictReader(stream))
        assert shown == value and float(row["value"] or "nan") == value
        assert row["sample"] == sample.name
        assert sample.lacks or list(sample.warnings) == fit.warnings
        self.tally["current"] += 1


def test_whatever_is_current_equals_a_fresh_computation(originals, tmp_path_factory):
    tally = dict.fromkeys(["current", "out of date", "reopened"], 0)
    run_state_machine_as_test(
        lambda: User(originals, tmp_path_factory.mktemp("user"), tally),
        settings=settings(
            max_examples=6,
            stateful_step_count=20,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
    assert min(tally.values()) > 0, tally
