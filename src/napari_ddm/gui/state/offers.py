"""Something to write or copy: asks where, and does it in a worker."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QApplication, QWidget

from napari_ddm.experiment.storage.saving import SUFFIX
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs
from napari_ddm.gui.workers.runner import Task
from napari_ddm.text.phrases import listing

FIGURES = {".png": "PNG", ".svg": "SVG", ".pdf": "PDF"}
NUMBERS = ("-numbers.csv",)
TABLES = {".csv": "Table"}
PAGES = {".html": "Web page"}
SCRIPTS = {".py": "Python script"}


@dataclass(frozen=True)
class Offer:
    """An entry of a menu, or a button.

    Attributes:
        make: Runs in a worker. With `kinds` it is given a path and `overwrite`; without, it
            returns the text for the clipboard.
        kinds: The suffixes of the files that it can write, and what they are called.
        stem: The name to suggest.
        beside: The endings of further files that it may write.
        refusal: Why it can't be had now.
    """

    text: str
    make: Callable[..., Any]
    kinds: dict[str, str] | None = None
    stem: str = ""
    refusal: str = ""
    beside: tuple[str, ...] = ()


def deferred(module: str, name: str, *arguments: Any, **options: Any) -> Callable[..., Any]:
    """Return a partial function by name, so that matplotlib is imported in a worker, if at all."""

    def call(*more: Any, **others: Any) -> Any:
        function = getattr(import_module(f"napari_ddm.experiment.{module}"), name)
        return function(*arguments, *more, **options, **others)

    return call


def take(session: Session, parent: QWidget, offer: Offer) -> None:
    """Do what is offered, after asking where to write."""
    if refusal := offer.refusal or (SUFFIX not in (offer.kinds or ()) and session.mistake):
        session.say(refusal, True)
    elif offer.kinds is None:
        session.writing.enqueue(Task("Copying", lambda _: offer.make(), partial(_copy, session)))
    else:
        start = session.folder / re.sub(r"\W+", "-", offer.stem).strip("-")
        title = offer.text.rstrip("…")
        if target := dialogs.ask_target(parent, title, start, offer.kinds, offer.beside):
            write = partial(_write, session, offer, *target)
            session.writing.enqueue(
                Task(f"Writing {target[0].name}", write, partial(_saved, session))
            )


def _copy(session: Session, text: str) -> None:
    if (clipboard := QApplication.clipboard()) is not None:
        clipboard.setText(text)
        session.say("It is on the clipboard.")


def _write(
    session: Session, offer: Offer, path: Path, overwrite: bool, _: Task
) -> tuple[list[Path], str]:
    """Return what was written, and anything that a figure among it could not draw."""
    written = offer.make(path, overwrite=overwrite)
    paths = [*map(Path, written)] if isinstance(written, list | tuple) else [path]
    if not any(each.suffix in (".png", ".pdf") for each in paths):
        return paths, ""
    samples = session.experiment.samples
    names = [x for s in samples for x in (s.name, s.group, *s.variables, *s.factors.values())]
    return paths, import_module("napari_ddm.plots.lettering").unprintable(names)


def _saved(session: Session, written: tuple[list[Path], str]) -> None:
    paths, lack = written
    session.remembered.folder = folder = paths[0].parent
    session.say(f"Saved {listing(x.name for x in paths)} in {folder}. {lack}".strip(), bool(lack))
    session.refresh()
