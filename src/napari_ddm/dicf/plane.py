"""The DICF at one lag before ring averaging, for looking at."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.compute import calibration, frame_ticks
from napari_ddm.dicf.engine.transform import Transform
from napari_ddm.dicf.pairs import partners
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.errors import DDMError, check_count
from napari_ddm.jobs import Job
from napari_ddm.movie.movie import Movie


@dataclass(frozen=True, eq=False)
class Plane:
    """g(ky, kx) at the lag `tau` (s), averaged over `pairs` frame pairs; k rises, in rad/µm."""

    ky: np.ndarray
    kx: np.ndarray
    g: np.ndarray
    tau: float
    pairs: int


def compute_plane(
    movie: Movie, lag: int, settings: DICFSettings, job: Job, most_pairs: int = 64
) -> Plane:
    """Return the two-dimensional DICF at `lag` frames, from pairs spread over the movie."""
    pixel_size, frame_interval = calibration(movie)
    earlier, later = partners(frame_ticks(movie), check_count("The lag (in frames)", lag))
    if len(earlier) == 0:
        raise DDMError(
            f"No two frames of {movie.name} are {lag} frames apart. Choose a shorter lag."
        )
    chosen = np.unique(np.linspace(0, len(earlier) - 1, most_pairs).astype(int))
    _, height, width = movie.shape
    columns, corner = width // 2 + 1, np.zeros((1, 2), np.int64)
    first_frame = movie.frames.read(0, 1)[0]
    transform = Transform(movie.name, first_frame, settings, corner, (height, width), columns)
    half = np.zeros((height, columns))
    modes = transform.locate(np.arange(half.size)).reshape(half.shape)
    for done, pair in enumerate(chosen):
        job.report(done / len(chosen), "Comparing frames")
        before, after = (
            transform(movie.frames.read(t, t + 1), t)[0][0, modes]
            for t in (earlier[pair], later[pair])
        )
        half += np.abs(after - before) ** 2
    mirrored = half[-np.arange(height)][:, width - columns : 0 : -1]
    return Plane(
        ky=2 * np.pi * np.fft.fftshift(np.fft.fftfreq(height, pixel_size * movie.pixel_aspect)),
        kx=2 * np.pi * np.fft.fftshift(np.fft.fftfreq(width, pixel_size)),
        g=np.fft.fftshift(np.hstack([half, mirrored])) / (len(chosen) * height * width),
        tau=lag * frame_interval,
        pairs=len(chosen),
    )
