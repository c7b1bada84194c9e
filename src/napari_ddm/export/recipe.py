"""Moved to `napari_ddm.experiment.recipe`."""

from napari_ddm.experiment.recipe import Recipe, read_recipe, write_recipe

__all__ = ["Recipe", "read_recipe", "write_recipe"]
