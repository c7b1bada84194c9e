"""What the conditions of a measurement add to a model: the exposure, and a size or a viscosity."""

from collections.abc import Sequence
from dataclasses import replace

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.exposure import exposed
from napari_ddm.models.model import DIMENSIONS, Derived, Model
from napari_ddm.models.particles.diffusion import stokes_einstein
from napari_ddm.models.swimmers.swimming import PERSISTENCE_TIME


def checked_exposure(settings: FitSettings, dicfs: Sequence[DICF]) -> float | None:
    """Return the exposure in s, if one is given and it fits between two frames."""
    for dicf in dicfs:
        first = dicf.tau[dicf.tau > 0][0]
        # An interval that was measured or rounded may fall a little short of the nominal exposure.
        if settings.exposure and settings.exposure > 1.05 * first:
            raise DDMError(
                f"The exposure of {settings.exposure:g} s is longer than the first lag of "
                f"{dicf.name}, {first:.3g} s. Give it in seconds."
            )
    return settings.exposure


def as_measured(model: Model, settings: FitSettings, dicfs: Sequence[DICF]) -> Model:
    """Return `model` as the camera saw it, with what follows from the temperature."""
    if exposure := checked_exposure(settings, dicfs):
        model = replace(model, isf=exposed(model.isf, exposure))
    added = (*_persistence(model, settings), *_stokes_einstein(model, settings))
    return replace(model, derived=(*model.derived, *added))


def _persistence(model: Model, settings: FitSettings) -> list[Derived]:
    """Cells that never tumble have a persistence time only where their wandering is fitted."""
    if model.run_times or "rotational_diffusivity" not in settings.with_preset(model).free:
        return []
    where = {DIMENSIONS: float(model.geometry[0])}
    return [replace(PERSISTENCE_TIME, formula=lambda v: PERSISTENCE_TIME.formula({**v, **where}))]


def conditions(model: Model, settings: FitSettings) -> str:
    """Return a sentence on what a diameter or viscosity rests on, or nothing if there is none."""
    names = [derived.name for derived in _stokes_einstein(model, settings)]
    if "viscosity" in names:
        return f"The viscosity is for {settings.probes()}."
    return f"The diameter is that of spheres {settings.medium()}." if names else ""


def _stokes_einstein(model: Model, settings: FitSettings) -> list[Derived]:
    given = (settings.temperature, settings.viscosity, settings.probe_radius) != (None,) * 3
    preset = settings.chosen_preset()
    wanted = given or (preset and preset.sized) or settings.solvent != FitSettings.solvent
    diameters = {p.name: p.diameter for p in model.parameters if p.diameter}
    if not (wanted and diameters):
        return []
    product = stokes_einstein(settings.celsius())

    def inverse(name: str, label: str, unit: str, factor: float, of: str) -> Derived:
        if settings.temperature is None:
            label += f" (at {settings.celsius():g} °C)"
        about = "By the Stokes-Einstein relation."
        return Derived(name, label, unit, about, lambda v: factor / max(v[of], 1e-300), (of,))

    if settings.probe_radius is not None and list(diameters) == ["diffusivity"]:
        factor = product / settings.probe_radius
        return [inverse("viscosity", "Viscosity", "mPa s", factor, "diffusivity")]
    factor = 2 * product / settings.solvent_viscosity()
    return [inverse(*diameter, "µm", factor, name) for name, diameter in diameters.items()]
