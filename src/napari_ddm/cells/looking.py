"""What a few frames show of the cells: whether they are seen singly, their size and number."""

import numpy as np

from napari_ddm.cells.finder import Finder, grown, learn
from napari_ddm.cells.likeness import SURE, looks
from napari_ddm.cells.scale import Scale, deviation, middle, scale_of
from napari_ddm.cells.sighting import CROWDED, FAINT, OUTSHONE, SHORT, STILL, Sighting

_FEWEST_PAIRS, _SMALLEST_SIDE = 4, 32
# So many merged pixels hold hundreds of cells, or else so few that looking at all is quick.
_PIXELS_TO_SEE = 1024**2
# The excess kurtosis of a crowd falls as 1 / its density. Below this, over a quarter of the cells
# touch another.
_LEAST_KURTOSIS = 10.0
# With less contrast, in deviations of the noise, a cell is often missed or made up.
_LEAST_CONTRAST = 5.5
# The objects must account for this share of the change between frames, where that shows at all.
_LEAST_OF_CHANGE, _CHANGE_SHOWS = 0.1, 1.2
# Frames that lie this share of the movie apart show which cells stay.
_LATER = 0.6
# The outline of a filtered cell is as wide as this many of its standard deviations.
_WIDTH_OF_SPOT = 2.6


def finder_for(samples: np.ndarray, pixels: float, length: float = 0.0) -> Finder | str:
    """Return what finds the cells in pairs of neighbouring frames, or the obstacle to that.

    It looks at so many merged `pixels` at most. A cell's `length`, if given, says what to look for.
    """
    if len(samples) < _FEWEST_PAIRS or min(samples.shape[2:]) < _SMALLEST_SIDE:
        return SHORT
    # Three frames turn most movies down, and the others then get a closer look.
    for frames in (samples[:: (len(samples) - 1) // 2, 0], samples[:, 0]):
        if (scale := scale_of(frames, length)) is None:
            return STILL
        if obstacle := _obstacle(scale, samples[len(samples) // 2]):
            return obstacle
    assert scale is not None
    finder = learn(samples, scale, pixels, length)
    if finder is None or finder.typical < _LEAST_CONTRAST * finder.noise:
        return FAINT
    return finder if _accounts_for_the_change(finder, samples) else OUTSHONE


def _obstacle(scale: Scale, pair: np.ndarray) -> str:
    first, second = middle(pair, scale.band)
    noise = deviation(scale.band.of_binned(second - first))
    signal = max(1 - noise**2 / scale.variance, 0)
    if scale.excess_kurtosis < _LEAST_KURTOSIS * signal**2:
        return CROWDED if signal > 1 / 4 else FAINT
    return "" if scale.stands_out else FAINT


def _accounts_for_the_change(finder: Finder, samples: np.ndarray) -> bool:
    """Return whether what moves is what was found, and not a crowd behind a few bright clumps."""
    within = between = noise = 0.0
    for first, pair in zip(finder.frames[::2], samples[::2], strict=True):
        raws = finder.raw(pair)
        second = finder.cleaned(raws[1])
        near = grown(grown(np.maximum(first, second) > finder.level))
        change = ((second - first) / finder.gain) ** 2
        # A chequerboard of pixels shows the camera's noise, and hardly any cell.
        raw = raws[1] - raws[0]
        white = np.mean(np.diff(np.diff(raw, axis=0), axis=1) ** 2) / 4 * finder.band.noise_gain**2
        within += float(np.sum(change[near] - white))
        between += float(np.sum(change[~near]))
        noise += float(white) * np.count_nonzero(~near)
    return between < _CHANGE_SHOWS * noise or within > _LEAST_OF_CHANGE * (within + between - noise)


def sight(samples: np.ndarray, frames: int) -> Sighting:
    """Return what pairs of neighbouring frames show, evenly spread over so many `frames`."""
    if isinstance(finder := finder_for(samples, _PIXELS_TO_SEE), str):
        return Sighting(finder)
    band, (length, width), last = finder.band, finder.size, len(samples) - 1
    cells, counted, lags, (now, later, unsure) = [], [], [], np.zeros(3)
    for place, (image, pair) in enumerate(zip(finder.frames, samples, strict=True)):
        blobs = finder.in_cleaned(image, finder.raw(pair[0]))
        cells.append(np.count_nonzero(is_cell := finder.resemble(blobs)))
        others = [each for each in range(last + 1) if abs(each - place) >= _LATER * last]
        if not others:
            continue
        blobs = blobs[is_cell & finder.in_the_clear(blobs.places)]
        y, x = np.rint(blobs.places).astype(int).T
        # Cells that pass by add nothing on average, so this holds however many there are.
        stays = finder.frames[:, y, x][others].mean(axis=0)
        is_odd = finder.likeness.unlikeness(looks(blobs), finder.noise / finder.typical) > SURE
        now, later, unsure = (
            now + image[y, x].sum(),
            later + stays.sum(),
            unsure + stays[is_odd].sum(),
        )
        counted.append(len(blobs))
        lags.append(np.mean(np.abs(np.subtract(others, place))) / last * (frames - 2))
    # Noise adds to whatever is picked as a peak.
    now -= sum(counted) * 2 * finder.noise**2 / finder.typical
    return Sighting(
        is_dark=bool(finder.gain.flat[0] < 0),
        length=band.unblurred(length),
        width=band.unblurred(width),
        cells=float(np.mean(cells)) / finder.share_of(samples.shape),
        counted=float(np.mean(counted)),
        clutter=min(finder.clutter, 1.0),
        staying=float(np.clip(later / now, 0, 1)) if now > 0 else 0.0,
        lag=float(np.mean(lags)),
        spot=length * width * (band.binning / _WIDTH_OF_SPOT) ** 2,
        unsure=float(max(unsure / now, 0)) if now > 0 else 0.0,
    )
