"""Says in one plain sentence what a fit took for granted."""

from napari_ddm.estimate import Estimate
from napari_ddm.fitting.coordinates import Variant
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.model import Model
from napari_ddm.text.phrases import listing

# For each trait: how it reads when it is absent, held at a value, and fitted.
_TRAITS = {
    "cell_length": ("round cells", "rods {:g} µm long", "rods of fitted length"),
    "turn_cosine": (
        "wholly new directions after tumbles",
        "a mean turn cosine of {:g}",
        "turns as fitted",
    ),
    "rotational_diffusivity": (
        "",
        "a rotational diffusivity of {:g} rad²/s",
        "runs that wander as fitted",
    ),
    "circling_radius": ("", "circles of radius {:g} µm", "circles of fitted radius"),
    "run_time_cv": (
        "",
        "run times that differ by {:.0%} between cells",
        "run times that differ between cells",
    ),
    "beat_amplitude": ("", "a beat of {:g} µm", "a back-and-forth beat"),
    "helix_radius": ("", "a sway or helix of {:g} µm", "a sway or helix"),
}


def assumptions(model: Model, settings: FitSettings, variant: Variant | None = None) -> str:
    """Return in one sentence what fitting `model`, or a `variant` of it, assumes."""
    settings, preset = settings.with_preset(model), settings.chosen_preset()
    left_out = variant.absent if variant else ()
    motion = model.description.split(";")[0].rstrip(".")
    motion = motion[:1].lower() + motion[1:] if not motion.startswith("Brownian") else motion
    clauses = [part.strip(" .") for part in model.description.split(";")[1:]]
    declared, details = {p.name: p for p in model.parameters}, []
    for name, (absent, held, fitted) in _TRAITS.items():
        if name in settings.free and name not in left_out:
            details.append(fitted)
        elif name in declared:
            value = settings.fixed.get(name)
            details.append(held.format(value) if value else absent)
    details += [
        f"{declared[name].label.lower()} {value:g} {declared[name].unit}".strip()
        for name, value in settings.fixed.items()
        if name not in _TRAITS
    ]
    sentence = f"The {f'{preset.name} preset' if preset else 'fit'} assumes {motion}"
    if "speed" in declared:
        sentence += " in a plane" if model.geometry == "2d" else " in three dimensions"
    if details := [detail for detail in details if detail]:
        sentence += f", with {listing(details)}"
    if variant and variant.free_speeds:
        clauses.append("the speeds may have any distribution")
    elif variant and model.swims:
        clauses.append("the speeds have a Schulz distribution")
    return "; ".join([sentence, *clauses]) + "."


def other_geometry(model: Model, mean_speed: Estimate) -> str:
    """Return what the mean speed would be in the other geometry."""
    where = "3D" if model.geometry == "2d" else "a plane"
    speed = model.speed_elsewhere * mean_speed.value
    return f"If the cells swim in {where} instead, their mean speed is {speed:.3g} µm/s."
