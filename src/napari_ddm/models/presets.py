"""What is known about each kind of sample. docs/presets.md gives the source of each number."""

from dataclasses import dataclass, field

from napari_ddm.errors import check_choice


@dataclass(frozen=True)
class Preset:
    """A kind of sample.

    Attributes:
        name: As in Python, flags and files.
        label: As shown to people.
        description: One sentence, for tooltips and help.
        model: The model's name.
        geometry: "3d", or "2d" for cells in a plane.
        fixed: Parameters held at what is known of the organism.
        free: Optional parameters that are fitted.
        incidental: Those of `free` that only keep the others right, and need not be determined.
        spans: How far a `fixed` value may be off, for the model ranges.
        typical: For the simulator, the parameters of a usual sample and how it is filmed.
        sized: Whether a diameter is given even without a temperature.
    """

    name: str
    label: str
    description: str
    model: str
    geometry: str = "3d"
    fixed: dict[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    incidental: tuple[str, ...] = ()
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    typical: dict[str, float] = field(default_factory=dict)
    sized: bool = False


_E_COLI_TURNS = {"turn_cosine": 0.33, "rotational_diffusivity": 0.06}
_E_COLI = {"speed": 20.0, "speed_sd": 5.0, "tau_run": 1.0, "tau_tumble": 0.15, "cell_length": 2.3}

PRESETS = {
    preset.name: preset
    for preset in (
        Preset(
            "e-coli",
            "E. coli and its like, away from walls",
            "Rods that run and tumble in three dimensions, and keep some direction in a tumble.",
            "run-tumble-population",
            fixed=_E_COLI_TURNS | {"run_time_cv": 0.5},
            free=("cell_length",),
            incidental=("cell_length",),
            spans={"turn_cosine": (0.2, 0.45), "rotational_diffusivity": (0.02, 0.1)},
            typical=_E_COLI,
        ),
        Preset(
            "bacteria-2d",
            "Bacteria on glass or in a thin chamber",
            "Rods that run and tumble in a plane, where they may swim in circles.",
            "run-tumble-population",
            geometry="2d",
            fixed={"rotational_diffusivity": 0.06},
            free=("cell_length", "circling_radius", "turn_cosine"),
            incidental=("cell_length", "circling_radius", "turn_cosine"),
            spans={"rotational_diffusivity": (0.0, 0.15)},
            typical=_E_COLI | _E_COLI_TURNS | {"tau_run": 2.0, "circling_radius": 25.0},
        ),
        Preset(
            "marine-bacteria",
            "Marine bacteria, such as Vibrio",
            "Rods with one flagellum that run, reverse and flick in three dimensions.",
            "run-reverse-flick",
            fixed={"rotational_diffusivity": 0.06},
            free=("cell_length",),
            incidental=("cell_length",),
            spans={"rotational_diffusivity": (0.0, 0.2)},
            typical={"speed": 40.0, "speed_sd": 10.0, "tau_forward": 0.3, "tau_backward": 0.5}
            | {"cell_length": 2.0},
        ),
        Preset(
            "algae",
            "Algae or sperm, with a beat",
            "Round cells that swim straight and rock back and forth with each beat.",
            "swimmers",
            fixed={"cell_length": 0.0},
            free=("beat_amplitude", "beat_frequency", "beat_frequency_sd"),
            incidental=("beat_frequency_sd",),
            typical={"speed": 90.0, "speed_sd": 25.0, "diffusivity": 0.05, "frame_interval": 0.002}
            | {"beat_amplitude": 1.0, "beat_frequency": 50.0, "beat_frequency_sd": 8.0},
        ),
        Preset(
            "beads",
            "Beads or other particles",
            "Particles that only diffuse.",
            "diffusion",
            typical={"diffusivity": 0.43},
            sized=True,
        ),
    )
}
PRESET_LABELS = {name: preset.label for name, preset in PRESETS.items()}


def find_preset(name: str) -> Preset:
    """Return the preset of that name."""
    return PRESETS[check_choice("preset", name, PRESETS)]
