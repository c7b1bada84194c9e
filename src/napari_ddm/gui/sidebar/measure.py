"""The main path: the movies, what is in them, their calibration, and the Measure button."""

from dataclasses import fields as dataclass_fields
from dataclasses import replace

from qtpy.QtWidgets import QWidget

from napari_ddm.experiment.movie_facts import CALIBRATION
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample, State
from napari_ddm.gui.sidebar.adding import AddingForm
from napari_ddm.gui.sidebar.dicf import DICFForm
from napari_ddm.gui.sidebar.fit import ComparisonForm, FitForm
from napari_ddm.gui.sidebar.movie import MovieForm
from napari_ddm.gui.sidebar.parameters import ParameterForm
from napari_ddm.gui.sidebar.part import PartForm
from napari_ddm.gui.sidebar.preset import PresetForm
from napari_ddm.gui.sidebar.scan import ScanForm
from napari_ddm.gui.sidebar.settings_files import SettingsFiles
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import BY_PARAMETER, model_of
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.glossary import MORE_FOLD
from napari_ddm.gui.widgets.warnings import WarningList
from napari_ddm.messages.message import mentioned
from napari_ddm.text.phrases import listing

# What the second step shows already.
_ASKED_FIRST = ("preset", "geometry", "temperature", "solvent")


def _changed(settings: object) -> set[str]:
    usual = type(settings)()
    names = (each.name for each in dataclass_fields(settings))  # type: ignore[arg-type]
    return {name for name in names if getattr(settings, name) != getattr(usual, name)}


def _held_text(recipe: Recipe) -> str:
    """Return what the user has fixed or freed, in the words of the table."""
    model, fit = model_of(recipe), recipe.fit
    labels = {p.name: p.label for p in model.parameters} if model else {}
    fixed = [f"{labels.get(name, name)} fixed at {v:g}" for name, v in fit.fixed.items()]
    freed = [f"{labels.get(name, name)} fitted" for name in fit.free]
    bounded = [f"{labels.get(n, n)} within {a:g} to {b:g}" for n, (a, b) in fit.bounds.items()]
    return ", ".join(fixed + freed + bounded)


class MeasurePage(QWidget):
    """The questions scroll, and the buttons stay where they are below them."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__()
        self._session = session
        self.preset, self.adding = PresetForm(session), AddingForm(session)
        self.movie, self.part = MovieForm(session, layers), PartForm(session, layers)
        self.dicf, self.fit = DICFForm(session), FitForm(session)
        self.parameters, self.comparison = ParameterForm(session), ComparisonForm(session)
        self.held, self.warnings = fields.Note(), WarningList()
        self.share_calibration = fields.button(
            "", "Give this pixel size and frame interval to the movies that lack one.", self._scale
        )
        self.share_settings = fields.button(
            "",
            "The samples differ in their preset, model or settings, which can pass for a "
            "difference between groups.",
            self._share,
        )
        self.differing = fields.Note("The samples have different settings.")
        self.problem = fields.Note(role="warning")
        self.run = fields.button(
            "Measure",
            "Do whatever the selected samples lack: read the movie, fit it, and find the errors.",
            lambda: self._measure(session.ids),
            main=True,
        )
        self.run_all = fields.button(
            "Measure all",
            "Do the same for every sample in the table. One that fails stops no other.",
            lambda: self._measure(tuple(each.id for each in session.experiment.samples)),
            main=True,
        )
        self.scan, self.files = ScanForm(session), SettingsFiles(session)
        self.more = fields.Fold(
            MORE_FOLD,
            "The defaults suit most movies.",
            *(self.part, self.dicf, self.fit, self.parameters, self.comparison, self.scan),
            self.files,
        )
        self.questions = fields.scrolling(
            fields.Note("1  Movies", "heading"),
            self.adding,
            self.movie.naming,
            self.preset,
            self.movie,
            self.more,
            self.held,
            (self.warnings, 100),
        )
        self.footer = fields.boxed(fields.row((self.run, 1), (self.run_all, 1)))
        notes = fields.column(
            self.problem, self.share_calibration, self.differing, self.share_settings
        )
        notes.setContentsMargins(4, 0, 4, 4)
        self.setLayout(fields.column((self.questions, 1), notes))
        session.shown_changed.connect(self._describe)
        session.samples_changed.connect(self._offer)

    def _measure(self, ids: tuple[str, ...]) -> None:
        with self._session.reporting():
            measuring.measure(self._session, ids)

    def _describe(self) -> None:
        session, recipe = self._session, self._session.settings
        sample, movie, count = session.sample, session.movie, len(session.chosen)
        self.run.text = f"Measure these {count}" if count > 1 else "Measure"
        fit = _changed(recipe.fit) - {*_ASKED_FIRST}
        own = movie and (movie.k_range or movie.depth_of_field)
        changed: dict[fields.Fold, object] = {
            self.part: movie and (movie.selection or "timestamps" in movie.opening),
            self.dicf: _changed(recipe.dicf),
            self.fit: fit - {*BY_PARAMETER} or recipe.model or own,
            self.parameters: fit & {*BY_PARAMETER},
        }
        for fold, is_changed in (changed | {self.more: any(changed.values())}).items():
            fold.mark(bool(is_changed))
        self.held.say(_held_text(recipe))
        self.warnings.list(self.movie.warnings)
        self.problem.say(_problem(sample) if sample else "")

    def _lacking(self) -> list[Sample]:
        """Return the other samples with a movie that the calibration on show would complete."""
        session = self._session
        if session.movie is None or not all(session.movie.calibration):
            return []
        return [
            each
            for each in session.experiment.samples
            if len(each.inputs) == 1
            and (header := each.inputs[0].header)
            and not (header.problem or all(each.inputs[0].calibration))
        ]

    def _offer(self) -> None:
        session = self._session
        samples, lacking = session.experiment.samples, len(self._lacking())
        self.share_calibration.text = f"Use this calibration for {lacking} more"
        self.share_calibration.native.setVisible(bool(lacking))
        differ = bool(session.ids) and any(each.recipe != session.settings for each in samples)
        self.share_settings.text = f"Use these settings for all {len(samples)} samples"
        self.differing.setVisible(differ)
        self.share_settings.native.setVisible(differ)

    def _scale(self) -> None:
        if (shown := self._session.movie) is None:
            return

        def complete(sample: Sample) -> Sample:
            (movie,) = sample.inputs
            rows = zip(CALIBRATION, movie.calibration, shown.calibration, strict=True)
            given = {name: value for name, own, value in rows if own is None}
            return replace(sample, inputs=(movie.changed(**given),))

        self._session.experiment.update([each.id for each in self._lacking()], complete)

    def _share(self) -> None:
        experiment, recipe = self._session.experiment, self._session.settings
        experiment.update([x.id for x in experiment.samples], lambda x: replace(x, recipe=recipe))


def _problem(sample: Sample) -> str:
    """Return what stands between a sample and its result, in the panel's words."""
    if sample.state is State.OUTDATED:
        return f"{sample.problem} Press Measure."
    if sample.state is not State.NEEDS_INPUT:
        return sample.problem
    for movie in sample.inputs:
        name = movie.name
        if mentioned(movie.problem) & {"axes", "time_axis"}:
            return f"{name} can be read in several ways. Choose above which is the movie."
        if movie.header and not movie.header.problem and movie.problem:
            pairs = zip(("pixel size", "frame interval"), movie.calibration, strict=True)
            lacking = listing(what for what, value in pairs if not value)
            return f"Type the {lacking} above: {name} does not say."
    return sample.problem
