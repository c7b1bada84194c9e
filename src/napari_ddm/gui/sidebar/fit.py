"""The model and the settings of the fit, and the comparison of models."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from napari_ddm.experiment.measuring import usual_models
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.settings import AMPLITUDES, METHODS, NOISE_LEVELS
from napari_ddm.gui.sidebar.bindings import Bindings, number_text, range_texts
from napari_ddm.gui.sidebar.choices import ModelList, alike
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import (
    is_particles,
    with_model,
)
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import read_range
from napari_ddm.models.catalogue import MODELS
from napari_ddm.text.units import read_quantity

_K_TIP = "Of this movie; blank chooses it from the data. You can also drag it on the Signal tab."
_PARTICLE_NUMBERS = {
    "viscosity": (
        "Viscosity (mPa s)",
        "Of the liquid, in place of the solvent's.",
        "the solvent's",
    ),
    "probe_radius": (
        "Probe radius (µm)",
        "If the beads' size is known, they measure the liquid: its viscosity and moduli.",
        "unknown",
    ),
    "exposure": ("Exposure (s)", "Corrects for motion while the shutter is open.", "unknown"),
}


def _read_noise(text: str) -> float | str | None:
    word = text.strip().lower() or NOISE_LEVELS[0]
    return word if word in NOISE_LEVELS else read_quantity("The noise level", text, signed=True)


def _noise_text(noise: float | str) -> str:
    return (
        "" if noise == NOISE_LEVELS[0] else noise if isinstance(noise, str) else number_text(noise)
    )


class FitForm(fields.Fold):
    """Edits the model and the `FitSettings`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._models = ModelList("How the cells move.", self._model_choices)
        self.model = self._models.field
        self.geometry_choice = fields.choice_field(
            "Swimming",
            "In a plane, as under a coverslip, or freely in three dimensions.",
            [("as the preset says", ""), ("in 3D", "3d"), ("in a plane", "2d")],
        )
        self.k_low, self.k_high = (fields.text_field("", _K_TIP, "automatic") for _ in range(2))
        self.tau_low = fields.text_field("", "Fit only lags above this, in s.", "min")
        self.tau_high = fields.text_field("", "Fit only lags below this, in s.", "max")
        self.depth_of_field = fields.text_field(
            "Depth of field (µm)",
            "The full depth that is in focus in this movie. It corrects for cells that swim out "
            "of focus. If blank, that is fitted.",
            "unknown",
        )
        self.method = fields.choice_field(
            "Method",
            "Nelder-Mead with full refits for the jackknife is the paper's protocol. It reaches "
            "the same optimum, far more slowly.",
            METHODS,
        )
        self.amplitudes = fields.choice_field(
            "Signal and noise",
            "Fit the signal A(k) and the noise B(k), or read them off the plateaus of the DICF, "
            "which the movie must then reach.",
            AMPLITUDES,
        )
        self.numbers = {name: fields.text_field(*x) for name, x in _PARTICLE_NUMBERS.items()}
        self.noise = fields.text_field(
            "Noise level",
            "The camera's noise B: fitted, high-k to read it there, or a number.",
            "fitted",
        )
        self._model_row = fields.form(self.model)  # alone, since its names are long
        self._form = fields.form(
            self.geometry_choice,
            fields.side_by_side("k (rad/µm)", self.k_low, self.k_high),
            fields.side_by_side("Lags (s)", self.tau_low, self.tau_high),
            self.depth_of_field,
            self.method,
            self.amplitudes,
            *self.numbers.values(),
            self.noise,
        )
        super().__init__(
            "Fit settings", "The defaults suit most movies.", self._model_row, self._form
        )
        session.shown_changed.connect(self._lay_out)
        self._bindings = Bindings(session)
        self._bind(session, self._bindings)

    def _bind(self, session: Session, bind: Bindings) -> None:
        def set_geometry(recipe: Recipe, geometry: str) -> Recipe:
            return replace(recipe, fit=replace(recipe.fit, geometry=geometry or None))

        def set_k(low: str, high: str) -> None:
            k_range = read_range("the k range", low, high)
            session.edit_movies(lambda movie: movie.changed(k_range=k_range))

        bind.choice(
            self.model,
            lambda: session.settings.model or "",
            lambda name: session.edit_settings(partial(with_model, name=name)),
        )
        bind.choice(
            self.geometry_choice,
            lambda: session.settings.fit.geometry or "",
            lambda name: session.edit_settings(partial(set_geometry, geometry=name)),
        )
        bind.text(
            [self.k_low, self.k_high],
            lambda: [range_texts(movie.k_range) for movie in session.movies],
            set_k,
        )
        bind.movie_text(
            self.depth_of_field,
            "depth_of_field",
            partial(read_quantity, "The depth of field"),
            lambda movie: movie.depth_of_field,
        )
        bind.setting_range([self.tau_low, self.tau_high], "fit", "tau_range", "the lags")
        bind.setting(self.method, "fit", "method")
        bind.setting(self.amplitudes, "fit", "amplitudes")
        bind.setting_text(self.noise, "fit", "noise", _read_noise, _noise_text)
        for name, field in self.numbers.items():
            what = f"The {name.replace('_', ' ')}"
            bind.setting_text(field, "fit", name, partial(read_quantity, what))

    def _model_choices(self) -> list[tuple[str, str]]:
        recipe = self._session.settings
        usual = with_model(recipe, "")
        names = dict.fromkeys([*alike(usual), *filter(None, [recipe.model])])
        return [(f"usual: {usual.model_name}", ""), *((name, name) for name in names)]

    def _lay_out(self) -> None:
        self._models.update()
        particles = is_particles(self._session.settings)
        for field in (*self.numbers.values(), self.noise):
            fields.show_row(field, particles)
        fields.show_row(self.geometry_choice, not particles)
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
        offered, usual = self._offered(), usual_models(with_model(self._session.settings, ""))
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
