"""Two windows on one experiment, with Undo, renames, kills and held files, in any order."""

import csv
import errno
import os
import random
import shutil
from collections import Counter
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.publishing import export
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import stamped
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.table import sample_rows
from napari_ddm.experiment.storage.saving import results_folder
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export import atomic

FILES = ("calm.tif", "flowing.tif")
ACTIONS = {"regroup": 3, "recalibrate": 5, "measure": 7, "undo": 5, "redo": 2, "delete": 1}
ACTIONS |= {"duplicate": 1, "save_as": 2, "reopen": 3, "kill": 3, "hold_files": 2, "rename": 2}
ACTIONS |= {"overwrite_a_movie": 1, "back_up": 2}


@cache
def fresh(file, pixel_size):
    fit = ddm.fit(ddm.compute_dicf(ddm.open_movie(file, pixel_size)), "diffusion", ranges=False)
    found = fit.parameters["diffusivity"]
    return found.value if found.determined else np.nan


def value_of(stored):
    return stored.estimates["diffusivity"].value if stored.estimates else None


def state_of(experiment):
    return [
        (s.id, s.name, s.group, s.inputs[0].pixel_size, [(x.basis, value_of(x)) for x in s.results])
        for s in experiment.samples
    ]


class Disk:
    """Refuses to replace a file while it is `held`, and every write once none is `left`."""

    def __init__(self, monkeypatch):
        self.held, self.left, replace, fsync = False, np.inf, os.replace, os.fsync

        def unless_held(old, new):
            if self.held:
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(old, new)

        def unless_dead(descriptor):
            self.left -= 1
            if self.left < 0:
                raise OSError(errno.EIO, "The program is gone")
            fsync(descriptor)

        monkeypatch.setattr(os, "replace", unless_held)
        monkeypatch.setattr(os, "fsync", unless_dead)
        monkeypatch.setattr(atomic, "_PAUSES_S", ())


