"""How responsive the panels are: event-loop stalls, Cancel, and the redraw after an edit.

    python benchmarks/gui.py [--frames 2000] [--size 512]

Without a screen, put `xvfb-run -a` in front. numba gets an empty cache, so the first simulation,
DICF and fit include their compilation. Each time is given with its ratio to the limit, and the
exit code is 1 if any is over it. Run it on an idle computer: a stall far above the CPU time below
it was spent waiting for a core or for the GIL.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

STALL_MS, CANCEL_MS, REDRAW_MS = 200, 1000, 100


class Clock:
    """Runs the event loop, and notes the longest time that a 2 ms timer had to wait."""

    def __init__(self) -> None:
        self.longest = self.busiest = 0.0

    def run(self, done: Callable[[], bool], first: Callable[[], object] = lambda: None) -> float:
        """Call `first` from the event loop, and return the milliseconds until `done`."""
        from qtpy.QtCore import QEventLoop, Qt, QTimer

        loop, timer = QEventLoop(), QTimer()
        start = last = time.perf_counter()
        waiting, cpu = [first], time.thread_time()

        def tick() -> None:
            nonlocal last, cpu
            if waiting:
                waiting.pop()()
            now = time.perf_counter()
            self.longest, last = max(self.longest, 1e3 * (now - last)), now
            used = time.thread_time()
            self.busiest, cpu = max(self.busiest, 1e3 * (used - cpu)), used
            if done():
                loop.quit()

        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(tick)
        timer.start(2)
        loop.exec()
        timer.stop()
        return 1e3 * (last - start)

    def rest(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        self.run(lambda: time.perf_counter() > end)


def measure(frames: int, size: int) -> list[tuple[str, float, float]]:
    """Return (what, milliseconds, limit) for each measurement."""
    import napari

    from napari_ddm.gui.app import open_panel
    from napari_ddm.gui.workers.runner import RUNNING

    viewer, clock, rows = napari.Viewer(), Clock(), []
    viewer.window.resize(1366, 768)
    panel = open_panel(viewer)
    clock.run(lambda: panel.bench is not None)
    clock.rest(0.3)
    bench = panel.bench
    controls, jobs = bench.controls, bench.context.jobs
    controls.simulation.frames.value, controls.simulation.side.value = frames, size
    stages = {"simulation": controls.simulation, "DICF": controls.dicf, "fit": controls.fit}

    def cancel(form: Any) -> tuple[float, Any]:
        clock.run(lambda: True, form.run.native.click)
        task = jobs.task
        clock.rest(0.15)
        free = clock.run(lambda: form.run.enabled, controls.status.cancel.native.click)
        return free, task

    rows.append(
        ("Cancel frees the panel while numba compiles", cancel(controls.simulation)[0], CANCEL_MS)
    )
    for name, form in stages.items():
        clock.longest = clock.busiest = 0.0
        took = clock.run(lambda: not jobs.busy, form.run.native.click)
        clock.rest(0.5)  # the result's first painting counts too
        rows.append((f"Longest stall, first {name} ({took / 1e3:.1f} s)", clock.longest, STALL_MS))
        rows.append(("  most CPU time of the GUI's thread in one turn", clock.busiest, STALL_MS))
        if (message := controls.status.message).text():
            sys.exit(f"The {name} failed: {message.text()}\n{message.toolTip()}")

    clock.run(lambda: not RUNNING)
    speed, canvas = controls.fit.parameters.values["speed"], bench.results.views["fit"].canvas
    redraws = []
    for step in range(20):
        before = bench.session.trial

        def painted(before: object = before) -> bool:
            if bench.session.trial is before:
                return False
            canvas.viewport().repaint()
            return True

        start = time.perf_counter()
        clock.run(painted, lambda step=step: speed.native.setValue(14 + step / 3))
        redraws.append(1e3 * (time.perf_counter() - start))
        clock.rest(0.05)
    rows.append(("Parameter edit to painted curves, worst of 20", max(redraws), REDRAW_MS))

    for name in ("DICF", "fit"):
        free, task = cancel(stages[name])
        ended = free + clock.run(lambda task=task: task not in RUNNING)
        rows.append((f"Cancel frees the panel, {name}", free, CANCEL_MS))
        rows.append((f"Cancel ends the worker, {name}", ended, CANCEL_MS))
    viewer.close()
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=2000)
    parser.add_argument("--size", type=int, default=512)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        os.environ["NAPARI_CONFIG"] = str(Path(folder) / "settings.yaml")
        rows = measure(arguments.frames, arguments.size)
    for what, milliseconds, limit in rows:
        print(f"{what:<48} {milliseconds:6.0f} ms  {milliseconds / limit:5.2f} × {limit} ms")
    return int(any(milliseconds > limit for _, milliseconds, limit in rows))


if __name__ == "__main__":
    sys.exit(main())
