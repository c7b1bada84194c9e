"""A dose–response: the Hill curve through the cultures' means, and its EC50 with an interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from napari_ddm.experiment.statistics.significance import CONFIDENCE, f_test, half_width

_PARAMETERS = 4
_SLOPES = (0.2, 10.0)
# In decades: how far beyond the doses a fit may put the EC50, and how loose one is worth quoting.
_BEYOND, _LOOSEST = 3.0, 1.5
# A dose shows the transition if it has between this share of the effect and as much less than all.
_ON_THE_SLOPE = 0.05
_LEVELLED_OFF = 0.8
# A dose whose mean misses the curve by this share of the range, and beyond chance, rules it out.
_WORST_MISS, _BY_CHANCE = 0.2, 0.01


def _effect(dose: np.ndarray, log_ec50: float, slope: float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(expit(math.log(10) * slope * (np.log10(dose) - log_ec50)))


def _response(dose: np.ndarray, start: float, end: float, *shape: float) -> np.ndarray:
    return start + (end - start) * _effect(dose, *shape)


@dataclass(frozen=True)
class Hill:
    """y = start + (end − start) / (1 + (EC50 / dose)^slope). All is NaN if there is a `why_not`.

    Attributes:
        low, high: The confidence interval of the EC50.
        method: Where that comes from, and anything to mind.
    """

    start: float = math.nan
    end: float = math.nan
    ec50: float = math.nan
    slope: float = math.nan
    low: float = math.nan
    high: float = math.nan
    method: str = ""
    why_not: str = ""

    def at(self, dose: np.ndarray) -> np.ndarray:
        """Return the curve."""
        return _response(dose, self.start, self.end, math.log10(self.ec50), self.slope)


def _fit(dose: np.ndarray, y: np.ndarray, near: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
    """Return (start, end, log EC50, slope) and their Jacobian. No quantity of ours is negative."""
    logs = np.log10(np.unique(dose[dose > 0]))
    low = [0, 0, logs[0] - _BEYOND, _SLOPES[0]]
    high = [np.inf, np.inf, logs[-1] + _BEYOND, _SLOPES[1]]
    ends = [y[dose == each].mean() for each in (dose.min(), dose.max())]
    starts = [[*ends, log, 1] for log in np.linspace(logs[0], logs[-1], 5)]
    fits = [
        least_squares(
            lambda p: _response(dose, *p) - y, np.clip(start, low, high), bounds=(low, high)
        )
        for start in (starts if near is None else [near])
    ]
    best = min(fits, key=lambda each: each.cost)
    return best.x, best.jac


def _about_means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return values - (np.bincount(groups, values) / np.bincount(groups))[groups]


def fit_hill(
    doses: Sequence[float], values: Sequence[float], cultures: Sequence[str], word: str = "culture"
) -> Hill:
    """Fit one value per culture and dose, or say why that gives no EC50.

    A culture that got several doses shifts all its values alike, so they are not independent. The
    interval then comes from the fits without each in turn. By another `word`, they may be days.
    """
    dose, scale = np.array(doses), max(map(abs, values), default=0.0) or 1.0
    y, (levels, level) = np.array(values) / scale, np.unique(dose, return_inverse=True)
    if len(levels) < _PARAMETERS or len(y) <= _PARAMETERS:
        return Hill(why_not="that takes four doses or more, and at least five values")
    names, culture = np.unique(cultures, return_inverse=True)
    recur = 2 * len(names) <= len(y)
    blocks = culture if recur else np.zeros(len(y), int)
    best, jacobian = _fit(dose, y)
    residuals, given = y - _response(dose, *best), levels[levels > 0]
    if why_not := _misfit(y, residuals, level, blocks) or _out_of_reach(given, *best[2:]):
        return Hill(why_not=why_not)

    freedom = len(y) - _PARAMETERS
    variance = np.linalg.pinv(jacobian.T @ jacobian)[2, 2] * (residuals @ residuals) / freedom
    reach, method = half_width(math.sqrt(variance), freedom), "from the scatter about the curve"
    has_end = _effect(given[-1], *best[2:]) > _LEVELLED_OFF
    rests = [culture != each for each in range(len(names))] if recur else []
    if len(rests) > 1 and all(len({*dose[rest]}) >= _PARAMETERS for rest in rests):
        logs = [_fit(dose[rest], y[rest], best)[0][2] for rest in rests]
        over_cultures = half_width(np.std(logs) * math.sqrt(len(logs) - 1), len(logs) - 1)
        if has_end or over_cultures > reach:
            reach, method = over_cultures, f"from a jackknife over {len(logs)} {word}s"
    elif len(names) == 1:
        method += f", so for this {word} alone"
    if reach > _LOOSEST:
        return Hill(
            why_not=f"it is near {10 ** best[2]:.2g}, but could be over {10**_LOOSEST:.0f} times "
            "higher or lower. Add cultures, and doses around and above that"
        )
    method += "" if has_end else "; the response has not levelled off, so add a higher dose"
    start, end, log_ec50, slope = map(float, best)
    low, high = 10 ** (log_ec50 - reach), 10 ** (log_ec50 + reach)
    return Hill(scale * start, scale * end, 10**log_ec50, slope, low, high, method)


def _misfit(y: np.ndarray, residuals: np.ndarray, level: np.ndarray, blocks: np.ndarray) -> str:
    """Return why the curve is no better than a flat line, or worse than the doses' own means."""
    flat, left = (np.sum(_about_means(each, blocks) ** 2) for each in (y, residuals))
    pure = np.sum(_about_means(_about_means(residuals, level), blocks) ** 2)
    freedom, extra = len(y) - _PARAMETERS - blocks.max(), level.max() + 1 - _PARAMETERS

    misses, means = (each - _about_means(each, level) for each in (residuals, y))
    is_far = np.abs(misses).max() > _WORST_MISS * np.ptp(means)
    if is_far and f_test(left - pure, extra, pure, freedom - extra)[2] < _BY_CHANCE:
        return "the values do not rise or fall in one S-shaped step"
    if f_test(flat - left, _PARAMETERS - 1, left, freedom)[2] > 1 - CONFIDENCE:
        return "the values change with the dose by no more than their scatter"
    return ""


def _out_of_reach(doses: np.ndarray, log_ec50: float, slope: float) -> str:
    """Return why the doses above zero do not show where half of the effect is reached."""
    effect = _effect(doses, log_ec50, slope)
    if effect[-1] < 0.5:
        return "the response has not levelled off by the highest dose. Add higher ones"
    if effect[0] > 0.5:
        return "the lowest dose already has most of the effect. Add lower ones"
    if not np.any(np.abs(effect - 0.5) < 0.5 - _ON_THE_SLOPE):
        below, above = doses[effect < 0.5][-1], doses[effect > 0.5][0]
        return f"all of the change lies between {below:g} and {above:g}. Add doses there"
    return ""
