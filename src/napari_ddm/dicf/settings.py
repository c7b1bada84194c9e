"""What a user can choose about a DICF."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import psutil

from napari_ddm.dicf.windows import WINDOWS
from napari_ddm.errors import DDMError, check_choice, check_count, check_number, check_range
from napari_ddm.settings import declare, documented, settings_of

MIN_FRAMES = 2


@documented
@dataclass(frozen=True)
class DICFSettings:
    """The keyword arguments of `compute_dicf`."""

    lags: tuple[int, ...] | None = declare(
        None,
        "Lags",
        "The lags to compute. By default about 50, log-spaced up to half the movie. Time grows "
        "with their number.",
        "counts",
        unit="frames",
        blank="automatic",
    )
    window: str = declare(
        WINDOWS[0],
        "Window",
        "Fades the frame's edge. Without one, cells that cross it spoil high k.",
        "choice",
        choices=WINDOWS,
    )
    k_range: tuple[float, float] | None = declare(
        None,
        "k",
        "Compute only the rings within this range, which saves time and memory.",
        "range",
        unit="rad/µm",
        blank="all",
        flag="--dicf-k-range",
    )
    correct_brightness: bool = declare(
        False,
        "Correct flicker and bleaching",
        "Scale every frame to the same mean brightness.",
        "switch",
    )
    memory_gb: float | None = declare(
        None,
        "Memory",
        "Working memory: by default 2 GB, or less on a small or busy computer. The rest goes to a "
        "scratch file, and the result is the same.",
        unit="GB",
        blank="automatic",
        flag="--memory",
    )
    scratch: str | None = declare(
        None,
        "Scratch folder",
        "For what exceeds the memory: up to 3.2 bytes per pixel of the movie. Choose a fast disk.",
        "text",
        blank="temporary",
    )
    threads: int | None = declare(
        None, "Threads", "How many cores to use.", "count", blank="all, up to 16"
    )
    mask_axes: bool = declare(
        False,
        "Leave out the k axes",
        "Leave out the modes with kx = 0 or ky = 0, where scan lines and the noise of whole rows "
        "or columns show.",
        "switch",
    )

    def __post_init__(self) -> None:
        check_choice("window", self.window, WINDOWS)
        for name in ("correct_brightness", "mask_axes"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise DDMError(f"{name} is {getattr(self, name)!r}. Give true or false.")
        if self.lags is not None:
            if not isinstance(self.lags, Collection) or len(self.lags) == 0:
                raise DDMError(
                    f"lags is {self.lags!r}. Give a list of lags in frames, as [1, 2, 5]."
                )
            lags = {check_count("A lag (in frames)", lag) for lag in self.lags}
            object.__setattr__(self, "lags", tuple(sorted(lags)))
        if self.k_range is not None:
            object.__setattr__(self, "k_range", check_range("k", self.k_range))
        if self.memory_gb is not None:
            check_number("memory_gb", self.memory_gb, above=True)
        if self.scratch is not None:
            object.__setattr__(self, "scratch", str(self.scratch))
        if self.threads is not None:
            object.__setattr__(self, "threads", check_count("threads", self.threads, 1, 1024))

    @property
    def budget(self) -> int:
        """The working memory in bytes."""
        if self.memory_gb is not None:
            return int(self.memory_gb * 1e9)
        memory = psutil.virtual_memory()
        return int(max(2e8, min(2e9, memory.total / 4, memory.available / 2)))


DICF_SETTINGS = settings_of(DICFSettings)


def log_spaced_lags(span: int, count: int = 50) -> np.ndarray:
    """Return up to `count` distinct lags from 1 to half of `span` ticks, evenly spread in log τ."""
    longest = max(1, span // 2)
    if longest <= count:
        return np.arange(1, longest + 1)
    lags = [1]
    for left in range(count - 1, 0, -1):
        ratio = (longest / lags[-1]) ** (1 / left)
        lags.append(max(lags[-1] + 1, round(lags[-1] * ratio)))
    return np.array(lags)
