"""Several models on the same data, and whether the data can tell them apart."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.fit import as_dicfs, fit_selection
from napari_ddm.fitting.k_choice.selection import select
from napari_ddm.fitting.particles import Fitter, fit_particles, select_flat
from napari_ddm.fitting.ranges.swimmers import with_ranges
from napari_ddm.fitting.ranking import clearly_worse
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.model import Model
from napari_ddm.settings import with_options
from napari_ddm.text.phrases import listing

USUAL_MODELS = ("run-tumble-intrinsic", "run-tumble-population", "swimmers", "diffusion")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Fits of several models to the same bands of k.

    Attributes:
        results: By model name, the closest fit first.
        indistinguishable: The models that fit as well as the closest, that one included.
        best: Of those, the closest among the ones with the fewest parameters; None without signal.
        verdict: The same in a sentence.
    """

    results: dict[str, FitResult]
    indistinguishable: tuple[str, ...]
    best: str | None
    verdict: str


def compare(
    dicfs: DICF | Iterable[DICF],
    models: Sequence[str | Model] = USUAL_MODELS,
    settings: FitSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Comparison:
    """Fit each of `models` to the same data. Other arguments are as for `fit`.

    A model is ruled out when its residuals are larger consistently across the bands of k. Only the
    best model's result has model ranges.
    """
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    listed = [models] if isinstance(models, str) else models or ()
    declared = {model.name: model for model in map(settings.choose_model, listed)}
    if len(declared) < 2:
        raise DDMError("There is nothing to compare. Give two or more different models.")
    known = {p.name for model in declared.values() for p in model.parameters}
    for name in {*settings.free, *settings.fixed, *settings.bounds, *settings.start} - known:
        raise DDMError(f"None of these models has a parameter {name!r}. Check its spelling.")
    count = len(declared)
    fitter: Fitter = fit_selection
    if all(model.particles for model in declared.values()):
        # The most flexible model chooses the k, so that a mixture is not taken for an uneven D(k).
        freest = max(declared.values(), key=lambda model: len(model.parameters))
        selection = select_flat(as_dicfs(dicfs), freest, settings.for_model(freest), job)
        fitter = partial(fit_particles, fitter=fit_selection)
    else:
        selection = select(as_dicfs(dicfs), settings)
    results = {
        name: fitter(
            selection, model, settings.for_model(model), job.part(i / count, (i + 1) / count)
        )
        for i, (name, model) in enumerate(declared.items())
    }
    if not all(result.curves for result in results.values()):
        return Comparison(results, tuple(results), None, "There is no signal to compare models on.")

    costs = {name: _band_costs(result) for name, result in results.items()}
    ranked = sorted(results, key=lambda name: costs[name].sum())
    alike = tuple(name for name in ranked if not clearly_worse(costs[name], costs[ranked[0]]))
    best = min(alike, key=lambda name: sum(not p.fixed for p in results[name].parameters.values()))
    if len(alike) == 1:
        verdict = f"{best} fits these data clearly better than {listing(ranked[1:])}."
    else:
        verdict = f"{listing(alike)} are indistinguishable on these data."
        if rest := [name for name in ranked if name not in alike]:
            verdict += f" They fit clearly better than {listing(rest)}."
    results[best] = with_ranges(results[best], job.part(1, 1), declared[best])
    return Comparison({name: results[name] for name in ranked}, alike, best, verdict)


def _band_costs(result: FitResult) -> np.ndarray:
    """Return each band's mean squared weighted residual."""
    residuals = [
        c.weights * (c.amplitude[:, None] * (1 - c.model) + c.noise[:, None] - c.g)
        for c in result.curves
    ]
    return np.concatenate([np.mean(each**2, axis=1) for each in residuals])
