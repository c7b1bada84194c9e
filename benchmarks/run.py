"""Speed and memory, as ratios measured in one run. See docs/performance.md."""

import argparse
import math
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from pathlib import Path
from statistics import median

import numpy as np
import scipy.fft
from live_use import feed, memory_while_feeding
from measure import claim_memory, in_own_process, medians, show, show_ratio, write_tiff
from peers import PEERS

import napari_ddm as ddm
from napari_ddm.dicf.settings import log_spaced_lags
from napari_ddm.dicf.windows import window_profile
from napari_ddm.jobs import Job, default_threads
from napari_ddm.models.presets import PRESETS
from napari_ddm.scans.parts import tile_dicfs, window_dicfs

FRAMES, SIZE, THREADS = 2000, 512, 2
PARTS = ("dicf", "parts", "live", "memory", "fit", "presets", "start", "cameras")
PARTS += ("scaling", "large", "peers")
# Frames and side. The last three exceed the memory budget, and use a scratch file.
SIZES = ((2000, 128), (500, 1024), (125, 2048), (4000, 512), (2000, 1024), (500, 2048))
# Widths and heights of sensors that have a large prime factor.
CAMERAS = ((659, 494), (782, 582), (719, 541), (1292, 964), (1388, 1038), (1626, 1236))
MODELS = ("run-tumble-intrinsic", "run-tumble-population")
DISCOVERY = """
import sys, npe2
before = set(sys.modules)
npe2.PluginManifest.from_distribution("napari-ddm")
import napari_ddm
print(sum(name in set(sys.modules) - before for name in ("numba", "scipy", "qtpy")))
"""


def draw_all(movie: ddm.Movie, out: np.ndarray | None = None) -> None:
    """Draw every frame of a simulation on `THREADS` threads, into `out` if given."""

    def draw(start: int) -> None:
        frames = movie.frames.read(start, min(start + 16, movie.shape[0]))
        if out is not None:
            out[start : start + 16] = frames

    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(draw, range(0, movie.shape[0], 16)))


def dicf_of(source: np.ndarray | Path, threads: int = THREADS, **settings: object) -> ddm.DICF:
    """Do the standard job: all rings, about 50 lags, the default window."""
    return ddm.compute_dicf(ddm.open_movie(source, 1.4, 0.01), threads=threads, **settings)


