"""What is known about each kind of sample. docs/presets.md gives the source of each number."""

from dataclasses import dataclass, field

from napari_ddm.errors import check_choice
from napari_ddm.models.swimmers.traits import BEAT, HELIX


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
        usual: The mean and the standard deviation of parameters that a movie may not pin down. They
            are fitted, with that as their prior.
        usual_runs: Likewise for run times, each to within a factor of about three.
        if_needed: A trait's parameters among `free`, left out unless the data need it.
        motile_speed: The speed in µm/s above which a cell counts as motile.
        cell_size: In µm. Finer detail shows the cells' shape and strokes more than their paths.
        any_size: Whether its cells differ so much in size that the one seen is always taken. The
            motile speed then grows with it.
        schulz: Whether Schulz speeds are preferred where the data allow them.
        wobbles: Whether the body circles its path, which the weights then allow for.
        progressive: Whether tracks also give the numbers of a sperm analysis.
        density: For the planner, the cells per mL of a usual sample.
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
    usual: dict[str, tuple[float, float]] = field(default_factory=dict)
    usual_runs: dict[str, float] = field(default_factory=dict)
    if_needed: tuple[str, ...] = ()
    motile_speed: float = 5.0
    cell_size: float = 2.3
    any_size: bool = False
    schulz: bool = True
    wobbles: bool = False
    progressive: bool = False
    density: float = 1e8

    @property
    def sways(self) -> bool:
        """Whether its cells swing from side to side of their path."""
        return self.if_needed == _SWAY

    def resolves(self, frequency: str, interval: float) -> bool:
        """Return whether a stroke half as fast as usual lasts three frames of this `interval`."""
        return 3 * interval * self.typical.get(frequency, 0.0) / 2 < 1

    @property
    def unasked(self) -> set[str]:
        """The parameters that are no loss if they are not determined."""
        return {*self.incidental, *self.usual.keys() & _TURNING}


_E_COLI_TURNS = {"turn_cosine": 0.33, "rotational_diffusivity": 0.06}
_E_COLI = {"speed": 20.0, "speed_sd": 5.0, "tau_run": 1.0, "tau_tumble": 0.15, "cell_length": 2.3}
_E_COLI_USUAL = {"cell_length": (2.3, 0.8), "tau_tumble": (0.15, 0.15)}
_BEAT, _SWAY = (tuple(p.name for p in stroke) for stroke in (BEAT, HELIX))
# From cells that swim straight to those that turn several times in a second.
_TURNING = {"rotational_diffusivity": (0.0, 3.0)}

NO_PRESET = Preset("", "", "", "", motile_speed=0.0, wobbles=True)
"""A model by name has no priors and no optional terms, but its cells may wobble."""
ANY_SWIMMERS = Preset("", "", "", "swimmers", usual=_TURNING)
"""What `speed_distribution` assumes without a preset."""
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
            usual=_E_COLI_USUAL,
            usual_runs={"tau_run": 1.3},
            wobbles=True,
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
            usual=_E_COLI_USUAL
            | {"turn_cosine": (0.33, 0.2), "rotational_diffusivity": (0.06, 0.3)},
            if_needed=("circling_radius",),
            wobbles=True,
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
            usual={"cell_length": (2.0, 0.8)},
            wobbles=True,
        ),
        Preset(
            "algae",
            "Algae, such as Chlamydomonas",
            "Round cells that may turn within a second, and rock back and forth with each beat.",
            "swimmers",
            fixed={"cell_length": 0.0},
            free=_BEAT,
            incidental=("beat_frequency_sd",),
            typical={"speed": 90.0, "speed_sd": 25.0, "diffusivity": 0.05, "frame_interval": 0.002}
            | {"beat_amplitude": 1.0, "beat_frequency": 50.0, "beat_frequency_sd": 8.0},
            usual=_TURNING,
            if_needed=_BEAT,
            motile_speed=10.0,
            cell_size=8.0,
            density=2e6,
        ),
        Preset(
            "large-swimmers",
            "Euglena, ciliates and other large swimmers",
            "Long cells of 20 to 300 µm in a drop or a shallow chamber, on curved paths.",
            "swimmers",
            geometry="2d",
            fixed={"cell_length": 0.0},
            typical={"speed": 80.0, "speed_sd": 20.0, "diffusivity": 0.01, "frame_interval": 0.05}
            | {"cell_length": 35.0, "rotational_diffusivity": 0.3},
            usual=_TURNING,
            motile_speed=10.0,
            cell_size=45.0,
            any_size=True,
            density=1e5,
        ),
        Preset(
            "sperm",
            "Sperm in a counting chamber",
            "Heads that swim in a plane on curved paths, and sway from side to side.",
            "swimmers",
            geometry="2d",
            fixed={"cell_length": 0.0},
            free=_SWAY,
            incidental=("helix_frequency_sd",),
            typical={"speed": 40.0, "speed_sd": 14.0, "diffusivity": 0.05, "frame_interval": 0.02}
            | {"motile_fraction": 0.6, "rotational_diffusivity": 0.2}
            | {"helix_radius": 1.5, "helix_frequency": 12.0, "helix_frequency_sd": 3.0},
            usual=_TURNING,
            if_needed=_SWAY,
            cell_size=3.5,
            progressive=True,
            density=2e7,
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
