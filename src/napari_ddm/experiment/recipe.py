"""All the settings of an analysis, and the TOML file that holds them."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import tomli_w

from napari_ddm.dicf.settings import DICF_SETTINGS, DICFSettings
from napari_ddm.errors import DDMError, check_choice, check_count, check_number
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.json_data import changed_fields, json_data
from napari_ddm.export.results import encoded
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.settings import FIT_SETTINGS, MODEL, FitSettings
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.models.model import Model
from napari_ddm.movie.settings import MOVIE_SETTINGS
from napari_ddm.settings import Setting, by_name, with_options
from napari_ddm.text.nesting import parse_toml

PerMovie = float | tuple[float | None, ...] | None
AUTO = "auto"
"""Stands for None in a list with one entry per movie, since TOML has no null."""
DICF_KEYS = {
    f"dicf_{name}" if name in FIT_SETTINGS else name: each for name, each in DICF_SETTINGS.items()
}
"""The settings of the DICF, named apart from those of the fit."""
SETTINGS = {
    **by_name(model=MODEL),
    **MOVIE_SETTINGS,
    **DICF_KEYS,
    **FIT_SETTINGS,
    **by_name(
        answers=Setting(
            "Answers",
            "What another program's DICF file lacks; the error message names it.",
            "named",
            flag="--answer",
        )
    ),
}
"""All that a `Recipe` holds, by the names under which messages mention them."""

OPENING = ("axes", "time_axis", "timestamps")
SELECTION = ("region", "frames", "binning", "exclude")
_CALIBRATION = ("pixel_size", "frame_interval")
_MAX_BYTES = 10_000_000
_HEADER = "# Settings for napari-ddm. Units: micrometres, seconds, k in rad per micrometre.\n"


@dataclass(frozen=True)
class Recipe:
    """How to get from movies to a fit.

    Attributes:
        model: The model's name; None takes the preset's, or else the default.
        pixel_size: µm, for all movies or one for each of a joint fit; None takes the file's own.
        frame_interval: s, likewise.
        opening: Further keywords of `open_movie`: "axes", "time_axis" and "timestamps".
        selection: Keywords of `Movie.select`.
        dicf: How to compute each DICF.
        fit: How to fit them.
        answers: What another program's DICF file lacks, as keywords of `load`.
    """

    model: str | None = None
    pixel_size: PerMovie = None
    frame_interval: PerMovie = None
    opening: dict[str, Any] = field(default_factory=dict)
    selection: dict[str, Any] = field(default_factory=dict)
    dicf: DICFSettings = field(default_factory=DICFSettings)
    fit: FitSettings = field(default_factory=FitSettings)
    answers: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in _CALIBRATION:
            given = getattr(self, name)
            if isinstance(given, list | tuple):
                object.__setattr__(self, name, tuple(_scale(name, each) for each in given))
            else:
                object.__setattr__(self, name, _scale(name, given))
        for name, known in (("opening", OPENING), ("selection", SELECTION)):
            given = json_data(_section(name, getattr(self, name)))
            for key in given:
                check_choice(f"[{name}] setting", key, known)
            object.__setattr__(self, name, {k: v for k, v in given.items() if v is not None})
        _section("answers", self.answers)
        _section("axes", self.opening.get("axes", {}))
        if not isinstance(time_axis := self.opening.get("time_axis", ""), str):
            raise DDMError(f'time_axis is {time_axis!r}. Give the name of an axis, such as "z".')
        if not isinstance(timestamps := self.opening.get("timestamps", True), bool):
            raise DDMError(f"timestamps is {timestamps!r}. Give true or false.")
        check_count("binning", self.selection.get("binning", 1))

    @cached_property
    def model_name(self) -> str:
        """The model that a fit will use."""
        return self.model or self.fit.choose_model(None).name

    @cached_property
    def fit_choices(self) -> dict[str, Any]:
        """The `shared` settings of the fit that differ from their defaults, in one spelling."""
        return changed_fields(replace(self.shared().fit, free=tuple(sorted(self.fit.free))))

    def shared(self) -> "Recipe":
        """Return only what all the movies of a sample have in common."""
        fit = replace(self.fit, k_range=None, depth_of_field=None)
        return Recipe(self.model, dicf=self.dicf, fit=fit)

    def check_model(self, declared: Model | None = None) -> None:
        """Refuse a model or parameters that a global fit would refuse, before any long work."""
        Coordinates(self.fit.choose_model(declared or self.model), self.fit)

    def calibrations(self, count: int) -> list[dict[str, float | None]]:
        """Return "pixel_size" and "frame_interval" for each of `count` movies."""
        columns = []
        for name in _CALIBRATION:
            given = getattr(self, name)
            values = given if isinstance(given, tuple) else (given,)
            if len(values) not in (1, count):
                raise DDMError(
                    f"There are {len(values)} values of the {name.replace('_', ' ')} for {count} "
                    f"input{'' if count == 1 else 's'}. Give one for all, or one for each."
                )
            columns.append(values * (count // len(values)))
        return [dict(zip(_CALIBRATION, row, strict=True)) for row in zip(*columns, strict=True)]


def _scale(name: str, value: object) -> float | None:
    return None if value is None else check_number(name, value, above=True)


def _section(name: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise DDMError(f"{name} is {value!r}. Give it as a section of name = value lines.")
    return value


def write_recipe(recipe: Recipe, path: FilePath, *, overwrite: bool = False) -> None:
    """Write the settings file that `--settings` reads."""
    text = _HEADER + tomli_w.dumps(_to_toml(json_data(recipe)))
    write_bytes(encoded(text), path, overwrite=overwrite)


def _to_toml(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _to_toml(each) for key, each in value.items() if each not in (None, {}, [])}
    if isinstance(value, list):
        return [AUTO if each is None else _to_toml(each) for each in value]
    return value


def read_recipe(path: FilePath) -> Recipe:
    """Read a settings file. Whatever it leaves out keeps its default; nothing in it is ignored."""
    path = Path(path).expanduser()
    text = _read_text(path)
    try:
        given = _from_toml(parse_toml(text, "The file"))
        if not given:
            raise DDMError('It holds no settings. Give at least a line such as model = "swimmers".')
        for key in given:
            check_choice("setting or section", key, [each.name for each in fields(Recipe)])
        if "model" in given:
            check_choice("model", given["model"], MODELS | RING_MODELS)
        sections: dict[str, Any] = {"dicf": DICFSettings, "fit": FitSettings}
        for name, kind in sections.items():
            given[name] = with_options(kind, None, _section(name, given.get(name, {})))
        return Recipe(**given)
    except tomllib.TOMLDecodeError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(number[1]) - 1 if number else -1 :][:1]
        raise DDMError(
            f"{path.name} is not valid TOML: {error}: {''.join(line).strip()[:80]!r}. Write each "
            "setting once as name = value, numbers with a decimal point and no unit, true or false "
            "in lower case, text in straight quotes, and folders with forward slashes."
        ) from None
    except DDMError as error:
        raise DDMError(f"In {path.name}: {error}") from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise DDMError(
            f"The settings file {path} cannot be read ({error.strerror}). Check its name."
        ) from error
    # Bytes of a legacy code page do no harm in comments, and `_from_toml` refuses them in values.
    text = data.decode(json.detect_encoding(data), "replace").rstrip("\0\x1a")
    if len(data) > _MAX_BYTES or "\0" in text:
        raise DDMError(f"{path.name} is not a settings file. Give a text file in TOML.")
    # Text pasted from a web page or a mail has no-break spaces, which matter only within quotes.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda found: found[1] or " ", text)
    return re.sub(r"\r+\n?", "\n", text).replace("\ufeff", "")


def _from_toml(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _from_toml(each) for key, each in value.items()}
    if isinstance(value, list):
        return [None if each == AUTO else _from_toml(each) for each in value]
    if isinstance(value, str) and "\ufffd" in value:
        raise DDMError(f"{value!r} is in an unknown encoding. Save the file as UTF-8.")
    if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
        raise DDMError(f"A backslash in {value!r} was read as an escape. Use forward slashes.")
    return value