class Lab:
    def __init__(self, originals, movies, folder, disk, seed):
        self.originals, self.movies, self.folder, self.disk = originals, movies, folder, disk
        self.random, self.tally, self.content = (
            random.Random(seed),
            Counter(),
            {f: f for f in FILES},
        )
        first = Workspace(open_samples([movies / name for name in FILES], Recipe("diffusion")))
        first.measure(first.samples[0].id)
        first.save(folder / "first")
        first.close()
        # What each file held when a window last called it saved.
        self.promised = {first.path: state_of(first)}
        self.windows, self.starts, self.at = [None, None], [None, None], 0
        for self.at in (0, 1):
            self.open(first.path)

    @property
    def window(self):
        return self.windows[self.at]

    def chosen(self):
        return self.random.choice(self.window.samples).id

    def new_path(self):
        return self.folder / f"{self.random.getrandbits(32)}.ddm.json"

    def open(self, path):
        path = path if path.exists() else self.random.choice(list(self.promised))
        self.windows[self.at] = Workspace.open(path)
        self.starts[self.at] = state_of(self.window)

    def regroup(self):
        self.window.edit(self.chosen(), group=str(self.random.random()))

    def recalibrate(self):
        self.window.edit_inputs(self.chosen(), pixel_size=self.random.choice([None, 0.7, 2.8]))

    def measure(self):
        self.window.measure(key := self.chosen())
        assert self.window[key].estimates

    def undo(self):
        self.tally["undone"] += self.window.undo() is not None

    def redo(self):
        self.window.redo()

    def delete(self):
        many = len(self.window.samples) > 1
        (self.window.remove if many else self.window.delete_results)(self.chosen())

    def duplicate(self):
        self.window.duplicate(self.chosen())

    def save_as(self):
        old, was_untitled = self.window.path, self.window.is_untitled
        with suppress(ddm.DDMError):
            self.window.save(self.new_path())
        if was_untitled and old != self.window.path:
            self.promised.pop(old, None)

    def leave(self):
        """Undo all that the window has done, redo it, and close it."""
        now, steps = state_of(self.window), list(iter(self.window.undo, None))
        assert state_of(self.window) == self.starts[self.at]
        assert [self.window.redo() for _ in steps] == steps[::-1] and state_of(self.window) == now
        self.window.flush()
        self.check()
        self.window.close()

    def reopen(self):
        self.leave()
        self.open(self.random.choice([self.windows[1 - self.at].path, *self.promised]))

    def kill(self):
        """Die at some write of a measurement or a save. What was promised may only move on."""
        window, self.disk.left = self.window, self.random.randrange(5)
        self.recalibrate()
        window.flush()
        self.measure()
        window.flush()
        autosave = window._autosave
        store, autosave.store = autosave.store, None
        store.lock.release()  # as the operating system does
        self.disk.left = np.inf
        if store.is_writer and store.path.exists():
            found = state_of(Workspace.open(store.path))
            before = self.promised.get(store.path, found)
            assert all(len(a[4]) >= len(b[4]) for a in found for b in before if a[0] == b[0])
            self.promised[store.path] = found
        self.open(store.path)

    def hold_files(self):
        self.disk.held = True
        self.regroup()
        self.window.flush()
        self.tally["not saved"] += bool(self.window.save_error)
        self.check()
        self.disk.held = False

    def rename(self):
        """Rename an experiment together with its folder, under any window that has it open."""
        old, new = (
            self.random.choice([x for x in self.promised if x.parent == self.folder]),
            self.new_path(),
        )
        old.rename(new)
        if results_folder(old).exists():
            results_folder(old).rename(results_folder(new))
        self.promised[new] = self.promised.pop(old)

    def back_up(self):
        old = self.random.choice([x for x in self.promised if x.parent == self.folder])
        self.promised[shutil.copy(old, self.new_path())] = self.promised[old]

    def overwrite_a_movie(self):
        name = self.random.choice(FILES)
        self.content[name] = FILES[self.content[name] == FILES[0]]
        shutil.copy(self.originals / self.content[name], part := self.movies / "part")
        part.replace(self.movies / name)

    def check(self):
        window = self.window
        window.flush()
        if not window.save_error and window._autosave.store.is_writer:
            self.promised[window.path] = state_of(window)
            self.tally["copies"] += bool(window.save_notice)
        for path, state in self.promised.items():
            opened = Workspace.open(path)
            assert state_of(opened) == state and not opened.save_error
        self.check_numbers(window)

    def check_numbers(self, window):
        header, *rows = sample_rows(stamped(window.samples))
        for sample, row in zip(window.samples, rows, strict=True):
            shown = dict(zip(header, row, strict=True)).get("diffusivity (µm²/s)", np.nan)
            movie, file = sample.inputs[0], self.folder / "exported.csv"
            right = fresh(self.originals / self.content[movie.paths[0].name], movie.pixel_size)
            assert np.isnan(shown) or shown == pytest.approx(right, rel=1e-4)
            file.unlink(missing_ok=True)
            try:
                export(sample, sample.fit, file)
            except ddm.DDMError:
                assert np.isnan(shown) or sample.problem
                self.tally["stale"] += sample.fit is not None
            else:
                found = next(csv.DictReader(file.read_text("utf-8-sig").splitlines()))["value"]
                assert float(found or "nan") == pytest.approx(right, rel=1e-4, nan_ok=True)
                self.tally["current"] += 1

    def end(self):
        for self.at in (0, 1):
            self.leave()
        for path in self.promised:
            for stored in (each for s in Workspace.open(path).samples for each in s.results):
                held = getattr(stored.value, "parameters", {}).get("diffusivity")
                assert (held and held.value) == value_of(stored)


@pytest.mark.parametrize("seed", range(int(os.environ.get("NAPARI_DDM_SEEDS", 2))))
def test_nothing_saved_is_lost_and_nothing_stale_is_shown(
    seed, originals, movies, tmp_path, monkeypatch
):
    monkeypatch.setattr("napari_ddm.experiment.measuring.with_ranges", lambda result, *_: result)
    monkeypatch.setattr("napari_ddm.experiment.storage.locking.WriterLock.take.__defaults__", (0,))
    lab = Lab(originals, movies, tmp_path.resolve(), Disk(monkeypatch), seed)
    actions = [name for name, count in ACTIONS.items() for _ in range(count)]
    lab.random.shuffle(actions)
    for action in actions:
        lab.at = lab.random.randrange(2)
        getattr(lab, action)()
        lab.check()
    lab.end()
    assert all(lab.tally[seen] for seen in ("current", "stale", "undone")), lab.tally
