"""Whether one fit of some bands is clearly worse than another.

Lags are too strongly correlated for χ² or an information criterion, so the bands of k are the
observations of a paired t-test.
"""

import numpy as np
from scipy.special import stdtrit

_CONFIDENCE = 0.995
# No data resolve mean squared weighted residuals below this, nor a mean change below that.
_FLOOR, _LEAST_EXCESS = 1e-2, 0.05


def clearly_worse(costs: np.ndarray, best: np.ndarray, by: float = _LEAST_EXCESS) -> np.ndarray:
    """Return whether `costs` (…, band) are consistently above `best`, on average by exp(`by`).

    Both are each band's mean squared weighted residual.
    """
    excess, bands = np.log((costs + _FLOOR) / (best + _FLOOR)), len(best)
    margin = stdtrit(bands - 1, _CONFIDENCE) * excess.std(axis=-1, ddof=1) / np.sqrt(bands)
    return excess.mean(axis=-1) > np.maximum(margin, by)