class Benchmarks:
    """Each of `PARTS` is a method."""

    def __init__(self, folder: Path, args: argparse.Namespace) -> None:
        self.folder, self.repeats = folder, args.repeats
        self.peer_python, self.chosen_peers = args.peer_python, args.peers
        self.frames = np.empty((FRAMES, SIZE, SIZE), np.uint16)
        draw_all(ddm.simulate(frames=FRAMES), self.frames)
        self.standard = partial(dicf_of, self.frames)
        self.standard()

    @cached_property
    def tiff(self) -> Path:
        """The standard movie as a file."""
        write_tiff(self.folder / "standard.tif", self.frames, FRAMES)
        return self.folder / "standard.tif"

    @cached_property
    def ffts(self) -> dict[str, Callable[[], object]]:
        """Ways to scipy's spatial FFT of every frame; the fastest of them is the floor."""
        floats = self.frames.astype(np.float32)

        def transform(batch: int) -> None:
            for start in range(0, FRAMES, batch):
                scipy.fft.rfft2(floats[start : start + batch], workers=THREADS)

        def transform_in_threads() -> None:
            with ThreadPoolExecutor(THREADS) as pool:
                list(pool.map(lambda frame: scipy.fft.rfft2(frame).shape, floats))

        ffts = {f"fft {batch}": partial(transform, batch) for batch in (4, 16)}
        return ffts | {"fft threads": transform_in_threads}

    def dicf(self) -> None:
        """The DICF, and a whole command in a new process, against the spatial FFTs alone."""

        def analyze() -> None:  # the README's command
            self._analyze("--preset", "e-coli", "--out", tempfile.mkdtemp(dir=self.folder))

        analyze()
        t = medians(self.ffts | {"dicf": self.standard, "analyze": analyze}, self.repeats)
        floor = min(t[name] for name in self.ffts)
        show_ratio("DICF / rfft2 of every frame", t["dicf"], floor, "<= 1.5")
        show_ratio("`analyze --preset e-coli` / rfft2 of every frame", t["analyze"], floor, "<= 4")

    def _analyze(self, *flags: str, **environment: str) -> None:
        command = [sys.executable, "-m", "napari_ddm", "analyze", str(self.tiff), *flags]
        command += ["--pixel-size", "1.4", "--fps", "100"]
        subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)

    def parts(self) -> None:
        """Other forms of the DICF against the standard one."""
        movie, settings = ddm.open_movie(self.frames, 1.4, 0.01), ddm.DICFSettings(threads=THREADS)
        others = {
            "dicf": self.standard,
            "tiff": partial(dicf_of, self.tiff),
            "one thread": partial(dicf_of, self.frames, 1),
            "simulate": lambda: draw_all(ddm.simulate(frames=FRAMES)),
            "windows": partial(window_dicfs, movie, 250, 250, settings, Job()),
            "tiles 128": partial(tile_dicfs, movie, 128, 128, settings, Job()),
            "tiles 64": partial(tile_dicfs, movie, 64, 64, settings, Job()),
        }
        t = medians(others, self.repeats)
        idle = medians({"": self.standard}, self.repeats, before=partial(time.sleep, 5))[""]
        show_ratio("DICF after 5 s idle / with memory at hand", idle, t["dicf"])
        show_ratio("DICF from a TIFF / from memory", t["tiff"], t["dicf"], "<= 1.3")
        show_ratio("DICF on 1 thread / on 2", t["one thread"], t["dicf"], ">= 1.7")
        show_ratio("simulation of 30,000 cells / DICF", t["simulate"], t["dicf"], "<= 1.5")
        show_ratio("8 windows / DICF", t["windows"], t["dicf"], "<= 1.5")
        show_ratio("16 tiles / DICF", t["tiles 128"], t["dicf"], "<= 1.5")
        show_ratio("64 tiles / DICF", t["tiles 64"], t["dicf"], "<= 1.5")

    def live(self) -> None:
        """The movie fed frame by frame, with 50 lags up to 500 and a DICF every 200 frames."""
        settings = {"lags": log_spaced_lags(1000), "threads": THREADS}
        jobs = {
            "everything": partial(feed, self.frames, FRAMES, **settings),
            "the last 10 s": partial(feed, self.frames, FRAMES, last=10, **settings),
        }
        t = medians(jobs | {"": partial(dicf_of, self.frames, **settings)}, self.repeats)
        for name in jobs:
            show_ratio(f"running DICF of {name} / offline DICF", t[name], t[""], "<= 3")
        ratio = jobs["everything"]().g / dicf_of(self.frames, **settings).g
        show("worst difference from the offline g, in 1e-6", 1e6 * abs(ratio - 1).max(), "<= 100")

    def memory(self) -> None:
        """Peak memory beyond the idle process, with the movie left in its file."""
        for label, settings, target in (
            ("default budget", {}, "<= 1.7"),
            ("budget of 0.5 GB", {"memory_gb": 0.5}, "<= 0.5"),
            ("16 tiles, default budget", {"tile": 128}, "<= 2"),
        ):
            used = in_own_process(self.tiff, threads=THREADS, **settings)
            detail = f"process {used['peak']:.2f} GB, {used['seconds']:.2f} s"
            show(f"peak GB, {label}", used["peak"] - used["idle"], target, detail)
        early, late = memory_while_feeding(self.frames, (5_000, 50_000))
        detail = f"{late:.3f} GB / {early:.3f} GB"
        show("running DICF: memory after 50,000 frames / after 5,000", late / early, "1", detail)

    def fit(self) -> None:
        """Fits of both magnifications, with all starts and errors."""
        for model in MODELS:
            dicfs = [
                ddm.compute_dicf(ddm.simulate(model, magnification=m)) for m in ("low", "high")
            ]
            bands = len(ddm.fit(dicfs, model).k)
            t = medians(
                {"fit": partial(ddm.fit, dicfs, model), "dicf": self.standard}, self.repeats
            )
            t |= medians({"simplex": partial(ddm.fit, dicfs, model, method="nelder-mead")}, 1)
            show_ratio(f"fit of {bands} bands, {model} / DICF", t["fit"], t["dicf"], "<= 1.5")
            show_ratio(f"Nelder-Mead / default fit, {model}", t["simplex"], t["fit"], ">= 20")

    def presets(self) -> None:
        """Each preset's fit with its ranges, on its own cells in a standard movie."""
        for preset in PRESETS:
            dicf = ddm.compute_dicf(ddm.simulate(preset=preset, frames=FRAMES))
            fit = partial(ddm.fit, dicf, preset=preset)
            fit()
            t = medians(self.ffts | {"fit": fit}, self.repeats)
            floor = min(t[name] for name in self.ffts)
            show_ratio(f"fit of {preset} / rfft2 of every frame", t["fit"], floor, "<= 3")

    def start(self) -> None:
        """A whole command in a new process, before and after numba has cached its code."""
        heavy = subprocess.check_output([sys.executable, "-c", DISCOVERY])
        show("of numba, scipy and Qt, loaded by plugin discovery", int(heavy), "0")
        _ = self.tiff  # or writing it would count towards the first time
        for number, flags in enumerate(((), ("--preset", "e-coli"))):
            cache = str(self.folder / f"cache{number}")
            analyze = partial(self._analyze, *flags, NUMBA_CACHE_DIR=cache)
            first, later = (medians({"": analyze}, repeats)[""] for repeats in (1, self.repeats))
            command = " ".join(("analyze", *flags))
            show_ratio(f"`{command}`, the first time ever / later", first, later, "<= 2")

    def cameras(self) -> None:
        """The DICF of awkward frame sizes, per pixel, in movies as large as the standard one."""
        for shape in (shape for size in CAMERAS for shape in (size[::-1], size)):
            count = self.frames.size // math.prod(shape)
            added = [(0, 0), *((0, max(side - SIZE, 0)) for side in shape)]
            frames = np.pad(self.frames[:count, : shape[0], : shape[1]], added, "wrap")
            t = medians({"other": partial(dicf_of, frames), "dicf": self.standard}, self.repeats)
            ratio = t["other"] / frames.size / (t["dicf"] / self.frames.size)
            label = f"time per pixel, {count} frames of {shape[1]}×{shape[0]} / standard"
            show(label, ratio, "<= 2", f"{t['other']:.2f} s")

    def scaling(self) -> None:
        """The DICF of other lengths and frame sizes, per pixel, against the standard one."""
        for count, size in SIZES:
            frames = self.frames[:, :size, :size]
            if size > SIZE:
                frames = np.tile(self.frames[:count], (1, size // SIZE, size // SIZE))
            frames = np.ascontiguousarray(frames[np.arange(count) % FRAMES])
            work = frames.size / self.frames.size
            # The scratch file's pages need memory too.
            claim = partial(claim_memory, 2 * math.ceil(work))
            jobs = {"other": partial(dicf_of, frames), "dicf": self.standard}
            t = medians(jobs, self.repeats, claim)
            label = f"time per pixel, {count} frames of {size}² / standard"
            show(label, t["other"] / t["dicf"] / work, "<= 1.4", f"{t['other']:.2f} s")

    def large(self) -> None:
        """A 10 GB TIFF on the default budget."""
        path = self.folder / "large.tif"
        write_tiff(path, self.frames, 10 * FRAMES)
        runs = [
            [in_own_process(each, threads=THREADS) for each in (path, self.tiff)] for _ in range(3)
        ]
        long, short = (median(pair[side]["seconds"] for pair in runs) for side in (0, 1))
        show_ratio("20,000 frames / 2,000, both from TIFF", long, short, "<= 15")
        show("peak GB of the process, 20,000 frames", max(p[0]["peak"] for p in runs), "<= 2.5")
        path.unlink()

    def peers(self) -> None:
        """Other programs on the standard job, and fastddm's g on the real bead frames."""
        if self.peer_python is None:
            print("The peers are skipped: give --peer-python.")
            return
        profile = window_profile("tukey", SIZE)
        job = {"lags": log_spaced_lags(FRAMES), "window": np.outer(profile, profile)}
        for peer in self.chosen_peers:
            ours = medians({"": self.standard}, self.repeats)[""]
            run = self._peer(peer, self.frames, job)
            show_ratio(
                f"{peer} (busy on {run['cores']:.1f} cores) / ours",
                run["seconds"],
                ours,
                PEERS[peer],
            )
        beads = Path(
            os.environ.get("NAPARI_DDM_TEST_DATA", "../shared/data"), "confocal-beads/frames"
        )
        if beads.is_dir():
            frames = np.asarray(ddm.open_movie(beads).data)
            lags = log_spaced_lags(len(frames))
            ratio = (
                self._peer("fastddm-fft", frames, {"lags": lags})["g"]
                / dicf_of(frames, window="none").g
            )
            worst = np.abs(ratio / np.median(ratio) - 1).max()
            show("beads: worst difference from fastddm's g, in 1e-6", 1e6 * worst, "<= 1000")

    def _peer(self, peer: str, frames: np.ndarray, job: dict[str, np.ndarray]) -> dict:
        files = [self.folder / name for name in ("frames.npy", "job.npz", "out.npz")]
        np.save(files[0], frames)
        np.savez(files[1], **job)
        script = Path(__file__).with_name("peers.py")
        subprocess.run([self.peer_python, "-W", "ignore", script, peer, *files], check=True)
        return dict(np.load(files[2]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--peer-python", help="the Python that has fastddm and cddm")
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=list(PEERS))
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print(f"{platform.platform()}, {default_threads()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as folder:
        benchmarks = Benchmarks(Path(folder), args)
        for part in args.parts or PARTS:
            getattr(benchmarks, part)()


if __name__ == "__main__":
    main()
