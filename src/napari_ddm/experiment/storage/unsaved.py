"""The user's own folder of experiments that have not been given a place yet."""

import os
import shutil
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import new_id
from napari_ddm.experiment.storage.remembered import Remembered, home
from napari_ddm.experiment.storage.saving import SUFFIX, Store, head_of, results_folder
from napari_ddm.export.atomic import patiently

_GIVEN_UP = ".given-up"
# Until then, another window or an Undo may need its results.
_DAYS_KEPT = 7


def unsaved_folder() -> Path:
    """Return where experiments are kept until the user saves them elsewhere."""
    return (home() / "unsaved").resolve()


def untitled_store(name: str = "Untitled") -> Store:
    """Return the store for a new experiment. Nothing is written yet."""
    return Store(
        unsaved_folder() / f"{name} {datetime.now():%Y-%m-%d %H.%M} {new_id()[:4]}{SUFFIX}"
    )


def give_up(store: Store) -> None:
    """Stop offering an experiment that is empty or saved elsewhere, unless it is another's now."""
    with suppress(DDMError, OSError):
        store.claim()
        mark = store.path.with_name(store.path.name + _GIVEN_UP)
        patiently(lambda: store.path.replace(mark))
        os.utime(mark)
    store.lock.release()
    for mark in store.path.parent.glob(f"*{SUFFIX}{_GIVEN_UP}"):
        path = mark.with_suffix("")
        with suppress(OSError):
            if time.time() - mark.stat().st_mtime > _DAYS_KEPT * 86_400:
                if not path.exists() and results_folder(path).exists():
                    shutil.rmtree(results_folder(path))
                mark.unlink()


def earlier_experiments() -> dict[Path, str]:
    """Return the recent experiments and all unsaved ones, each with a line that describes it."""
    unsaved = sorted(unsaved_folder().glob(f"*{SUFFIX}"), reverse=True)
    lines = {}
    for path in dict.fromkeys([*Remembered().recent, *unsaved]):
        name = path.name.removesuffix(SUFFIX)
        with suppress(DDMError):
            about = f"not saved; {head_of(path, 'summary')}" if path in unsaved else path.parent
            lines[path] = f"{name} ({str(about).rstrip('; ')})"
    return lines
