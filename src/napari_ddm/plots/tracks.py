"""The plots of tracks: the histogram of their speeds, and the paths themselves."""

import numpy as np

from napari_ddm.plots.palette import Palette
from napari_ddm.plots.sketch import CROSS, MEDIUM, SMALL, Sketch
from napari_ddm.tracking.tracks import Tracks

_FEWEST_BARS, _MOST_BARS = 6, 20
# More would be a tangle.
_MOST_ROWS, _MOST_IGNORED = 4000, 200


def speed_edges(tracks: Tracks) -> np.ndarray:
    """Return round, even edges from 0 that hold all but the very fastest of the cells."""
    speeds = tracks.speeds[np.isfinite(tracks.speeds)]
    swimmers = len(np.unique(tracks.cells[np.isfinite(tracks.speeds)]))
    top = float(np.quantile(speeds, 0.995))
    width = top / np.clip(2 * swimmers**0.5, _FEWEST_BARS, _MOST_BARS)
    decade = 10 ** np.floor(np.log10(width))
    width = decade * next(step for step in (1, 2, 2.5, 5, 10) if step * decade >= width)
    return width * np.arange(int(top // width) + 2)


def bars_of(tracks: Tracks) -> np.ndarray:
    """Return the bar of the histogram that each row of the tracks is in, or -1 if it is at rest."""
    edges = speed_edges(tracks)
    bars = np.minimum(np.nan_to_num(tracks.speeds, nan=-edges[1]) // edges[1], len(edges) - 2)
    return bars.astype(int)


def tracked_speeds(tracks: Tracks, palette: Palette, picked: int | None = None) -> Sketch | None:
    """Return the histogram of the swimming cells, each counted once per frame, if any swims."""
    if not (np.isfinite(tracks.speeds) & tracks.in_focus).any():
        return None
    edges, bars = speed_edges(tracks), bars_of(tracks)
    counts = np.bincount(bars[(bars >= 0) & tracks.in_focus], minlength=len(edges) - 1)
    sketch = Sketch("Speed (µm/s)", "% of motile cells", title="Tracked speeds")
    per_cent = 100 * counts / counts.sum()
    sketch.add("columns", edges, per_cent, palette.colour(0), faint=picked is not None)
    if picked is not None:
        sketch.add("columns", edges[picked : picked + 2], per_cent[[picked]], palette.colour(1))
    return sketch


def paths(tracks: Tracks, palette: Palette) -> Sketch:
    """Return the swimmers' first tracks, the cells at rest, and what was ignored."""
    scale = np.array([tracks.pixel_aspect, 1]) * tracks.pixel_size
    height, width = scale * tracks.shape
    sketch = Sketch("x (µm)", "y (µm)", title="Tracks", like_image=True)
    sketch.x_limits, sketch.y_limits = (0, width), (0, height)
    early = tracks.frames <= np.quantile(tracks.frames, min(_MOST_ROWS / len(tracks.data), 1))
    swims = early & np.isfinite(tracks.speeds)
    breaks = np.flatnonzero(np.diff(tracks.cells[swims]) | (np.diff(np.flatnonzero(swims)) > 1)) + 1
    y, x = np.insert(tracks.data[swims, 2:] * scale, breaks, np.nan, axis=0).T
    sketch.add("line", x, y, palette.colour(1), "motile")
    rests = np.flatnonzero(early & ~swims)
    y, x = (tracks.data[rests[np.unique(tracks.cells[rests], return_index=True)[1]], 2:] * scale).T
    sketch.add("dots", x, y, palette.colour(0), "still", size=MEDIUM, hollow=True)
    y, x = (tracks.ignored[:_MOST_IGNORED] * scale).T
    sketch.add("dots", x, y, palette.grey, "ignored", size=SMALL, shape=CROSS)
    return sketch
