"""Saves, exports and copies what the tab in front shows."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QApplication, QMenu, QPushButton, QWidget

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.experiment.experiment import Experiment
from napari_ddm.experiment.recipe import read_recipe, write_recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.saving import SUFFIX
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.netcdf import SUFFIX as RESULT_SUFFIX
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.state import opening
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.gui.workers.runner import Task
from napari_ddm.text.phrases import listing

FIGURES = {".png": "PNG", ".svg": "SVG", ".pdf": "PDF"}
NUMBERS = "-numbers.csv"
TABLES = {".csv": "Table"}


@dataclass(frozen=True, eq=False)
class Shown:
    """A result on the screen. `model` picks a fit from a comparison; a preview is not `kept`."""

    sample: Sample
    kept: StoredResult[Any] | None
    value: Any
    model: str | None = None


@dataclass(frozen=True)
class Offer:
    """An entry of the menu.

    Attributes:
        make: Runs in a worker. With `kinds` it is given a path and `overwrite`; without, it
            returns the text for the clipboard.
        kinds: The suffixes of the files that it can write, and what they are called.
        stem: The name to suggest.
        beside: The ending of a second file that it may write.
        refusal: Why it can't be had now.
    """

    text: str
    make: Callable[..., Any]
    kinds: dict[str, str] | None = None
    stem: str = ""
    refusal: str = ""
    beside: str = ""


def deferred(module: str, name: str, *arguments: Any, **options: Any) -> Callable[..., Any]:
    """Return a partial function by name, so that matplotlib is imported in a worker, if at all."""

    def call(*more: Any, **others: Any) -> Any:
        function = getattr(import_module(f"napari_ddm.experiment.{module}"), name)
        return function(*arguments, *more, **options, **others)

    return call


def result_offers(shown: Shown, plot: dict[str, Any] | None) -> list[Offer]:
    """Return what can be done with a DICF, fit or scan, and with the `plot` that shows it."""
    sample, value, refusal = shown.sample, shown.value, ""
    if shown.kept is None:
        refusal = "This is only a preview. Wait for the whole DICF."
    elif reason := sample.outdated(shown.kept):
        refusal = f"This result of {sample.name} is out of date. {reason} Measure it again."
    fit = isinstance(value, FitResult)
    what = value.model if fit else "dicf" if isinstance(value, DICF) else value.kind
    offer = partial(Offer, stem=f"{sample.name} {what}", refusal=refusal)

    def publishing(name: str, *arguments: Any, **options: Any) -> Callable[..., Any]:
        return deferred(
            "publishing", name, sample, shown.kept, *arguments, model=shown.model, **options
        )

    export, offers = publishing("export"), []
    if plot is not None:
        options = {name: each for name, each in plot.items() if name != "which"}
        make = publishing("export_plot", plot["which"], **options)
        offers.append(
            offer(
                "Export this plot…",
                make,
                FIGURES,
                stem=f"{sample.name} {plot['which']}",
                beside=NUMBERS,
            )
        )
    offers += [
        offer("Export all its plots…", export, FIGURES),
        offer("Export table…", export, TABLES),
        offer("Write report…", export, {".html": "Web page"}),
        offer("Save this result…", export, {RESULT_SUFFIX: "DDM result"}),
    ]
    if fit:
        offers.append(offer("Copy table", publishing("copy_text")))
        offers.append(offer("Copy methods paragraph", publishing("methods_text")))
    return [*offers, offer("Copy Python script", publishing("script_text"))]


def take(session: Session, parent: QWidget, offer: Offer) -> None:
    """Do what is offered, after asking where to write."""
    if refusal := offer.refusal or (SUFFIX not in (offer.kinds or ()) and session.mistake):
        session.say(refusal, True)
    elif offer.kinds is None:
        session.writing.enqueue(Task("Copying", lambda _: offer.make(), partial(_copy, session)))
    else:
        start = session.folder / re.sub(r"\W+", "-", offer.stem).strip("-")
        if target := dialogs.ask_target(
            parent, offer.text.rstrip("…"), start, offer.kinds, offer.beside
        ):
            path, overwrite = target
            session.writing.enqueue(
                Task(
                    f"Writing {path.name}",
                    lambda _: offer.make(path, overwrite=overwrite),
                    partial(_saved, session, path),
                )
            )


def _copy(session: Session, text: str) -> None:
    if (clipboard := QApplication.clipboard()) is not None:
        clipboard.setText(text)
        session.say("It is on the clipboard.")


def _saved(session: Session, path: Path, written: Any) -> None:
    session.remembered.folder = path.parent
    paths = written if isinstance(written, list | tuple) else [path]
    session.say(f"Saved {listing(Path(each).name for each in paths)} in {path.parent}.")
    session.refresh()


def saving_offer(session: Session) -> Offer:
    """Return the offer to save the whole experiment, which from then on saves itself."""
    experiment = session.experiment
    refusal = "" if experiment.samples else "There is no sample to save yet. Add a movie first."
    text = "Save experiment…" if experiment.is_untitled else "Save experiment as…"
    return Offer(text, experiment.save, {SUFFIX: "DDM experiment"}, "experiment", refusal)


class ExportButton(QPushButton):
    """Its menu has the offers of the tab in front, and below them those of the experiment."""

    def __init__(self, session: Session, offers: Callable[[], list[Offer]]) -> None:
        super().__init__("Save / export ▾")
        self._session, self._offers = session, offers
        self.setToolTip("Save, export or copy what this tab shows, or the whole experiment.")
        self.entries = QMenu(self)
        self.entries.aboutToShow.connect(self._list)
        self.setMenu(self.entries)
        self.earlier = opening.EarlierMenu(session, self)

    def _list(self) -> None:
        session, menu = self._session, self.entries
        session.catch_up()
        menu.clear()
        recipe = session.sample.full_recipe if session.sample else session.recipe
        settings = Offer(
            "Save settings for batch…",
            partial(write_recipe, recipe),
            {".toml": "Settings"},
            "ddm-settings",
        )
        for section in (self._offers(), [saving_offer(session), settings]):
            menu.addSeparator()
            for offer in section:
                fields.add_entry(menu, offer.text, partial(take, session, self, offer))
        fields.add_entry(menu, "Load settings…", self._load_settings)
        fields.add_entry(menu, "New experiment", self._start_anew)
        menu.addMenu(self.earlier)

    def _load_settings(self) -> None:
        session = self._session
        with session.reporting():
            if not session.ids:
                raise DDMError("No sample is selected. Select those that should get the settings.")
            if paths := dialogs.ask_files(self, "Load settings", session.folder, "*.toml"):
                recipe = read_recipe(paths[0])
                session.experiment.update(session.ids, lambda each: each.with_recipe(recipe))
                session.inspect(session.ids)

    def _start_anew(self) -> None:
        if opening.may_leave(self._session):
            opening.switch(self._session, Experiment.untitled())
