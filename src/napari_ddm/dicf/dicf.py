"""The `DICF` type."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from napari_ddm import __version__
from napari_ddm.cells.sighting import Sighting
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.displayable import Displayable
from napari_ddm.errors import DDMError
from napari_ddm.messages.warning import NamedWarning, as_named


@dataclass(frozen=True)
class Recording:
    """What a DICF remembers of its movie.

    Attributes:
        shape: Frames, rows and columns.
        pixel_size: µm.
        frame_interval: s.
        cells: The effective number of cells in view, estimated from the images; None where there
            are too many to tell.
        drift: The common velocity (y, x) in µm/s, where one was detected; fits allow for it.
        lossy: The name of the lossy compression that the frames went through, if any.
        seen: What a few frames showed of single cells.
    """

    shape: tuple[int, int, int]
    pixel_size: float
    frame_interval: float
    cells: float | None = None
    drift: tuple[float, float] | None = None
    lossy: str | None = None
    seen: Sighting | None = None


@dataclass(frozen=True, eq=False, repr=False)
class DICF(Displayable):
    """g(k, τ) = ⟨|Î(t + τ) − Î(t)|²⟩ / pixels, averaged over frame pairs and a ring's modes.

    Only `k`, `tau` and `g` are needed for a DICF from another program.

    Attributes:
        k: Rising wave numbers in rad/µm.
        tau: Rising lags in s.
        g: Shape (k, tau), in squared pixel values.
        name: What messages and plots call it.
        modes: Fourier modes per ring.
        block_g: g of each stretch of the movie, (block, k, tau); 0 where a block has no pair.
        block_pairs: Frame pairs behind `block_g`, (block, tau).
        recording: Shape and calibration of the movie.
        settings: How it was computed.
        source: Where the movie came from, as in `Movie.source`.
        truth: For a simulation, the parameters that its cells follow.
        warnings: Sentences about the movie that a user should read.
        power: 2⟨|Î|²⟩ / pixels of each ring: the g of frames that have nothing in common.
        frame_times: If any frames were found spoiled, each frame's time in frame intervals, with
            NaN for those.
        version: Of the napari-ddm that computed it.
    """

    k: np.ndarray
    tau: np.ndarray
    g: np.ndarray
    _: KW_ONLY
    name: str = "DICF"
    modes: np.ndarray | None = None
    block_g: np.ndarray | None = None
    block_pairs: np.ndarray | None = None
    recording: Recording | None = None
    settings: DICFSettings | None = None
    source: dict[str, Any] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    warnings: tuple[NamedWarning, ...] = ()
    power: np.ndarray | None = None
    frame_times: np.ndarray | None = None
    version: str = __version__

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(as_named(self.warnings)))
        for name in ("k", "tau", "g"):
            try:
                values = np.array(getattr(self, name), dtype=float)
            except (TypeError, ValueError):
                raise DDMError(f"{name} of {self.name} is no array of numbers. Give one.") from None
            object.__setattr__(self, name, values)
        for name, axis in (("k", self.k), ("tau", self.tau)):
            rising = axis.ndim == 1 and axis.size and (np.diff(axis) > 0).all()
            if not (rising and np.isfinite(axis).all() and axis[0] >= 0):
                raise DDMError(
                    f"{name} of {self.name} must be a list of finite values that rise from 0 or "
                    "above. Sort it, with g, and remove repeated values."
                )
        if self.g.shape != (len(self.k), len(self.tau)):
            raise DDMError(
                f"g of {self.name} has shape {self.g.shape}, but there are {len(self.k)} values of "
                f"k and {len(self.tau)} of tau. Give g with one row per k and one column per tau."
            )
        if self.modes is not None:
            object.__setattr__(self, "modes", np.asarray(self.modes))
            if np.shape(self.modes) != self.k.shape or not np.all(self.modes > 0):
                raise DDMError(f"modes of {self.name} must hold one count above 0 for each k.")
        if not np.isfinite(self.g).all():
            ring, lag = np.argwhere(~np.isfinite(self.g))[0]
            raise DDMError(
                f"g of {self.name} is not a number at k = {self.k[ring]:g} rad/µm, "
                f"τ = {self.tau[lag]:g} s. Remove that k or that lag."
            )

    def __repr__(self) -> str:
        return (
            f"<DICF {self.name!r}: {len(self.k)} k from {self.k[0]:.3g} to {self.k[-1]:.3g} "
            f"rad/µm, {len(self.tau)} lags from {self.tau[0]:.3g} to {self.tau[-1]:.3g} s>"
        )
