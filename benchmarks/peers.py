"""Runs another DDM program in its own environment, through its public interface.

    PEER_PYTHON benchmarks/peers.py PEER FRAMES.npy JOB.npz OUT.npz

JOB.npz holds the lags and, if one is wanted, a window. OUT.npz gets the ring-averaged g, and the
seconds from frames in memory to g, after a warm-up on a small crop.
"""

import os
import sys
import time
from functools import partial

import numpy as np

PEERS = {"fastddm-fft": ">= 30", "fastddm-diff": ">= 30", "cddm-fft": "", "cddm-multitau": ">= 4"}


def with_fastddm(mode, frames, lags, window):
    """Return g (ring, lag) from the C++ core."""
    import fastddm

    plane = fastddm.ddm(frames, lags, core="cpp", mode=mode, window=window)
    rings, step = frames.shape[1] // 2, plane.kx[1] - plane.kx[0]
    edges = step * (0.5 + np.arange(rings + 1))
    return fastddm.azimuthal_average(plane, bins=list(edges), eval_err=False).data[1:]


def with_cddm(mode, frames, lags, window):
    """Return g (ring, lag), or for multi-tau its own log-spaced lags, in single precision."""
    os.environ.update(CDDM_DOUBLE_PRECISION="0", CDDM_TARGET_PARALLEL="1", CDDM_FASTMATH="1")
    from cddm import conf, core, fft, multitau, video

    conf.set_rfft2lib("pyfftw")  # threaded; along time, scipy is faster
    conf.set_fftlib("scipy")
    count, size = frames.shape[:2]
    spectra = fft.rfft2(video.multiply(video.fromarrays((frames,)), ((window,),) * count))
    if mode == "multitau":
        data, *_ = multitau.iacorr_multi(
            spectra, count=count, level_size=8, method="diff", binning=0, stats=True
        )
        parts = multitau.normalize_multi(data, *_, mode="diff")
        plane = multitau.log_merge(*parts)[1]
    else:
        (series,) = video.asarrays(spectra, count=count)
        data = core.acorr(series, n=int(max(lags)) + 1, method="fft", norm=core.NORM_STANDARD)
        plane = core.normalize(data, *core.stats(series), norm=core.NORM_STANDARD, mode="diff")
        plane = plane[..., lags]
    ring = np.rint(np.hypot(np.fft.fftfreq(size, 1 / size)[:, None], np.arange(size // 2 + 1)))
    ring = ring.astype(int).ravel()
    sums = [np.bincount(ring, lag) for lag in plane.reshape(len(ring), -1).T]
    return (np.array(sums) / np.bincount(ring)).T[1 : size // 2 + 1]


def main():
    peer, movie, job, out = sys.argv[1:]
    program, mode = peer.split("-")
    run = partial({"fastddm": with_fastddm, "cddm": with_cddm}[program], mode)
    frames, job = np.load(movie), np.load(job)
    run(frames[:64, :32, :32].copy(), [1, 2], np.ones((32, 32), np.float32))
    np.ones(8 * 10**9, np.uint8)  # as `measure.claim_memory` does for us
    start, busy = time.perf_counter(), time.process_time()
    g = run(frames, job["lags"].tolist(), job.get("window"))
    seconds = time.perf_counter() - start
    np.savez(out, g=g, seconds=seconds, cores=(time.process_time() - busy) / seconds)


if __name__ == "__main__":
    main()
