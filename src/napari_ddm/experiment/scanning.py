"""Makes any kind of scan on a sample's own settings."""

from typing import Any

import napari_ddm
from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.errors import check_choice
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.catalogue import MODELS, RING_MODELS, find_model
from napari_ddm.models.model import Model
from napari_ddm.movie.movie import Movie
from napari_ddm.scans.scan import KINDS, Scan


def scan_model(plan: ScanPlan, recipe: Recipe) -> Model | None:
    """Return the model of a scan, if its kind has one; refuse a model that it does not take."""
    if not KINDS[check_choice("kind of scan", plan.kind, KINDS)].has_model:
        return None
    offered = RING_MODELS if plan.kind == "rings" else MODELS
    return recipe.fit.choose_model(find_model(plan.model or recipe.model_name, offered))


def run_scan(
    plan: ScanPlan,
    data: Movie | DICF,
    model: Model | None,
    dicf: DICFSettings,
    fit: FitSettings,
    job: Job,
) -> Scan:
    """Return the scan of `data`. Settings for parameters that `model` lacks are left out."""
    kind = KINDS[plan.kind]
    options: dict[str, Any] = {"progress": job.report, "cancel": job.cancel, **plan.options}
    if model is not None:
        options["model"], fit = model.name, fit.for_model(model)
    options |= {"settings": fit} if kind.of_dicf else {"dicf_settings": dicf, "fit_settings": fit}
    scan: Scan = getattr(napari_ddm, kind.function)(data, **options)
    return scan
