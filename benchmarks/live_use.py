"""The running DICF's workload and, run as a script, the Live panel in a real window.

The window gets 100 frames of 512² a second from the simulator, on the same computer.
"""

import argparse
import gc
import os
import tempfile
import time

import numpy as np
import psutil
from measure import show

import napari_ddm as ddm

DICF_EVERY = 200


def feed(frames: np.ndarray, count: int, running: object = None, **settings: object) -> ddm.DICF:
    """Add `count` frames one by one, going through `frames` again and again."""
    running = running or ddm.LiveDICF(1.4, 0.01, **settings)
    for index in range(count):
        running.add(frames[index % len(frames)])
        if index % DICF_EVERY == DICF_EVERY - 1:
            dicf = running.dicf()
    return dicf


def resident_gb() -> float:
    """Return the memory that this process holds."""
    return psutil.Process().memory_info().rss / 1e9


def memory_while_feeding(frames: np.ndarray, counts: tuple[int, ...]) -> list[float]:
    """Return the GB that a running DICF has added to the process after each count of frames."""
    gc.collect()
    idle, running, used = resident_gb(), ddm.LiveDICF(1.4, 0.01), []
    for count in np.diff(counts, prepend=0):
        feed(frames, count, running)
        used.append(resident_gb() - idle)
    return used


def in_a_window(preset: str, seconds: float) -> None:
    """Press Start, halve the speed half way, and report what the window showed and when."""
    import napari
    from qtpy.QtCore import QEventLoop, QTimer

    from napari_ddm.gui.app import open_panel
    from napari_ddm.gui.live.choices import SIMULATOR
    from napari_ddm.gui.live.form import LiveForm

    def until(condition) -> None:
        while not condition():
            loop = QEventLoop()
            QTimer.singleShot(20, loop.quit)
            loop.exec()

    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    panel = open_panel(viewer)
    until(lambda: panel.docks and not panel.docks.warming.busy)
    sidebar = panel.docks.sidebar
    sidebar.measure.adding.others["live"].native.click()
    form, table = sidebar.findChild(LiveForm), panel.docks.results.views["live"].table
    form.choices.kind.value, form.choices.preset.value = SIMULATOR, preset

    def speed() -> float:
        return float(text.split("±")[0]) if "±" in (text := table.text(0, 0)) else np.nan

    start = time.perf_counter()
    form.start.native.click()
    until(lambda: speed() > 0)
    show("s from Start to the first speed", time.perf_counter() - start, "<= 5")
    live = form.live
    until(lambda: live.elapsed > seconds / 2)
    early, form.speed.value, halved = resident_gb(), form.speed.value / 2, time.perf_counter()
    until(lambda: abs(speed() / form.speed.value - 1) < 0.05)
    show(
        "windows until a halved speed shows, within 5%",
        (time.perf_counter() - halved) / live.last,
        "<= 2",
    )
    until(lambda: live.elapsed > seconds)
    steps = np.diff([reading.time for reading in live.readings])
    show("s between updates, median", np.median(steps), "about 1", f"longest {steps.max():.2f}")
    show("frames skipped", live.feed.skipped, "0", live.counts)
    show("memory at the end / half way", resident_gb() / early, "1", f"{resident_gb():.2f} GB")
    viewer.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--preset", default="e-coli")
    parser.add_argument("--seconds", type=float, default=30)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        os.environ["NAPARI_DDM_HOME"] = home
        in_a_window(args.preset, args.seconds)
