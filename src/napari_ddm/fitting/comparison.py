"""Several models on the same data, and whether the data can tell them apart."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.cost import clearly_worse
from napari_ddm.fitting.fit import as_dicfs, fit_model, with_ranges
from napari_ddm.fitting.k_choice.choice import choose_k
from napari_ddm.fitting.k_choice.selection import Selection, merged, select
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.catalogue import find_model
from napari_ddm.models.model import Model
from napari_ddm.models.particles.mixtures import USUAL_PARTICLE_MODELS
from napari_ddm.settings import with_options
from napari_ddm.text.phrases import listing

USUAL_MODELS = ("run-tumble-intrinsic", "run-tumble-population", "swimmers", "diffusion")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Fits of several models, ranked on the same bands of k.

    Attributes:
        results: By model name, the closest fit first. Each is what `fit` gives for that model.
        indistinguishable: The models that fit as well as the closest, that one included.
        best: Of those, the closest among the ones with the fewest parameters; None without signal.
        verdict: The same in a sentence.
        misfits: Each model's misfit on the shared bands. Its result may use other k.
    """

    results: dict[str, FitResult]
    indistinguishable: tuple[str, ...]
    best: str | None
    verdict: str
    misfits: dict[str, float] = field(default_factory=dict)

    def misfit(self, model: str) -> float:
        """Return the misfit by which `model` was ranked."""
        return self.misfits.get(model, self.results[model].misfit)


def usual_models(settings: FitSettings) -> tuple[str, ...]:
    """Return the models to compare when none are named, any preset's own among them."""
    if (preset := settings.chosen_preset()) is None:
        return USUAL_MODELS
    usual = USUAL_PARTICLE_MODELS if find_model(preset.model).particles else USUAL_MODELS
    return tuple(dict.fromkeys([preset.model, *usual]))


def compare(
    dicfs: DICF | Iterable[DICF],
    models: Sequence[str | Model] | None = None,
    settings: FitSettings | None = None,
    *,
    ranges: bool = True,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Comparison:
    """Fit each of `models` to the same data. Other arguments are as for `fit`.

    By default they are the preset's own and its usual rivals. A model is ruled out when its
    residuals are larger consistently across the bands of k. Only the best one gets model ranges.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("swimmers", speed=20, size=128, frames=600)
        >>> ddm.compare(ddm.compute_dicf(movie), ["swimmers", "diffusion"], ranges=False).verdict
        'swimmers fits these data clearly better than diffusion.'
    """
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    listed = (
        [models]
        if isinstance(models, str)
        else usual_models(settings)
        if models is None
        else models
    )
    declared = {model.name: model for model in map(settings.choose_model, listed)}
    if len(declared) < 2:
        raise DDMError("There is nothing to compare. Give two or more different models.")
    known = {p.name for model in declared.values() for p in model.parameters}
    for name in {*settings.free, *settings.fixed, *settings.bounds, *settings.start} - known:
        raise DDMError(f"None of these models has a parameter {name!r}. Check its spelling.")
    data, count = as_dicfs(dicfs), len(declared) + bool(ranges)
    steps = (job.part(done / count, (done + 1) / count) for done in range(count))
    # Of particles the most flexible model chooses the k, so that a mixture is not taken for an
    # uneven D(k). Any other model chooses the same as all its like.
    chooser = max(declared.values(), key=lambda model: (not model.particles, len(model.parameters)))
    chooses = settings.for_model(chooser)
    shared = choose_k(data, chooser, chooses, job) if chooser.particles else select(data, chooses)
    on_shared, results = {}, {}
    for name, model in declared.items():
        own, step, quiet = settings.for_model(model), next(steps), Job(cancel=cancel)
        if (model.particles and model is not chooser) or own.adapts(model):
            chosen = choose_k(data, model, own, step)
            results[name] = fit_model(chosen, model, own, step, ranges=False)
            common = _in_focus_of(chosen, shared, own)
            on_shared[name] = fit_model(common, model, own, quiet, ranges=False)
        else:
            on_shared[name] = results[name] = fit_model(shared, model, own, step, ranges=False)
    if not shared.can_be_fitted:
        return Comparison(results, tuple(results), None, "There is no signal to compare models on.")

    ranked, alike, best = _rank(on_shared)
    if ranges:
        results[best] = with_ranges(results[best], next(steps), declared[best])
    return Comparison(
        {name: results[name] for name in ranked},
        alike,
        best,
        _verdict(ranked, alike),
        {name: on_shared[name].misfit for name in ranked},
    )


def _in_focus_of(own: Selection, shared: Selection, settings: FitSettings) -> Selection:
    """Return the `shared` bands with any depth of field that a model has found on its `own`.

    A flexible model takes up a thin focus in its parameters, and would otherwise win by that alone.
    """
    depths = tuple(mine or its for mine, its in zip(own.depths, shared.depths, strict=True))
    return merged(
        shared.dicfs, shared.decays, shared.rings, replace(settings, depth_of_field=depths)
    )


def _rank(results: dict[str, FitResult]) -> tuple[list[str], tuple[str, ...], str]:
    """Return the names, closest fit first; those that fit as well; and the simplest of those."""
    costs = {name: _band_costs(result) for name, result in results.items()}
    ranked = sorted(results, key=lambda name: costs[name].sum())
    alike = tuple(name for name in ranked if not clearly_worse(costs[name], costs[ranked[0]]))
    best = min(alike, key=lambda name: sum(not p.fixed for p in results[name].parameters.values()))
    return ranked, alike, best


def _verdict(ranked: list[str], alike: tuple[str, ...]) -> str:
    rest = listing(name for name in ranked if name not in alike)
    if len(alike) == 1:
        return f"{alike[0]} fits these data clearly better than {rest}."
    worse = f" They fit clearly better than {rest}." if rest else ""
    return f"{listing(alike)} are indistinguishable on these data.{worse}"


def _band_costs(result: FitResult) -> np.ndarray:
    """Return each band's mean squared weighted residual."""
    residuals = [
        c.weights * (c.amplitude[:, None] * (1 - c.model) + c.noise[:, None] - c.g)
        for c in result.curves
    ]
    return np.concatenate([np.mean(each**2, axis=1) for each in residuals])
