"""Everything that the user has computed or is looking at, with no knowledge of Qt."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from psygnal import Signal

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.fitting.settings import FitSettings, Range
from napari_ddm.fitting.survey import Survey, suggest_k_ranges, survey
from napari_ddm.gui.viewer.source import Request
from napari_ddm.models.catalogue import DEFAULT_MODEL
from napari_ddm.movie.movie import Movie
from napari_ddm.scans.scan import Scan


@dataclass(eq=False)
class Dataset:
    """A kept DICF with its part in the next fit. One read from a file has no movie or request."""

    dicf: DICF
    movie: Movie | None = None
    request: Request | None = None
    ticked: bool = True
    k_range: Range | None = None
    depth_of_field: float | None = None

    @cached_property
    def survey(self) -> Survey | None:
        """A(k) and B(k) without a model; None if there are too few lags."""
        try:
            return survey(self.dicf)
        except DDMError:
            return None

    @cached_property
    def suggested(self) -> Range | None:
        """The k range that a fit would choose."""
        return suggest_k_ranges([self.dicf])[0] if self.survey else None


Inputs = tuple[tuple[Dataset, Range | None, float | None], ...]


@dataclass(frozen=True, eq=False)
class Fit:
    """A kept fit, with the datasets, k ranges and depths of field that went into it."""

    name: str
    result: FitResult
    inputs: Inputs


@dataclass(frozen=True, eq=False)
class KeptScan:
    """A kept scan, and the movie behind it if that is still known."""

    name: str
    scan: Scan
    movie: Movie | None = None
    request: Request | None = None


def _choices(settings: FitSettings) -> tuple[object, ...]:
    return (
        settings.method,
        settings.amplitudes,
        settings.tau_range,
        settings.fixed,
        {*settings.free},
    )


class Session:
    """The kept results and the current ones. Views listen to its signals."""

    datasets_changed = Signal()
    fits_changed = Signal()
    trial_changed = Signal()
    scans_changed = Signal()
    notice_changed = Signal()
    picked = Signal()
    expected = Signal()
    arrived = Signal(str)
    said = Signal(str, bool)

    def __init__(self) -> None:
        self.datasets: list[Dataset] = []
        self.fits: list[Fit] = []
        self.scans: list[KeptScan] = []
        self.dataset: Dataset | None = None
        self.fit: Fit | None = None
        self.scan: KeptScan | None = None
        self.preview: Dataset | None = None
        self.trial: tuple[Curves, ...] | None = None
        self.model = DEFAULT_MODEL
        self.k: float | None = None
        self._settings: FitSettings | None = FitSettings()
        self.verdict = ""
        self.outdated = ""

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show a user's mistake as a sentence instead of raising it."""
        try:
            yield
        except DDMError as error:
            self.said.emit(str(error), True)

    @property
    def shown(self) -> Dataset | None:
        """The DICF to plot: a preview while there is one."""
        return self.preview or self.dataset

    @property
    def ticked(self) -> list[Dataset]:
        """The datasets of the next fit."""
        return [dataset for dataset in self.datasets if dataset.ticked]

    @property
    def inputs(self) -> Inputs:
        """What the next fit would be given."""
        return tuple((each, each.k_range, each.depth_of_field) for each in self.ticked)

    def fit_settings(self, settings: FitSettings) -> FitSettings:
        """Return `settings` with the k range and depth of field of each ticked DICF."""
        ranges = tuple(each.k_range for each in self.ticked)
        depths = tuple(each.depth_of_field for each in self.ticked)
        return replace(
            settings,
            k_range=ranges if any(ranges) else None,
            depth_of_field=depths if any(depths) else None,
        )

    @property
    def result(self) -> FitResult | None:
        """The result of the fit on show."""
        return self.fit.result if self.fit else None

    @property
    def fit_notice(self) -> str:
        """Why the fit on show is not that of the panel's settings; empty if it is."""
        if self.fit is None:
            return ""
        if self.fit.inputs != self.inputs:
            return "Earlier fit: the ticked DICFs or their k ranges have changed. Press Fit."
        if self.fit.result.model != self.model:
            return f"Earlier fit, with {self.fit.result.model}. Press Fit for {self.model}."
        if self._settings is None or _choices(self._settings) != _choices(self.fit.result.settings):
            return "Earlier fit: the fit settings have changed. Press Fit."
        return self.outdated

    def set_model(self, model: str) -> None:
        """Choose the model of the next fit."""
        self.model = model
        self.notice_changed.emit()

    def set_settings(self, settings: FitSettings | None) -> None:
        """Note the settings of the next fit; None while they can't be read."""
        self._settings = settings
        self.notice_changed.emit()

    def set_outdated(self, sentence: str) -> None:
        """Say how the ticked DICFs differ from the movie and settings in the panel."""
        if sentence != self.outdated:
            self.outdated = sentence
            self.notice_changed.emit()

    def show_preview(self, dataset: Dataset | None) -> None:
        """Plot a DICF that is not kept, or with None go back to the kept one."""
        if dataset is not self.preview:
            self.preview = dataset
            self.datasets_changed.emit()
            if dataset is not None:
                self.arrived.emit("dicf")

    def add_datasets(self, datasets: Sequence[Dataset]) -> None:
        """Keep new DICFs and tick them alone, so that no two samples are fitted as one unasked."""
        self._keep(datasets)
        self.datasets_changed.emit()
        self.arrived.emit("dicf")

    def _keep(self, datasets: Sequence[Dataset]) -> None:
        for earlier in self.datasets:
            earlier.ticked = False
        for dataset in datasets:
            self._name(dataset, dataset.dicf.name)
            self.datasets.append(dataset)
        self.dataset, self.preview = datasets[-1], None

    def _name(self, dataset: Dataset, wanted: str) -> None:
        taken = {each.dicf.name for each in self.datasets if each is not dataset}
        name, number = wanted, 1
        while name in taken:
            number += 1
            name = f"{wanted} ({number})"
        dataset.dicf = replace(dataset.dicf, name=name)

    def edit(self, dataset: Dataset, name: str = "", **changes: object) -> None:
        """Look at `dataset`, after changing its name or other attributes."""
        if name.strip():
            self._name(dataset, name.strip())
        for attribute, value in changes.items():
            setattr(dataset, attribute, value)
        self.dataset = dataset
        self.datasets_changed.emit()

    def remove(self, dataset: Dataset) -> None:
        """Drop a DICF from the list. Fits keep their own data."""
        self.datasets.remove(dataset)
        if self.dataset is dataset:
            self.dataset = self.datasets[-1] if self.datasets else None
        self.datasets_changed.emit()

    def pick(self, k: float) -> None:
        """Single out a wave number in all plots."""
        self.k = k
        self.picked.emit()

    def add_fits(self, results: Sequence[FitResult], inputs: Inputs, verdict: str = "") -> None:
        """Keep fits and show the first; a `verdict` says how they compare."""
        first = len(self.fits)
        for number, result in enumerate(results, first + 1):
            count = len(result.dicfs)
            names = result.dicfs[0].name if count == 1 else f"{count} DICFs together"
            self.fits.append(Fit(f"Fit {number}: {result.model}, {names}", result, inputs))
        if verdict:
            self.verdict = f"Fits {first + 1} to {len(self.fits)}: {verdict}"
        self.show_fit(self.fits[first])
        self.arrived.emit("comparison" if verdict else "fit")

    def add_saved_fit(self, result: FitResult) -> None:
        """Keep a fit from a file, with its DICFs ready to be fitted again."""
        count, settings = len(result.dicfs), result.settings
        parts = zip(result.dicfs, settings.k_ranges(count), settings.depths(count), strict=True)
        self._keep([Dataset(dicf, k_range=k, depth_of_field=depth) for dicf, k, depth in parts])
        self.datasets_changed.emit()
        self.add_fits([result], self.inputs)

    def show_fit(self, fit: Fit) -> None:
        """Make a kept fit the one on show."""
        self.fit, self.trial = fit, None
        self.fits_changed.emit()

    def show_trial(self, curves: tuple[Curves, ...] | None) -> None:
        """Plot the model for edited parameters, or with None for the fitted ones."""
        self.trial = curves
        self.trial_changed.emit()

    def add_scan(
        self, scan: Scan, movie: Movie | None = None, request: Request | None = None
    ) -> None:
        """Keep a scan and show it."""
        name = f"Scan {len(self.scans) + 1}: {scan.kind}, {scan.model}, {scan.name}"
        self.scans.append(KeptScan(name, scan, movie, request))
        self.show_scan(self.scans[-1])
        self.arrived.emit("scan")

    def show_scan(self, scan: KeptScan) -> None:
        """Make a kept scan the one on show."""
        self.scan = scan
        self.scans_changed.emit()
