"""The keywords of `measure` and `Experiment.from_files`, and the `Recipe` that they make."""

import os
from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.errors import DDMError
from napari_ddm.experiment.movie_facts import CALIBRATION
from napari_ddm.experiment.recipe import (
    DICF_KEYS,
    OPENING,
    SELECTION,
    SETTINGS,
    Recipe,
    read_recipe,
)
from napari_ddm.fitting.settings import FIT_SETTINGS, FitSettings
from napari_ddm.messages.message import Mention, worded
from napari_ddm.models.presets import PRESETS


def recipe_of(settings: Any, keywords: Mapping[str, Any]) -> Recipe:
    """Return a settings file, `FitSettings`, `DICFSettings` or the defaults, under `keywords`."""
    for name in keywords:
        _check_keyword(name)
    if isinstance(model := keywords.get("model"), str) and model in PRESETS:
        raise DDMError(f"{model!r} is a preset, not a model. Give it as preset={model!r}.")
    recipe = _base(settings)
    if keywords.get("preset") is not None and isinstance(settings, str | os.PathLike):
        # As the flag does, it overrules the file's model and geometry too.
        recipe = replace(recipe, model=None, fit=replace(recipe.fit, geometry=None))

    def given(names: Any) -> dict[str, Any]:
        return {name: keywords[name] for name in names if name in keywords}

    own = given(("model", "answers", *CALIBRATION))
    dicf = {DICF_KEYS[key].name: value for key, value in given(DICF_KEYS).items()}
    return replace(
        recipe,
        **{name: value for name, value in own.items() if value is not None},
        opening=recipe.opening | given(OPENING),
        selection=recipe.selection | given(SELECTION),
        dicf=replace(recipe.dicf, **dicf),
        fit=replace(recipe.fit, **given(FIT_SETTINGS)),
    )


def _check_keyword(name: str) -> None:
    if name in SETTINGS:
        return
    if name == "fps":
        raise DDMError("There is no setting 'fps'. Give frame_interval, which is 1 / fps.")
    if close := get_close_matches(name, SETTINGS, 1):
        raise DDMError(f"There is no setting {name!r}. Did you mean {close[0]!r}?")
    raise DDMError(f"There is no setting {name!r}. Choose from: {', '.join(SETTINGS)}.")


def _base(settings: Any) -> Recipe:
    if settings is None:
        return Recipe()
    if isinstance(settings, FitSettings):
        return Recipe(fit=settings)
    if isinstance(settings, DICFSettings):
        return Recipe(dicf=settings)
    if isinstance(settings, str | os.PathLike):
        return read_recipe(settings)
    raise DDMError(
        f"settings is {settings!r:.60}. Give the path of a settings file, FitSettings or "
        "DICFSettings, or each setting as a keyword."
    )


def in_keywords(text: str) -> str:
    """Return a message that asks for a calibration by its keyword, and not by its field."""

    def keyword(mention: Mention) -> str | None:
        if mention.setting in CALIBRATION and mention.frame != "{}" and mention.words:
            return f"the keyword {mention.setting} ({SETTINGS[mention.setting].unit})"
        return None

    return worded(text, keyword)
