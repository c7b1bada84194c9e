"""The DICF to expect of a sample under a microscope, for a movie of any length."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.settings import DICFSettings, log_spaced_lags
from napari_ddm.dicf.windows import window_efficiency
from napari_ddm.fitting.k_choice.decays import EXPECTATION, window_of
from napari_ddm.fitting.result import FitResult
from napari_ddm.models.model import Model, Values

# What the focus adds to k² stands out in this many of the lowest bands.
_LOW_BANDS = 3


@dataclass(frozen=True, eq=False)
class Scene:
    """All that decides a DICF, but for how the cells move and for how long they are filmed.

    Attributes:
        frame: Rows and columns.
        k, modes: Of each ring.
        decay_k: The k at which each ring decays, which is higher in a thin focus.
        amplitude, noise: A and B of each ring.
        cells: The effective number in view, if they are few enough to matter.
        window: That of the DICF.
    """

    frame: tuple[int, int]
    pixel_size: float
    frame_interval: float
    k: np.ndarray
    modes: np.ndarray
    decay_k: np.ndarray
    amplitude: np.ndarray
    noise: np.ndarray
    cells: float | None
    window: str = DICFSettings.window

    @classmethod
    def of(cls, result: FitResult) -> "Scene":
        """Return the scene of a fit to one recorded movie, within the k that it used."""
        (curves,), (dicf,) = result.curves, result.dicfs
        assert dicf.recording and dicf.modes is not None and result.k_ranges[0]
        rings = (dicf.k >= result.k_ranges[0][0]) & (dicf.k <= result.k_ranges[0][1])
        k, added = dicf.k[rings], np.mean(curves.nodes**2, axis=1) - curves.k**2
        # In the logarithm, since A falls steeply.
        amplitude = np.log(np.maximum(curves.amplitude, np.ptp(curves.g, axis=1) / 2))
        return cls(
            dicf.recording.shape[1:],
            dicf.recording.pixel_size,
            dicf.recording.frame_interval,
            k,
            dicf.modes[rings],
            np.sqrt(k**2 + max(0.0, np.median(added[:_LOW_BANDS]))),
            np.exp(np.interp(k, curves.k, amplitude)),
            np.interp(k, curves.k, np.maximum(curves.noise, 0)),
            dicf.recording.cells,
            window_of(dicf),
        )

    def dicf(self, model: Model, values: Values, frames: int) -> DICF:
        """Return the mean DICF of such movies.

        The window costs independent modes and cells, and its other effects are taken as corrected.
        """
        lags, efficiency = log_spaced_lags(frames), window_efficiency(self.window)
        f = model.isf(self.decay_k, lags * self.frame_interval, values)
        g = self.amplitude[:, None] * (1 - f) + self.noise[:, None]
        return DICF(
            self.k,
            lags * self.frame_interval,
            g,
            name="the planned movie",
            modes=efficiency * self.modes,
            block_g=g[None],
            block_pairs=(frames - lags)[None],
            recording=Recording(
                (frames, *self.frame),
                self.pixel_size,
                self.frame_interval,
                self.cells and efficiency * self.cells,
            ),
            settings=DICFSettings(window="none"),
            source={"kind": EXPECTATION},
            power=self.amplitude + self.noise,
        )
