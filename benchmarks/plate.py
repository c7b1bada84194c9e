"""Time and memory per sample for one file of 24 wells: with 10 bursts each, and with one.

    python benchmarks/plate.py [--frames 250] [--size 96] [--format ome.tif|zarr]

Each plate goes through `napari-ddm batch` in a process of its own, after a warm-up. The exit code
is 1 if the long one costs over a third more per sample.
"""

import argparse
import contextlib
import io
import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
import zarr
from measure import show, show_ratio

import napari_ddm as ddm
from napari_ddm.cli import main as command

WELLS = [f"{row}{column}" for row in "ABCD" for column in range(1, 7)]
MOST = 4 / 3


def write_plate(path: Path, bursts: int, frames: int, size: int, wells: int = len(WELLS)) -> Path:
    """Write the same swimmers into every burst, with a well every 10 s and a round every 5 min."""
    movie = ddm.simulate("swimmers", size=size, frames=frames, background=2000, bit_depth=16)
    pixels = np.tile(np.asarray(movie.data), (bursts, 1, 1))
    own = (300 * np.arange(bursts)[:, None] + 0.01 * np.arange(frames)).ravel()
    times = {well: (own + 10 * number).tolist() for number, well in enumerate(WELLS[:wells])}
    if path.suffix == ".zarr":
        _write_zarr(path, pixels, times)
        return path
    with tifffile.TiffWriter(path, bigtiff=True) as file:
        for well, seconds in times.items():
            file.write(pixels, metadata={"axes": "TYX", "Name": well, "Plane": {"DeltaT": seconds}})
    return path


def _write_zarr(path: Path, pixels: np.ndarray, times: dict[str, list[float]]) -> None:
    root = zarr.open_group(path, mode="w")
    for well, seconds in times.items():
        group = root.create_group(f"{well[0]}/{well[1:]}", attributes={"ome": {"well": {}}})
        frames = [{"delta_t": each, "storage_index": [i]} for i, each in enumerate(seconds)]
        image = {"multiscales": [{"axes": ["t", "y", "x"], "datasets": [{"path": "0"}]}]}
        field = group.create_group(
            "0", attributes={"ome": image, "ome_writers": {"frame_metadata": frames}}
        )
        field.create_array("0", data=pixels, chunks=(25, *pixels.shape[1:]), compressors=None)


def _batch(plate: Path) -> int:
    flags = ["--model", "swimmers", "--pixel-size", "1.4", "--json", "--out", f"{plate}-out"]
    with (
        contextlib.redirect_stdout(out := io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        command(["batch", str(plate), *flags])
    return sum(each["status"] == "done" for each in json.loads(out.getvalue())["samples"])


def _measure_here(warm_up: Path, plate: Path) -> None:
    _batch(warm_up)
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.05):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    count = _batch(plate)
    taken = time.perf_counter() - start
    done.set()
    print(json.dumps([count, taken, sizes[0] / 1e6, max(sizes) / 1e6]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=250)
    parser.add_argument("--size", type=int, default=96)
    parser.add_argument("--format", default="ome.tif", choices=("ome.tif", "zarr"))
    args, runs = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for bursts in (1, 10):
            plate, small = (Path(folder, f"{name}{bursts}.{args.format}") for name in "ps")
            write_plate(plate, bursts, args.frames, args.size)
            write_plate(small, 2, args.frames, args.size, wells=2)
            output = subprocess.check_output([sys.executable, __file__, "here", small, plate])
            runs.append(json.loads(output))
    (few, short, idle, low), (many, long, rest, high) = runs
    show("Samples measured", many, "240", f"and {few} of 24")
    show_ratio("Time per sample, 240 ÷ 24", long / many, short / few, f"≤ {MOST:.2f}")
    added = ((high - rest) / many, (low - idle) / few)
    show(
        "Memory added per sample, 240 ÷ 24",
        added[0] / added[1],
        f"≤ {MOST:.2f}",
        "{:.2f} MB / {:.2f} MB".format(*added),
    )
    show("Peak memory of the process, 240 ÷ 24", high / low, "", f"{high:.0f} MB / {low:.0f} MB")
    return int(many != 240 or max(long / many / (short / few), added[0] / added[1]) > MOST)


if __name__ == "__main__":
    sys.exit(_measure_here(*map(Path, sys.argv[2:])) if sys.argv[1:2] == ["here"] else main())
