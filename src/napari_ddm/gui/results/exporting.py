"""Exports and copies what the tab in front shows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from qtpy.QtWidgets import QMenu, QPushButton

from napari_ddm.dicf.dicf import DICF
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.netcdf import SUFFIX as RESULT_SUFFIX
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.state.offers import (
    FIGURES,
    NUMBERS,
    PAGES,
    SCRIPTS,
    TABLES,
    Offer,
    deferred,
    take,
)
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields


@dataclass(frozen=True, eq=False)
class Shown:
    """A result on the screen. `model` picks a fit from a comparison; a preview is not `stored`."""

    sample: Sample
    stored: StoredResult[Any] | None
    value: Any
    model: str | None = None


def result_offers(shown: Shown, plot: dict[str, Any] | None) -> list[Offer]:
    """Return what can be done with a DICF, fit or scan, and with the `plot` that shows it."""
    sample, value, refusal = shown.sample, shown.value, ""
    if shown.stored is None:
        refusal = "This is only a preview. Wait for the whole DICF."
    elif reason := sample.outdated(shown.stored):
        refusal = f"This result of {sample.name} is out of date. {reason} Measure it again."
    fit = isinstance(value, FitResult)
    what = value.model if fit else "dicf" if isinstance(value, DICF) else value.kind
    offer = partial(Offer, stem=f"{sample.name} {what}", refusal=refusal)

    def publishing(name: str, *arguments: Any, **options: Any) -> Callable[..., Any]:
        return deferred(
            "publishing", name, sample, shown.stored, *arguments, model=shown.model, **options
        )

    export, offers = publishing("export"), []
    tracks = deferred("publishing", "export_tracks", sample, shown.stored)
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
        *(
            [offer("Export tracks…", tracks, TABLES, stem=f"{sample.name} tracks")]
            if fit and value.tracks
            else []
        ),
        offer("Write report on this result…", export, PAGES),
        offer("Save this result…", export, {RESULT_SUFFIX: "DDM result"}),
    ]
    if fit:
        offers.append(offer("Copy table", publishing("copy_text")))
        offers.append(offer("Copy methods paragraph", publishing("methods_text")))
    offers.append(offer("Copy Python script", publishing("script_text")))
    return [*offers, offer("Save Python script…", export, SCRIPTS)]


class ExportButton(QPushButton):
    """Its menu has the offers of the view in front."""

    def __init__(self, session: Session, offers: Callable[[], list[Offer]]) -> None:
        super().__init__("Export ▾")
        self._session, self._offers = session, offers
        self.setToolTip("Export or copy what this tab shows.")
        self.entries = QMenu(self)
        self.entries.aboutToShow.connect(self._list)
        self.setMenu(self.entries)

    def _list(self) -> None:
        session, menu = self._session, self.entries
        session.catch_up()
        menu.clear()
        for offer in self._offers():
            fields.add_entry(menu, offer.text, partial(take, session, self, offer))
        if menu.isEmpty():
            fields.add_entry(menu, "There is nothing here to export", menu.close).setEnabled(False)
