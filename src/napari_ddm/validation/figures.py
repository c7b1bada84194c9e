"""The validation's figures, after those of the paper."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from napari_ddm.models.catalogue import isf
from napari_ddm.plots.fit import isfs_and_residuals
from napari_ddm.plots.palette import PAPER
from napari_ddm.plots.paper import log_axis, paint
from napari_ddm.validation.cases import PAPER_MODELS, PAPER_SET
from napari_ddm.validation.laplace_fit import S_RANGES
from napari_ddm.validation.run import CaseOutcome
from napari_ddm.validation.summary import PARAMETERS, laplace_deviations, of_group, relative

_MARKERS = "osD^vP"


def _panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4.4 * columns, 3.4 * rows + 0.4), layout="constrained")
    return figure, list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)


def theory_figure() -> Figure:
    """Return the paper's Fig. 2: how tumbles, runs and the kind of speed spread shape the ISF."""
    intrinsic, population = PAPER_MODELS
    k, tau = (0.04, 0.15, 0.38, 1.0, 2.21), np.geomspace(0.01, 100, 300)
    panels = {
        "(a) τ_run = 1 s": {f"τ_tumble = {t} s": (intrinsic, 1, t) for t in (0, 0.1, 0.5)},
        "(b) τ_tumble = 0.1 s": {f"τ_run = {t} s": (intrinsic, t, 0.1) for t in (2, 1)},
        "(c) τ_run = 1 s, τ_tumble = 0.1 s": {
            "intrinsic": (intrinsic, 1, 0.1),
            "population": (population, 1, 0.1),
        },
    }
    shared = {"speed": 15, "speed_sd": 4.5, "diffusivity": 0.3, "motile_fraction": 1}
    figure, all_axes = _panels(len(panels))
    for axes, (title, curves) in zip(all_axes, panels.items(), strict=True):
        for style, (label, (model, run, tumble)) in zip(
            ("-", "--", ":"), curves.items(), strict=False
        ):
            axes.set_prop_cycle(color=PAPER.series)
            f = isf(model, k, tau, tau_run=run, tau_tumble=tumble, **shared)
            axes.plot(tau, f.T, style)
            axes.plot([], [], style, color="black", label=label)
        log_axis(axes, "x")
        axes.set(title=title, xlabel="Lag τ (s)")
        axes.legend(fontsize="small", loc="upper right")
    all_axes[0].set_ylabel("ISF f(k, τ)")
    key = [Patch(color=PAPER.series[i], label=f"k = {one} rad/µm") for i, one in enumerate(k)]
    figure.legend(handles=key, loc="outside lower center", ncols=len(k))
    return figure


def _draw_deviations(
    axes: Axes, title: str, sets: Sequence[CaseOutcome], off: np.ndarray, error: np.ndarray | None
) -> None:
    """Draw the relative deviations `off` (set, parameter) over the ±10% and ±20% bands."""
    for width, shade in ((20, "0.92"), (10, "0.8")):
        axes.axhspan(-width, width, color=shade, zorder=0)
    numbers = np.array([int(outcome.case.label) for outcome in sets])
    for i, name in enumerate(PARAMETERS):
        axes.errorbar(
            numbers + 0.12 * (i - 2.5),
            100 * off[:, i],
            None if error is None else 100 * error[:, i],
            fmt=_MARKERS[i],
            markersize=4,
            color=PAPER.series[i],
            label=name,
        )
    axes.set(title=title, xlabel="Data set", xticks=numbers)


def _finish_deviations(figure: Figure, axes: Axes, limit: float) -> Figure:
    axes.set(ylabel="Estimate / truth − 1 (%)", ylim=(-limit, limit))
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), fontsize="small")
    return figure


def recovery_figure(outcomes: Sequence[CaseOutcome]) -> Figure:
    """Return estimate against truth, with errors, for both models and all sets."""
    figure, all_axes = _panels(len(PAPER_MODELS))
    for axes, model in zip(all_axes, PAPER_MODELS, strict=True):
        sets = [o for o in of_group(outcomes, "recovery") if o.case.model == model]
        both = np.array([[relative(outcome, name) for name in PARAMETERS] for outcome in sets])
        _draw_deviations(axes, model, sets, both[..., 0], both[..., 1])
    return _finish_deviations(figure, all_axes[0], 25)


def laplace_figure(outcomes: Sequence[CaseOutcome]) -> Figure:
    """Return the population model fitted in real time and in Laplace space."""
    sets = [outcome for outcome in outcomes if outcome.laplace]
    figure, all_axes = _panels(1 + len(S_RANGES))
    off = np.array([[relative(outcome, name)[0] for name in PARAMETERS] for outcome in sets])
    _draw_deviations(all_axes[0], "Real time", sets, off, None)
    for axes, s_range in zip(all_axes[1:], S_RANGES, strict=True):
        off = np.array([laplace_deviations(outcome, s_range) for outcome in sets])
        title = f"Laplace, {s_range} ({np.sum(off > 1.05)} off scale)"
        _draw_deviations(axes, title, sets, off, None)
    return _finish_deviations(figure, all_axes[0], 105)


def isf_figure(outcomes: Sequence[CaseOutcome]) -> Figure:
    """Return measured ISFs with their fits, for set 8 and for the simulated E. coli."""
    shown = [o for o in of_group(outcomes, "recovery") if o.case.label == str(PAPER_SET)][:1]
    shown += of_group(outcomes, "e-coli")[-1:]
    figure, all_axes = _panels(2, len(shown))
    for row, outcome in enumerate(shown):
        what = (
            "Simulated E. coli" if outcome.case.group == "e-coli" else f"Simulated set {PAPER_SET}"
        )
        for curves in outcome.result.curves:
            axes = all_axes[2 * row + curves.index]
            paint(axes, isfs_and_residuals([curves], PAPER)[0])
            axes.set_title(f"{what}, {('low', 'high')[curves.index]} magnification")
    return figure
