"""The model and the settings of the fit, and the comparison of models."""

from collections.abc import Sequence
from functools import partial

from napari_ddm.fitting.comparison import usual_models
from napari_ddm.fitting.settings import FIT_SETTINGS, MODEL
from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.sidebar.choices import ModelList, alike
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import (
    is_particles,
    with_model,
)
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.glossary import FIT_FOLD
from napari_ddm.models.catalogue import MODELS


class FitForm(fields.Fold):
    """Edits the model and the `FitSettings`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._models = ModelList(MODEL.help, self._model_choices)
        # Before the bindings, which look for the sample's model in this list.
        session.shown_changed.connect(self._models.update)
        self._bindings = bind = Bindings(session)
        self.model = self._models.field
        bind.choice(
            self.model,
            lambda: session.settings.model or "",
            lambda name: session.edit_settings(partial(with_model, name=name)),
        )
        self.k_low, self.k_high = k_range = bind.movie_setting(
            FIT_SETTINGS["k_range"],
            lambda movie: movie.k_range,
            more="Each movie has its own, which you can also drag under Checks ▸ Signal and noise.",
        )
        self.depth_of_field = bind.movie_setting(
            FIT_SETTINGS["depth_of_field"], lambda movie: movie.depth_of_field
        )
        field = partial(bind.setting, "fit")
        self.motile_speed, self.cell_size = field("motile_speed"), field("cell_size")
        self.tau_low, self.tau_high = tau_range = field("tau_range")
        self.method, self.amplitudes = field("method"), field("amplitudes")
        self.numbers = {name: field(name) for name in ("viscosity", "probe_radius", "exposure")}
        self.noise = field("noise")
        self._model_row = fields.form(self.model)  # alone, since its names are long
        self._form = fields.form(
            self.cell_size,
            self.motile_speed,
            k_range,
            tau_range,
            self.depth_of_field,
            self.method,
            self.amplitudes,
            *self.numbers.values(),
            self.noise,
        )
        super().__init__(FIT_FOLD, "The defaults suit most movies.", self._model_row, self._form)
        session.shown_changed.connect(self._lay_out)

    def _model_choices(self) -> list[tuple[str, str]]:
        recipe = self._session.settings
        usual = with_model(recipe, "")
        names = dict.fromkeys([*alike(usual), *filter(None, [recipe.model])])
        return [(f"usual: {usual.model_name}", ""), *((name, name) for name in names)]

    def _lay_out(self) -> None:
        particles = is_particles(self._session.settings)
        for field in (*self.numbers.values(), self.noise):
            fields.show_row(field, particles)
        for field in (self.cell_size, self.motile_speed):
            fields.show_row(field, not particles)
        for field in (self.k_low, self.k_high, self.depth_of_field):
            field.enabled = self._session.movie is not None


class ComparisonForm(fields.Fold):
    """Fits several models to the sample on show. Its own model stays chosen."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._usual: Sequence[str] = ()
        self.rivals = {
            name: fields.tick_field(name, model.description) for name, model in MODELS.items()
        }
        about = "Fit the ticked models to the same data, and say which the data can tell apart."
        self.run = fields.button("Compare models", about, self._compare)
        super().__init__("Compare models", about, *self.rivals.values(), self.run)
        session.shown_changed.connect(self._lay_out)

    def _offered(self) -> list[str]:
        return list(alike(with_model(self._session.settings, "")))

    def _lay_out(self) -> None:
        offered, usual = self._offered(), usual_models(self._session.settings.fit)
        for name, box in self.rivals.items():
            if usual != self._usual:
                box.value = name in usual
            box.native.setVisible(name in offered)
        self._usual = usual

    def _compare(self) -> None:
        with self._session.reporting():
            ticked = [name for name in self._offered() if self.rivals[name].value]
            models = dict.fromkeys([self._session.settings.model_name, *ticked])
            measuring.compare(self._session, list(models))
