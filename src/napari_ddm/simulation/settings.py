"""What a user can choose about a simulation, and the paper's two microscopes."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from statistics import fmean, pstdev
from typing import Any

from napari_ddm.errors import DDMError, check_choice, check_count, check_number
from napari_ddm.models.catalogue import DEFAULT_MODEL, find_model
from napari_ddm.models.model import GEOMETRIES, GEOMETRY_LABELS, Model
from napari_ddm.models.presets import PRESET_LABELS, find_preset
from napari_ddm.settings import declare, documented, settings_of


@dataclass(frozen=True)
class Magnification:
    """A microscope in µm and s, with its periodic box in multiples of the view."""

    pixel_size: float
    frame_interval: float
    depth_of_field: float
    box_width: float
    box_depth: float


MAGNIFICATIONS = {
    "low": Magnification(6.5, 0.02, 400.0, 4000 / (512 * 6.5), 500 / 400),
    "high": Magnification(1.4, 0.01, 80.0, 1000 / (512 * 1.4), 160 / 80),
}
BRIGHT_FIELD_CAMERA: dict[str, Any] = {
    "spot_sigma": 1.0,
    "background": 2000.0,
    "cell_signal": -1500.0,
    "shot_noise": True,
    "read_noise": 2.0,
    "bit_depth": 12,
}
"""Options for blurred dark cells of about 12% contrast, seen by a noisy 12-bit camera."""

_CELLS_PER_PIXEL = 30_000 / 512**2
# In µm. Larger cells fill the same share of the volume as these.
_SMALL_CELL = 10.0
_OWN = "In place of the magnification's own."


@documented
@dataclass(frozen=True)
class SimulationSettings:
    """The keyword arguments of `simulate`.

    The `model`'s `parameters` that are left out are the preset's, or else the paper's data set 8.
    """

    model: str = DEFAULT_MODEL
    parameters: dict[str, float] = field(default_factory=dict)
    magnification: str = declare(
        "high",
        "Magnification",
        "The paper's low (1×) or high (4×) microscope. High shows the speed, low the runs.",
        "choice",
        choices={
            name: f"{name}: {each.pixel_size:g} µm, {1 / each.frame_interval:g} fps"
            for name, each in MAGNIFICATIONS.items()
        },
    )
    frames: int = declare(2000, "Frames", "Length of the movie.", "count", limits=(1, 1_000_000))
    size: int = declare(
        512, "Size", "Side of a frame. The box grows with it.", "count", unit="px", limits=(8, 8192)
    )
    cells: int | None = declare(
        None,
        "Cells",
        "Cells in the box.",
        "count",
        blank="30,000 for 512 pixels, and as dense for other sizes",
        limits=(0, 10_000_000),
    )
    seed: int = declare(
        0,
        "Seed",
        "The same seed gives the same movie, in any order of access.",
        "count",
        limits=(0, 2**63),
    )
    pixel_size: float | None = declare(
        None, "Pixel size", _OWN, unit="µm", per="pixel", blank="usual"
    )
    frame_interval: float | None = declare(
        None, "Frame interval", _OWN, unit="s", per="frame", blank="usual"
    )
    depth_of_field: float | None = declare(None, "Depth of field", _OWN, unit="µm", blank="usual")
    spot_sigma: float = declare(
        0.0, "Spot width", "Of a Gaussian spot; 0 for the paper's 3×3 kernel.", unit="px"
    )
    background: float = declare(0.0, "Background", "Counts per pixel without cells.")
    cell_signal: float = declare(
        1000.0,
        "Cell signal",
        "Counts that a cell in focus adds over its spot; negative for dark cells.",
        "signed",
    )
    shot_noise: bool = declare(False, "Shot noise", "Draw the counts from Poisson's law.", "switch")
    read_noise: float = declare(
        0.0, "Read noise", "Standard deviation of the camera's own noise, in counts."
    )
    bit_depth: int = declare(
        16, "Bit depth", "Counts clip at 2 to this power, less 1.", "count", limits=(1, 16)
    )
    drift: tuple[float, float] = declare(
        (0.0, 0.0),
        "Drift",
        "Velocity (y, x) of the whole sample.",
        "signed",
        unit="µm/s",
        blank="none",
    )
    flicker: float = declare(
        0.0,
        "Flicker",
        "Relative standard deviation of the light from frame to frame.",
        "signed",
        limits=(0, 0.3),
    )
    bleaching: float = declare(
        0.0, "Bleaching", "Rate at which the light fades.", "signed", unit="1/s"
    )
    preset: str | None = declare(
        None,
        "Sample",
        "What to simulate. Its usual values fill in what is not given.",
        "choice",
        choices=PRESET_LABELS,
    )
    geometry: str | None = declare(
        None,
        "Swimming",
        "Freely in three dimensions, or within the focal plane.",
        "choice",
        blank="as the preset says",
        choices=GEOMETRY_LABELS,
    )
    exposure: float = declare(
        0.0,
        "Exposure",
        "Motion within it blurs a frame. It counts in eighths of the frame interval.",
        "signed",
        unit="s",
        blank="none",
    )
    speeds: tuple[float, ...] | None = declare(
        None,
        "Speeds",
        "Any distribution of speeds, as a list that the swimming cells share out evenly: a "
        "tracker's, or draws from a formula. It replaces speed and speed_sd.",
        "numbers",
        unit="µm/s",
        blank="Schulz",
    )

    def __post_init__(self) -> None:
        if not isinstance(self.model, str):
            raise DDMError("Only the built-in models can be simulated. Give a model's name.")
        check_choice("magnification", self.magnification, MAGNIFICATIONS)
        for name, each in SIMULATION_SETTINGS.items():
            if each.form == "count" and (name != "cells" or self.cells is not None):
                count = check_count(name, getattr(self, name), int(each.limits[0]), each.limits[1])
                object.__setattr__(self, name, count)
        for name in ("pixel_size", "frame_interval", "depth_of_field"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), above=True)
        for name in ("background", "read_noise", "bleaching"):
            check_number(name, getattr(self, name))
        check_number("flicker", self.flicker, *SIMULATION_SETTINGS["flicker"].limits)
        if self.spot_sigma != 0:
            check_number("spot_sigma", self.spot_sigma, 0.3, 20)
        if check_number("cell_signal", self.cell_signal, -1e9) < 0 and self.background == 0:
            raise DDMError(
                "Dark cells (cell_signal below 0) can't be seen on black. Give a background."
            )
        if not isinstance(self.drift, Collection) or len(self.drift) != 2:
            raise DDMError(f"drift is {self.drift!r}. Give two numbers, (y, x), in µm/s.")
        object.__setattr__(self, "drift", tuple(check_number("drift", v, -1e6) for v in self.drift))
        if self.geometry is not None:
            check_choice("geometry", self.geometry, GEOMETRIES)
        check_number("exposure (s)", self.exposure, 0, self.microscope().frame_interval)
        if self.speeds is not None:
            object.__setattr__(self, "speeds", self._checked_speeds())
        self.truth()

    def _checked_speeds(self) -> tuple[float, ...]:
        model = self.declared()
        if (
            model.gait is None
            or model.gait({p.name: p.default for p in model.parameters}).speed_per_run
        ):
            raise DDMError(
                f"The cells of {self.model} do not each keep one speed. Give speeds with a model "
                "such as swimmers or run-tumble-population."
            )
        if given := self.parameters.keys() & {"speed", "speed_sd"}:
            raise DDMError(f"speeds replaces {min(given)}. Give only one of them.")
        if (
            isinstance(self.speeds, str)
            or not isinstance(self.speeds, Collection)
            or len(self.speeds) == 0
        ):
            raise DDMError(
                f"speeds is {self.speeds!r}. Give a list of speeds in µm/s, as [10, 34]."
            )
        return tuple(check_number("A speed (µm/s)", each, above=True) for each in self.speeds)

    def declared(self) -> Model:
        """Return the model in its geometry."""
        usual = find_preset(self.preset).geometry if self.preset is not None else None
        return find_model(self.model).in_geometry(self.geometry or usual)

    def _typical(self) -> dict[str, float]:
        if self.preset is None:
            return {}
        preset = find_preset(self.preset)
        in_space = {"circling_radius": 0.0} if self.geometry == "3d" else {}
        return preset.fixed | preset.typical | in_space

    def truth(self) -> dict[str, float]:
        """Return all the parameters that the cells follow."""
        model, typical = self.declared(), self._typical()
        usual = {p.name: typical.get(p.name, p.default) for p in model.parameters}
        if self.speeds is not None:
            usual |= {"speed": fmean(self.speeds), "speed_sd": pstdev(self.speeds)}
        return model.complete(usual | self.parameters)

    def microscope(self) -> Magnification:
        """Return the chosen microscope with any changes to it."""
        preset = MAGNIFICATIONS[self.magnification]
        return Magnification(
            self.pixel_size or preset.pixel_size,
            self.frame_interval or self._typical().get("frame_interval", preset.frame_interval),
            self.depth_of_field or preset.depth_of_field,
            preset.box_width,
            preset.box_depth,
        )

    def cell_count(self) -> int:
        """Return the number of cells in the box."""
        if self.cells is not None:
            return self.cells
        size = find_preset(self.preset).cell_size if self.preset else _SMALL_CELL
        return round(_CELLS_PER_PIXEL * self.size**2 * min(_SMALL_CELL / size, 1) ** 3)


SIMULATION_SETTINGS = settings_of(SimulationSettings)


def simulation_settings(model: str | None, given: Mapping[str, Any]) -> SimulationSettings:
    """Return the settings for keywords that mix a model's parameters with the fields above."""
    options = dict(given)
    if isinstance(model, str) and model in PRESET_LABELS:
        raise DDMError(f"{model} is no model. Give it as the preset.")
    if model is None:
        preset = options.get("preset")
        model = DEFAULT_MODEL if preset is None else find_preset(preset).model
    declared, own = find_model(model), [each.name for each in fields(SimulationSettings)]
    parameters = dict(options.pop("parameters", None) or {})
    for name in list(options):
        check_choice("simulation option", name, [p.name for p in declared.parameters] + own)
        if name not in own:
            parameters[name] = options.pop(name)
    return SimulationSettings(model, parameters, **options)
