"""What a camera's exposure does to an ISF."""

import numpy as np

from napari_ddm.models.model import ISF, Values

# Two instants, one from each of two exposures, lie the lag plus s apart, and s is spread as a
# triangle over ± the exposure. These are Gauss points on each side, in exposures, with weights.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
OFFSETS = np.r_[-1 - _POINTS, 1 + _POINTS] / 2
SHARES = np.tile(_WEIGHTS, 2) * (1 - np.abs(OFFSETS)) / 2


def exposed(isf: ISF, exposure: float) -> ISF:
    """Return the ISF of frames that are each exposed for `exposure` s, at most the first lag.

    Blur takes a part of the signal for good, which A(k) absorbs: f = ⟨f(τ + s)⟩ / ⟨f(|s|)⟩.
    """

    def blurred(k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
        lags, place = np.unique(
            np.abs(np.r_[0, tau][:, None] + exposure * OFFSETS), return_inverse=True
        )
        mean = isf(k, lags, values)[..., place.reshape(-1, len(OFFSETS))] @ SHARES
        return mean[..., 1:] / np.maximum(mean[..., :1], 1e-12)

    return blurred
