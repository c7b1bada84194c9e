"""The edits that the panels make to a sample's settings."""

from dataclasses import replace

from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.model import Model, Parameter

BY_PARAMETER = ("fixed", "free", "start", "bounds")


def model_of(recipe: Recipe) -> Model | None:
    """Return the model of `recipe`; None for a user's own, which lives in a Python script."""
    return MODELS.get(recipe.model_name)


def is_particles(recipe: Recipe) -> bool:
    """Return whether `recipe` is for particles rather than swimmers."""
    return bool((model := model_of(recipe)) and model.particles)


def _unheld(settings: FitSettings) -> FitSettings:
    return replace(settings, fixed={}, free=(), start={}, bounds={})


def with_preset(recipe: Recipe, preset: str | None, earlier: Recipe | None = None) -> Recipe:
    """Return `recipe` for another organism, with only what was chosen for that one `earlier`."""
    earlier = earlier or Recipe()
    chosen = {name: getattr(earlier.fit, name) for name in (*BY_PARAMETER, "geometry")}
    return replace(recipe, model=earlier.model, fit=replace(recipe.fit, preset=preset, **chosen))


def with_model(recipe: Recipe, name: str) -> Recipe:
    """Return `recipe` with another model, or for "" the preset's, less what that has no use for."""
    bare = replace(recipe, model=name or None, fit=_unheld(recipe.fit))
    model = model_of(bare)
    return replace(bare, fit=recipe.fit.for_model(model)) if model else bare


def held_at(settings: FitSettings, model: Model, parameter: Parameter) -> float | None:
    """Return the value at which a fit holds `parameter`, or None if it is fitted."""
    settings = settings.with_preset(model)
    if parameter.name in settings.fixed:
        return float(settings.fixed[parameter.name])
    return parameter.default if parameter.optional and parameter.name not in settings.free else None


def holding(
    settings: FitSettings, model: Model, parameter: Parameter, value: float | None
) -> FitSettings:
    """Return `settings` with `parameter` held at `value` or, for None, fitted."""
    name = parameter.name
    bare = replace(
        settings,
        fixed={each: v for each, v in settings.fixed.items() if each != name},
        start={each: v for each, v in settings.start.items() if each != name},
        free=tuple(each for each in settings.free if each != name),
    )
    if held_at(bare, model, parameter) == value:
        return bare
    if value is None:
        return replace(bare, free=(*bare.free, name))
    return replace(bare, fixed=bare.fixed | {name: value})
