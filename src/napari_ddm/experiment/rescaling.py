"""A DICF under another calibration, which needs no new pass over the movie.

The engine works in pixels and frames, so g stays as it is while k, τ and the drift are rescaled.
"""

from collections.abc import Collection
from dataclasses import replace

from napari_ddm.dicf.checks.evidence import drift_warning
from napari_ddm.dicf.dicf import DICF
from napari_ddm.movie.movie import Movie


def rescaled(dicf: DICF, movie: Movie, withdrawn: Collection[str]) -> DICF:
    """Return `dicf` as if computed from `movie`, which differs from its own in calibration alone.

    `withdrawn` are the warnings of its own movie, whose place those of `movie` take. They and the
    drift's are found as equal to what their checks give, which holds for an old file's too.
    """
    old, settings = dicf.recording, dicf.settings
    assert old is not None and movie.pixel_size and movie.frame_interval
    length, time = movie.pixel_size / old.pixel_size, movie.frame_interval / old.frame_interval
    new = replace(old, pixel_size=movie.pixel_size, frame_interval=movie.frame_interval)
    redone = {}
    if old.drift is not None:
        drift = (old.drift[0] * length / time, old.drift[1] * length / time)
        new = replace(new, drift=drift)
        redone[drift_warning(dicf.name, old.drift)] = drift_warning(dicf.name, drift)
    if settings is not None and settings.k_range is not None:
        low, high = settings.k_range
        settings = replace(settings, k_range=(low / length, high / length))
    warnings = [*movie.warnings, *(each for each in dicf.warnings if each not in withdrawn)]
    return replace(
        dicf,
        k=dicf.k / length,
        tau=dicf.tau * time,
        recording=new,
        settings=settings,
        source=dicf.source | movie.source,
        warnings=tuple(redone.get(each, each) for each in warnings),
    )
