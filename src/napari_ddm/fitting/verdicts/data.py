"""What is wrong with the movies of a fit, whatever the model."""

import numpy as np

from napari_ddm.fitting.k_choice.decays import (
    FEWEST_RINGS,
    is_counted,
    rings_within,
)
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.messages.message import Mention
from napari_ddm.messages.of_estimates import DECAY_TOO_FAST, DECAY_TOO_SLOW
from napari_ddm.messages.of_files import ERRORS_OPTIMISTIC
from napari_ddm.messages.of_fits import (
    FRAME_RATE_TOO_SLOW,
    K_RANGE_EMPTY,
    MOVIE_TOO_SHORT,
    NO_SIGNAL,
)
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.text.phrases import detail

_NEARLY_ALL = 0.9


def data_warnings(selection: Selection, settings: FitSettings) -> list[NamedWarning]:
    """Return what is wrong with each movie: its own warnings, no signal, too slow or too short."""
    warnings: list[NamedWarning] = []
    k_ranges = settings.k_ranges(len(selection.dicfs))
    for dicf, seen, k_range in zip(selection.dicfs, selection.decays, k_ranges, strict=True):
        warnings += dicf.warnings
        # Weights from the covariance make use of whichever rings the lags do resolve.
        most = _NEARLY_ALL if seen.partly else 0.5
        asked = seen.sound if k_range is None else rings_within(dicf, k_range)
        usable, tau = asked & seen.signal, dicf.tau[seen.lags]
        # What g has above the camera's white noise at the first lag, against its later rise.
        lost = (seen.noise - 3 * seen.noise[-1]) / np.where(seen.signal, seen.amplitude, np.inf)
        if k_range is not None and not asked.any():
            warnings.append(
                K_RANGE_EMPTY.saying(
                    f"{dicf.name} has nothing in the range to be fitted, so it was left out. It "
                    f"holds {dicf.k[0]:.3g} to {dicf.k[-1]:.3g} rad/µm."
                )
            )
        elif usable.sum() < min(FEWEST_RINGS, max(1, asked.sum())):
            warnings.append(
                NO_SIGNAL(
                    f"{dicf.name} shows no signal above noise: distant frames differ no more than "
                    "neighbours."
                )
            )
            # Camera noise is the same at all k; cells that jump between frames are not.
            quarter = max(1, len(dicf.k) // 4)
            if np.median(seen.noise[:quarter]) > 2 * np.median(seen.noise[-quarter:]) > 0:
                warnings.append(_too_slow_for("any detail", dicf.name, tau[0]))
        elif seen.too_fast[usable].mean() > most:
            above = dicf.k[usable & seen.too_fast].min()
            warnings.append(_too_slow_for(f"detail below {detail(above)}", dicf.name, tau[0]))
        elif np.quantile(lost[usable], 1 - most) > 0.5:
            warnings.append(
                FRAME_RATE_TOO_SLOW(
                    f"Much of the signal of {dicf.name} is gone by the first lag of {tau[0]:.3g} "
                    "s. Unless that is filtered camera noise, the frame rate is too slow.",
                    remedy="Record faster.",
                    severity="caution",
                )
            )
        elif seen.too_slow[usable].mean() > 0.5 and not seen.partly:
            below = dicf.k[usable & seen.too_slow].max()
            warnings.append(
                MOVIE_TOO_SHORT(
                    f"{dicf.name} is too short for detail above {detail(below)}: that is still "
                    f"changing at the longest lag, {tau[-1]:.3g} s."
                )
            )
    return list(dict.fromkeys(warnings))


def _too_slow_for(which: str, name: str, lag: float) -> NamedWarning:
    return FRAME_RATE_TOO_SLOW(
        f"The frame rate of {name} is too slow for {which}: the signal has mostly decayed within "
        f"the first few lags of {lag:.3g} s."
    )


def unresolved_decay(selection: Selection) -> NamedWarning | None:
    """Return why the lags can't measure any of the chosen rings' decay, or nothing if they can."""
    chosen = list(zip(selection.decays, selection.rings, strict=True))
    fast = np.concatenate([seen.too_fast[rings] for seen, rings in chosen])
    # Cells at rest make any decay look slow. Under the covariance of g, the errors show if it is.
    slow = np.concatenate([seen.too_slow[rings] & (not seen.partly) for seen, rings in chosen])
    if np.mean(fast | slow) < _NEARLY_ALL:
        return None
    if fast.sum() > slow.sum():
        return DECAY_TOO_FAST("the frame rate is too slow for the decay.")
    return DECAY_TOO_SLOW("the movie is too short for the decay.")


def table_warnings(selection: Selection) -> list[NamedWarning]:
    """Warn of tables whose errors can't follow from the covariance of g."""
    frames = Mention("frames= of ddm.load", "answers", {"frames": "N"})
    warnings = []
    for dicf in (selection.dicfs[each.index] for each in selection.bands if not len(each.left_out)):
        if dicf.recording and is_counted(dicf):
            continue
        warning = ERRORS_OPTIMISTIC(
            f"The errors from {dicf.name} are optimistic, perhaps "
            f"{'twofold' if is_counted(dicf) else 'fivefold'}: it holds one average, which hides "
            "the noise that all its curves share."
        )
        if not is_counted(dicf):
            more = " A fit gets more out of it with its number of frames (", frames, ")."
            warning = warning.changed(warning, *more)
        warnings.append(warning)
    return list(dict.fromkeys(warnings))
