"""What a user can choose about a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_choice, check_number, check_range
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS, find_model
from napari_ddm.models.model import GEOMETRIES, GEOMETRY_LABELS, Model
from napari_ddm.models.particles.solvents import SOLVENTS
from napari_ddm.models.presets import NO_PRESET, PRESET_LABELS, Preset, find_preset
from napari_ddm.settings import Setting, declare, documented, settings_of

METHODS = ("least-squares", "nelder-mead")
AMPLITUDES = ("fitted", "plateaus")
NOISE_LEVELS = ("fitted", "high-k")
ROOM_TEMPERATURE = 20.0
_BY_PARAMETER = ("fixed", "bounds", "start")
Range = tuple[float, float]
MODEL = Setting(
    "Model", "How the cells move.", "choice", blank="the preset's", choices=tuple(MODELS)
)


@documented
@dataclass(frozen=True)
class FitSettings:
    """The keyword arguments of `fit`.

    `k_range` and `depth_of_field` hold for all DICFs, or are lists with one entry or None for each.
    """

    k_range: Range | tuple[Range | None, ...] | None = declare(
        None,
        "Detail, k",
        "The wave numbers to fit: low ones for coarse detail, high ones for fine. By default they "
        "are chosen from the data.",
        "range",
        unit="rad/µm",
        blank="automatic",
    )
    tau_range: Range | None = declare(
        None, "Lags", "Fit only the lags within this range.", "range", unit="s", blank="all"
    )
    fixed: dict[str, float] = declare(
        {}, "Fix", "Hold parameters at these values.", "named", flag="--fix"
    )
    free: tuple[str, ...] = declare(
        (), "Free", "Optional parameters to fit as well, such as run_shape.", "named"
    )
    bounds: dict[str, Range] = declare(
        {},
        "Bounds",
        "Search parameters only within these, in place of the model's own.",
        "named",
        flag="--bound",
    )
    start: dict[str, float] = declare(
        {}, "Start", "Start from these values too, besides those read off the data.", "named"
    )
    method: str = declare(
        METHODS[0],
        "Method",
        "Nelder-Mead with plain weights, and full refits for the jackknife, is the paper's "
        "protocol. It is far slower, and gets less out of a movie.",
        "choice",
        choices=METHODS,
    )
    amplitudes: str = declare(
        AMPLITUDES[0],
        "Signal and noise",
        "Fit the signal A(k) and the noise B(k), or read them off the plateaus of the DICF, as the "
        "paper does. The movie must then reach those.",
        "choice",
        choices=AMPLITUDES,
    )
    depth_of_field: float | tuple[float | None, ...] | None = declare(
        None,
        "Depth of field",
        "The full depth that is in focus. It corrects for cells that leave the focus, and is "
        "otherwise fitted. A very large one turns the correction off.",
        unit="µm",
        blank="unknown",
    )
    preset: str | None = declare(
        None,
        "What is in the sample",
        "Sets the model, the geometry and what is known of the organism, unless those are given.",
        "choice",
        choices=PRESET_LABELS,
    )
    geometry: str | None = declare(
        None,
        "Swimming",
        "In a plane, as under a coverslip, or freely in three dimensions.",
        "choice",
        blank="as the preset says",
        choices=GEOMETRY_LABELS,
    )
    temperature: float | None = declare(
        None,
        "Temperature",
        "Of the sample. With it, particles get a hydrodynamic diameter.",
        "signed",
        unit="°C",
        blank=f"{ROOM_TEMPERATURE:g}",
    )
    solvent: str = declare(
        "water",
        "Solvent",
        "Its viscosity follows from the temperature. For another liquid, give the viscosity.",
        "choice",
        choices=tuple(SOLVENTS),
    )
    viscosity: float | None = declare(
        None,
        "Viscosity",
        "Of the liquid, in place of the solvent's.",
        unit="mPa s",
        blank="the solvent's",
    )
    probe_radius: float | None = declare(
        None,
        "Probe radius",
        "If the beads' size is known, they measure the liquid: its viscosity and moduli.",
        unit="µm",
        blank="unknown",
    )
    exposure: float | None = declare(
        None,
        "Exposure",
        "How long each frame was exposed. It corrects for motion while the shutter is open.",
        unit="s",
        blank="unknown",
    )
    noise: str | float = declare(
        NOISE_LEVELS[0],
        "Noise level",
        "The camera's noise B: fitted, high-k to read it there, or a number in units of g.",
        "signed",
        choices=NOISE_LEVELS,
    )
    motile_speed: float | None = declare(
        None,
        "Motile above",
        "A cell counts as motile if it swims faster than this. Speeds are given for those.",
        "signed",
        unit="µm/s",
        blank="as the preset says",
    )

    cell_size: float | None = declare(
        None,
        "Cell size",
        "How long a cell is. Give it if the tracks are not on the cells, or if these are too "
        "crowded to see and of an unusual size. It sets what is tracked, and the finest detail "
        "that is fitted.",
        unit="µm",
        blank="as seen",
    )

    def __post_init__(self) -> None:
        self.chosen_preset()
        if self.geometry is not None:
            check_choice("geometry", self.geometry, GEOMETRIES)
        check_choice("method", self.method, METHODS)
        check_choice("source of amplitudes", self.amplitudes, AMPLITUDES)
        tidy = self._checked_conditions()
        for name in _BY_PARAMETER:
            given = getattr(self, name) or {}
            if not isinstance(given, Mapping):
                raise DDMError(f"{name} is {given!r}. Give it by parameter, as {{'speed': ...}}.")
            tidy[name] = dict(given)
        tidy["bounds"] = {
            name: check_range(name, pair, -1.0) for name, pair in tidy["bounds"].items()
        }
        if not isinstance(self.free, str | list | tuple | set):
            raise DDMError(f"free is {self.free!r}. Give a list of parameter names.")
        tidy["free"] = (self.free,) if isinstance(self.free, str) else tuple(self.free)
        if self.tau_range is not None:
            tidy["tau_range"] = check_range("tau", self.tau_range)
        ranges: Any = self.k_range
        if _is_list(ranges) and all(each is None or _is_list(each) for each in ranges):
            tidy["k_range"] = tuple(None if r is None else check_range("k", r) for r in ranges)
        elif ranges is not None:
            tidy["k_range"] = check_range("k", ranges)
        depths: Any = self.depth_of_field
        tidy["depth_of_field"] = tuple(map(_depth, depths)) if _is_list(depths) else _depth(depths)
        for name, value in tidy.items():
            object.__setattr__(self, name, value)

    def _checked_conditions(self) -> dict[str, Any]:
        check_choice("solvent", self.solvent, SOLVENTS)
        tidy: dict[str, Any] = {}
        if self.temperature is not None:
            tidy["temperature"] = check_number("The temperature (°C)", self.temperature, -50, 200)
        for name, unit in (("viscosity", "mPa s"), ("probe_radius", "µm"), ("exposure", "s")):
            if (value := getattr(self, name)) is not None:
                tidy[name] = check_number(f"{name} ({unit})", value, above=name != "exposure")
        if self.motile_speed is not None:
            tidy["motile_speed"] = check_number("motile_speed (µm/s)", self.motile_speed)
        if self.cell_size is not None:
            tidy["cell_size"] = check_number("cell_size (µm)", self.cell_size, 0.1, 5000)
        if isinstance(self.noise, str):
            check_choice("noise level", self.noise, NOISE_LEVELS)
        else:
            tidy["noise"] = check_number("The noise level", self.noise)
        if self.probe_radius is None:
            self.solvent_viscosity()
        return tidy

    def celsius(self) -> float:
        """Return the temperature in °C, as given or assumed."""
        return ROOM_TEMPERATURE if self.temperature is None else self.temperature

    def solvent_viscosity(self) -> float:
        """Return the viscosity in mPa s, as given or else the solvent's."""
        return self.viscosity or SOLVENTS[self.solvent].viscosity(self.celsius())

    def medium(self) -> str:
        """Return words such as "in water at 22 °C (0.954 mPa s)"."""
        liquid = "a liquid" if self.viscosity else self.solvent.replace("-", " ")
        text = f"in {liquid} at {self.celsius():g} °C ({self.solvent_viscosity():.4g} mPa s)"
        unknown = "; the temperature was not given, and each °C is about 3%"
        return text + unknown if self.temperature is None else text

    def probes(self) -> str:
        """Return words such as "probes of radius 0.5 µm at 22 °C"."""
        return f"probes of radius {self.probe_radius:g} µm at {self.celsius():g} °C"

    def chosen_preset(self) -> Preset | None:
        """Return the preset, if there is one."""
        return None if self.preset is None else find_preset(self.preset)

    def choose_model(self, model: str | Model | None, default: str = DEFAULT_MODEL) -> Model:
        """Return `model`, else the preset's, else `default`, in the geometry that is to be used."""
        preset = self.chosen_preset()
        if model is None:
            model = preset.model if preset else default
        return find_model(model).in_geometry(self.geometry or (preset and preset.geometry) or None)

    @property
    def follows_paper(self) -> bool:
        """Whether any part of the paper's protocol is asked for."""
        return (self.method, self.amplitudes) != (METHODS[0], AMPLITUDES[0])

    def priors(self, model: Model) -> Preset:
        """Return what is known of the sample beforehand, as far as `model` has a use for it."""
        preset = self.chosen_preset() or NO_PRESET
        if self.follows_paper or not model.swims:
            return replace(NO_PRESET, name=preset.name, spans=preset.spans)
        return preset

    def motile_above(self, model: Model) -> float:
        """Return the speed in µm/s above which a cell of `model` counts as motile."""
        return self.priors(model).motile_speed if self.motile_speed is None else self.motile_speed

    def with_preset(self, model: Model) -> "FitSettings":
        """Return these settings with what the preset fixes and frees in `model`, unless given."""
        if (preset := self.chosen_preset()) is None:
            return self
        names = {p.name for p in model.parameters} - {*self.fixed, *self.free}
        if (self.geometry or preset.geometry) == "3d":
            names.discard("circling_radius")
        loose = self.priors(model).usual
        optional = {p.name for p in model.parameters if p.optional} & names
        free = tuple(name for name in dict.fromkeys((*preset.free, *loose)) if name in optional)
        fixed = {name: value for name, value in preset.fixed.items() if name in names - {*free}}
        return replace(self, fixed=fixed | self.fixed, free=self.free + free)

    def for_model(self, model: Model) -> "FitSettings":
        """Return these settings less those of parameters that `model` does not have."""
        names = {p.name for p in model.parameters}
        own: dict[str, Any] = {
            kind: {name: v for name, v in getattr(self, kind).items() if name in names}
            for kind in _BY_PARAMETER
        }
        return replace(self, free=tuple(name for name in self.free if name in names), **own)

    def k_ranges(self, count: int) -> list[Range | None]:
        """Return the k range, or None, of each of `count` DICFs."""
        ranges: Any = self.k_range
        shared = ranges is None or (len(ranges) == 2 and isinstance(ranges[0], float))
        return [ranges] * count if shared else _one_each("k_range", ranges, count)

    def depths(self, count: int) -> list[float | None]:
        """Return the depth of field, or None, of each of `count` DICFs."""
        depths = self.depth_of_field
        if isinstance(depths, tuple):
            return _one_each("depth_of_field", depths, count)
        return [depths] * count


FIT_SETTINGS = settings_of(FitSettings)


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _depth(value: object) -> float | None:
    return None if value is None else check_number("depth_of_field", value, above=True)


def _one_each(name: str, values: tuple[Any, ...], count: int) -> list[Any]:
    if len(values) != count:
        raise DDMError(
            f"{name} has {len(values)} entries for {count} DICFs. Give one for all, or one each."
        )
    return list(values)
