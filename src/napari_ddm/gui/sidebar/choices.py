"""Lists of presets and models whose entries explain themselves."""

from collections.abc import Callable, Mapping
from typing import Any

from qtpy.QtCore import Qt

from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.settings import MODEL
from napari_ddm.gui.state.settings import (
    is_particles,
)
from napari_ddm.gui.widgets import fields, glossary
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.models.model import Model
from napari_ddm.models.presets import PRESETS
from napari_ddm.settings import Setting

_NO_PRESET = "Ideal run-and-tumble cells in 3D. Real cells need their preset for a true run time."


def alike(recipe: Recipe) -> dict[str, Model]:
    """Return the models for the kind of sample that `recipe` is for: swimmers or particles."""
    particles = is_particles(recipe)
    return {n: m for n, m in MODELS.items() if m.particles == particles or n == "diffusion"}


def _explain(field: Any, tips: Mapping[str, str]) -> None:
    for index, name in enumerate(field.choices):
        tip = fields.plain_tip(tips.get(name, ""))
        field.native.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)


def preset_field(setting: Setting, label: str) -> Any:
    """Return the list of presets; its value is a name, or "" for none."""
    field = fields.setting_field(setting, label=label, blank=glossary.NO_PRESET)
    _explain(field, {"": _NO_PRESET} | {name: p.description for name, p in PRESETS.items()})
    return field


class ModelList:
    """A list of models that changes with the sample. `choices` gives (text, name) pairs."""

    def __init__(self, tip: str, choices: Callable[[], list[tuple[str, str]]]) -> None:
        self._choices, self._listed = choices, choices()
        self.field = fields.choice_field(MODEL.label, tip, lambda _: self._listed)
        self._explain()

    def _explain(self) -> None:
        _explain(self.field, {n: model.description for n, model in (MODELS | RING_MODELS).items()})

    def update(self) -> bool:
        """Ask for the choices again, and return whether they are new."""
        if (listed := self._choices()) == self._listed:
            return False
        self._listed = listed
        fields.refill(self.field, self.field.value)
        self._explain()
        return True
