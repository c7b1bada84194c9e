"""After any actions, whatever counts as current equals a fresh computation by the public API."""

import csv
import random
import threading
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.publishing import export
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.table import sample_rows
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.jobs import Job

FILES = ["calm.tif", "flowing.tif", "bare.npy"]
CALIBRATIONS = {"pixel_size": (None, 0.7, 1.4), "frame_interval": (None, 0.02)}
SETTINGS = {"binning": (1, 2), "window": ("tukey", "hann"), "tau_range": (None, (0, 0.5))}
# Edits and measurements are what results go out of date between, so they come most often.
ACTIONS = {"recalibrate": 5, "change_settings": 3, "measure": 6, "interrupt": 2, "select": 2}
ACTIONS |= {"open": 1, "delete": 1, "save": 1, "reopen": 2}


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


class User:
    def __init__(self, movies, folder, seed):
        self.movies, self.folder, self.random = movies, folder, random.Random(seed)
        self.experiment, self.wishes, self.selected = Workspace.untitled(), {}, None
        self.tally = Counter()

    def open(self):
        file = next((f for f in FILES if all(w.file != f for w in self.wishes.values())), None)
        if file is not None:
            opened = open_samples([self.movies / file], Recipe("diffusion"))
            (sample,) = self.experiment.add(opened)
            self.wishes[sample.id], self.selected = Wish(file), sample.id

    def select(self):
        self.selected = self.random.choice(list(self.wishes))

    def wish_another(self, choices):
        wish, name = self.wishes[self.selected], self.random.choice(list(choices))
        value = self.random.choice([v for v in choices[name] if v != getattr(wish, name)])
        self.wishes[self.selected] = replace(wish, **{name: value})
        return self.wishes[self.selected]

    def recalibrate(self):
        wish = self.wish_another(CALIBRATIONS)
        self.experiment.edit_inputs(self.selected, **{k: getattr(wish, k) for k in CALIBRATIONS})

    def change_settings(self):
        wish = self.wish_another(SETTINGS)
        dicf, fit = ddm.DICFSettings(window=wish.window), ddm.FitSettings(tau_range=wish.tau_range)
        self.experiment.edit(self.selected, recipe=Recipe("diffusion", dicf=dicf, fit=fit))
        self.experiment.edit_inputs(self.selected, selection={"binning": wish.binning})

    def measure(self):
        chosen = self.random.choice([list(self.wishes), [self.selected]])
        self.experiment.measure(chosen)
        for key in chosen:
            assert bool(self.experiment[key].estimates) == self.wishes[key].calibrated

    def interrupt(self):
        """Cancel a measurement, or edit its sample, at some point of its progress."""
        cancel, once, at = threading.Event(), threading.Lock(), self.random.random()
        act = self.random.choice([cancel.set, self.change_settings, self.recalibrate])

        def progress(fraction, stage):
            if fraction >= at and once.acquire(blocking=False):
                act()

        with suppress(ddm.Cancelled):
            self.experiment.measure(self.selected, Job(progress, cancel))

    def delete(self):
        if len(self.wishes) > 1 and self.random.random() < 0.5:
            self.experiment.remove(self.selected)
            del self.wishes[self.selected]
            self.select()
        else:
            self.experiment.delete_results(self.selected)
            assert not self.experiment[self.selected].estimates

    def save(self):
        self.experiment.save(self.folder / self.random.choice("ab"), overwrite=True)

    def reopen(self):
        self.experiment.close()
        if self.experiment.path.exists():
            before = [(sample.id, sample.state) for sample in self.experiment.samples]
            self.experiment = Workspace.open(self.experiment.path)
            assert [(sample.id, sample.state) for sample in self.experiment.samples] == before
            self.tally["reopened"] += 1

    def check(self):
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


@pytest.mark.parametrize("seed", range(2))
def test_whatever_is_current_equals_a_fresh_computation(seed, originals, tmp_path):
    user = User(originals, tmp_path, seed)
    actions = [name for name, count in ACTIONS.items() for _ in range(2 * count)]
    user.random.shuffle(actions)
    for action in ["open", "open", *actions]:
        getattr(user, action)()
        user.check()
    user.experiment.flush()
    assert all(user.tally[seen] for seen in ("current", "out of date", "reopened")), user.tally
