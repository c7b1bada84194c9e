"""The model ranges of particles: over other choices of k, and over a spread of sizes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.estimate import Estimate
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.of_fits import SIZES_DIFFER
from napari_ddm.models.catalogue import find_model
from napari_ddm.models.model import Model

Fitter = Callable[[Sequence[DICF] | Selection, Model], FitResult]


def particle_ranges(
    result: FitResult, model: Model, selection: Selection, refit: Fitter
) -> FitResult:
    """Return `result` with each estimate's range over the variants that `refit` fits."""
    others, warnings = [refit(variant, model) for variant in selection.variants], []
    if model.broader and all(p.determined for p in result.parameters.values()):
        # With its own choice of k, since one size takes a mixture for an uneven D(k).
        broader = find_model(model.broader)
        broad = refit(selection.dicfs, broader)
        mean, width = (broad.parameters[name] for name in broader.spread or ())
        if mean.determined and width.determined:
            others.append(broad)
            finding = (
                f"The particles seem to differ: D spreads by about {width.value / mean.value:.0%}, "
                "and a fit of one size leans to the slow ones."
            )
            warnings.append(SIZES_DIFFER(finding))
    if model.simpler and model.spread and result.parameters[model.spread[1]].reason:
        others.append(refit(selection, find_model(model.simpler)))
    tables = [other.parameters | other.derived for other in others]

    def spanned(name: str, estimate: Estimate) -> Estimate:
        values = [table[name].value for table in tables if name in table and table[name].determined]
        if not (values and estimate.determined):
            return estimate
        return replace(
            estimate, model_range=(min(estimate.value, *values), max(estimate.value, *values))
        )

    return replace(
        result,
        parameters={name: spanned(name, each) for name, each in result.parameters.items()},
        derived={name: spanned(name, each) for name, each in result.derived.items()},
        warnings=list(dict.fromkeys([*result.warnings, *warnings])),
    )
