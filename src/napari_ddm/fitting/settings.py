"""What a user can choose about a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_choice, check_number, check_range
from napari_ddm.models.catalogue import DEFAULT_MODEL, find_model
from napari_ddm.models.model import GEOMETRIES, Model
from napari_ddm.models.particles.solvents import SOLVENTS
from napari_ddm.models.presets import Preset, find_preset

METHODS = ("least-squares", "nelder-mead")
AMPLITUDES = ("fitted", "plateaus")
NOISE_LEVELS = ("fitted", "high-k")
ROOM_TEMPERATURE = 20.0
_BY_PARAMETER = ("fixed", "bounds", "start")
Range = tuple[float, float]


@dataclass(frozen=True)
class FitSettings:
    """The keyword arguments of `fit`.

    Attributes:
        k_range: (min, max) in rad/µm for all DICFs, or a list with one range or None for each.
            None chooses the range from the data.
        tau_range: Use only the lags within (min, max) s.
        fixed: Parameters held at a value.
        free: Optional parameters to fit as well, such as "run_shape" or "turn_cosine".
        bounds: (min, max) for parameters, in place of the model's own.
        start: Starting values, tried besides those read off the data.
        method: "least-squares", or the paper's "nelder-mead" with full refits for the jackknife.
        amplitudes: A(k) and B(k) are "fitted" for each k, or read from g's "plateaus".
        depth_of_field: Its full depth h in µm, for all DICFs or as a list with one or None for
            each. It corrects for cells that leave the focus; for swimmers in a movie it is
            otherwise fitted.
        preset: The kind of sample, such as "e-coli". It supplies the model, the geometry and what
            is known of the organism, wherever those are not given.
        geometry: "3d", or "2d" for cells that swim in the focal plane.
        temperature: In °C. With it, a fit of particles gives their hydrodynamic diameter. The
            "beads" preset assumes 20 °C unless it is given.
        solvent: One of `SOLVENTS`, whose viscosity follows from the temperature.
        viscosity: In mPa s, in place of the solvent's.
        probe_radius: In µm, for probes of known size; a fit then gives the viscosity instead.
        exposure: How long each frame was exposed, in s.
        noise: The noise level B is "fitted", taken from "high-k", or a number in units of g.
    """

    k_range: Range | tuple[Range | None, ...] | None = None
    tau_range: Range | None = None
    fixed: dict[str, float] = field(default_factory=dict)
    free: tuple[str, ...] = ()
    bounds: dict[str, Range] = field(default_factory=dict)
    start: dict[str, float] = field(default_factory=dict)
    method: str = METHODS[0]
    amplitudes: str = AMPLITUDES[0]
    depth_of_field: float | tuple[float | None, ...] | None = None
    preset: str | None = None
    geometry: str | None = None
    temperature: float | None = None
    solvent: str = "water"
    viscosity: float | None = None
    probe_radius: float | None = None
    exposure: float | None = None
    noise: str | float = NOISE_LEVELS[0]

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
        return text + "; give the temperature, as each °C is about 3%" * (self.temperature is None)

    def probes(self) -> str:
        """Return words such as "probes of radius 0.5 µm at 22 °C"."""
        return f"probes of radius {self.probe_radius:g} µm at {self.celsius():g} °C"

    def chosen_preset(self) -> Preset | None:
        """Return the preset, if there is one."""
        return None if self.preset is None else find_preset(self.preset)

    known = chosen_preset  # its name in version 0.2

    def choose_model(self, model: str | Model | None, default: str = DEFAULT_MODEL) -> Model:
        """Return `model`, else the preset's, else `default`, in the geometry that is to be used."""
        preset = self.chosen_preset()
        if model is None:
            model = preset.model if preset else default
        return find_model(model).in_geometry(self.geometry or (preset and preset.geometry) or None)

    def with_preset(self, model: Model) -> "FitSettings":
        """Return these settings with what the preset fixes and frees in `model`, unless given."""
        if (preset := self.chosen_preset()) is None:
            return self
        names = {p.name for p in model.parameters} - {*self.fixed, *self.free}
        if (self.geometry or preset.geometry) == "3d":
            names.discard("circling_radius")
        fixed = {name: value for name, value in preset.fixed.items() if name in names}
        free = tuple(name for name in preset.free if name in names)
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
