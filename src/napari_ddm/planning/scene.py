"""The DICF to expect of a sample under a microscope, for a movie of any length."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.settings import DICFSettings, log_spaced_lags
from napari_ddm.dicf.windows import window_efficiency
from napari_ddm.fitting.k_choice.decays import EXPECTATION
from napari_ddm.models.model import Model, Values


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
