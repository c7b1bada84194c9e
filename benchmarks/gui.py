"""How responsive the panels are: event-loop stalls, Cancel, redraws, a table of 200, and a plate.

    python benchmarks/gui.py [--frames 2000] [--size 512] [--samples 200] [--only movie|table|plate]

Without a screen, put `xvfb-run -a` in front. For the one movie numba gets an empty cache, so the
first simulation, DICF and fit include their compilation. Each time is given with its ratio to the
limit, and the exit code is 1 if any is over it. Run it on an idle computer: a stall far above the
CPU time beside it was spent waiting for a core or for the GIL.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

STALL_MS, CANCEL_MS, REDRAW_MS = 200, 1000, 100
MEASURED = 12
Row = tuple[str, float, float, float | None]
"""What was timed, its milliseconds, their limit, and the CPU time of the GUI's thread."""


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


class Bench:
    """A window with the panels."""

    def __init__(self) -> None:
        import napari

        from napari_ddm.gui.app import open_panel

        self.viewer, self.clock, self.rows = napari.Viewer(), Clock(), list[Row]()
        self.viewer.window.resize(1366, 768)
        panel = open_panel(self.viewer)
        self.clock.run(lambda: panel.docks is not None)
        self.clock.rest(0.3)
        self.docks: Any = panel.docks
        self.session, self.sidebar = self.docks.session, self.docks.sidebar

    def idle(self) -> bool:
        return not any(x.busy for x in self.session.runners if x is not self.docks.warming)

    def stall(self, what: str, act: Callable[[], object], done: Any = None) -> None:
        """Note the longest stall from `act` until the work is done and painted."""
        clock = self.clock
        clock.longest = clock.busiest = 0.0
        took = clock.run(done or self.idle, act)
        clock.rest(0.5)
        self.rows.append(
            (f"Stall: {what} ({took / 1e3:.1f} s)", clock.longest, STALL_MS, clock.busiest)
        )
        if (message := self.sidebar.status.message).property("role") == "warning":
            sys.exit(f"{what} failed: {message.text()}\n{message.toolTip()}")

    def cancel(self, button: Any) -> tuple[float, Any]:
        """Start a job, cancel it, and return the time until the panel is free, and the task."""
        self.clock.run(lambda: True, button.native.click)
        task = self.session.jobs.task
        self.clock.rest(0.15)
        return self.clock.run(lambda: button.enabled, self.sidebar.status.cancel.native.click), task


def one_movie(bench: Bench, frames: int, size: int) -> None:
    from napari_ddm.gui.workers.runner import RUNNING

    session, clock, rows = bench.session, bench.clock, bench.rows
    page, simulation = bench.sidebar.measure, bench.sidebar.simulation
    simulation.frames.value, simulation.side.value = frames, size
    bench.stall("first simulation", simulation.run.native.click)
    rows.append(
        ("Cancel frees the panel at first use", bench.cancel(page.dicf.run)[0], CANCEL_MS, None)
    )
    bench.stall("first DICF", page.dicf.run.native.click)
    bench.stall("first fit and its ranges", page.run.native.click)

    page.parameters.unfold()
    clock.run(lambda: not RUNNING)
    speed, canvas = page.parameters.rows.values["speed"], bench.docks.results.views["fit"].canvas
    redraws = []
    for step in range(20):
        before = session.trial

        def painted(before: object = before) -> bool:
            if session.trial is before:
                return False
            canvas.viewport().repaint()
            return True

        start = time.perf_counter()
        clock.run(painted, lambda step=step: speed.native.setValue(14 + step / 3))
        redraws.append(1e3 * (time.perf_counter() - start))
        clock.rest(0.05)
    rows.append(("Parameter edit to painted curves, worst of 20", max(redraws), REDRAW_MS, None))
    page.parameters.toggle.setChecked(False)

    for name, field, value in (
        ("fit", page.fit.amplitudes, "plateaus"),
        ("DICF", page.part.binning, 2),
    ):
        field.value = value
        free, task = bench.cancel(page.run)
        ended = free + clock.run(lambda task=task: task not in RUNNING)
        rows.append((f"Cancel frees the panel, {name}", free, CANCEL_MS, None))
        rows.append((f"Cancel ends the worker, {name}", ended, CANCEL_MS, None))


def many_samples(bench: Bench, count: int, folder: Path) -> None:
    import tifffile

    import napari_ddm as ddm
    from napari_ddm.experiment.recipe import Recipe
    from napari_ddm.experiment.stored_result import StoredResult
    from napari_ddm.experiment.workspace import Workspace
    from napari_ddm.gui.state.opening import open_paths

    session, page, results = bench.session, bench.sidebar.measure, bench.docks.results
    folder.mkdir()
    frames = ddm.simulate("swimmers", size=64, frames=300 + count).frames.read(0, 300 + count)
    for number in range(count):
        tifffile.imwrite(folder / f"strain{'ABCD'[number % 4]}_{number}.tif", frames[number:][:300])
    session.use(Workspace.untitled())
    session.edit_settings(lambda _: Recipe(model="swimmers"))
    bench.clock.run(lambda: not bench.docks.warming.busy)
    table = results.views["samples"].table

    def browse() -> bool:
        """Scroll through the table, about five times a second, until all are measured."""
        bar = table.verticalScrollBar()
        if time.perf_counter() % 0.2 < 0.004:
            bar.setValue((bar.value() + 7) % (bar.maximum() + 1))
        return bench.idle()

    bench.stall(f"add {count} movies", lambda: open_paths(session, [folder]))
    _enter(page.movie.frame_interval, "100 fps")
    bench.stall("calibrate them all", lambda: _enter(page.movie.pixel_size, "1.4"))
    # Fitting them all would take minutes. Most rows are lent the result of the first instead.
    experiment, ids = session.experiment, session.ids
    experiment.measure(ids[0])
    result = experiment[ids[0]].fit.value
    experiment.update(
        ids[MEASURED:], lambda x: replace(x, fit=StoredResult.of(result, x.fit_basis))
    )
    experiment.flush()
    session.select(ids[:MEASURED])
    bench.stall(f"measure {MEASURED}, while scrolling", page.run.native.click, browse)
    assert all(each.estimates for each in experiment.samples)
    bench.stall("select another sample", lambda: table.selectRow(count // 2))
    bench.stall("sort by speed", lambda: table.header.sectionClicked.emit(4))
    bench.stall("plot the groups", lambda: results.turn_to("groups"))
    results.turn_to("samples")
    bench.stall("select all", table.selectAll)
    bench.stall("put them all out of date", lambda: _enter(page.movie.pixel_size, "1.5"))
    bench.stall("make them current again", lambda: _enter(page.movie.pixel_size, "1.4"))


def one_plate(bench: Bench, folder: Path) -> None:
    from plate import write_plate

    from napari_ddm.experiment.recipe import Recipe
    from napari_ddm.experiment.workspace import Workspace
    from napari_ddm.gui.state.opening import open_paths

    session, page = bench.session, bench.sidebar.measure
    path = write_plate(folder / "plate.ome.tif", bursts=10, frames=250, size=96)
    session.use(Workspace.untitled())
    session.edit_settings(lambda _: Recipe(model="swimmers"))
    bench.clock.run(lambda: not bench.docks.warming.busy)
    table = bench.docks.results.views["samples"].table
    bench.stall("drop a plate of 240 bursts", lambda: open_paths(session, [path]))
    bench.stall("calibrate the plate", lambda: _enter(page.movie.pixel_size, "1.4"))
    ids = session.ids
    assert len(ids) == 240
    for row in (95, 171):
        bench.stall(f"show burst {row}", lambda row=row: table.selectRow(row))
    bench.stall("select all bursts", table.selectAll)
    bench.stall("measure all bursts, and compare them", page.run.native.click)
    assert all(each.estimates for each in session.experiment.samples)
    bench.stall("select a dot", lambda: session.select(ids[17:18]))
    bench.stall("back to the table", lambda: bench.docks.results.turn_to("samples"))
    bench.stall("undo the measuring", session.experiment.undo)
    bench.stall("redo it", session.experiment.redo)


def _enter(field: Any, text: str) -> None:
    field.value = text
    field.native.editingFinished.emit()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=2000)
    parser.add_argument("--size", type=int, default=512)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--only", choices=("movie", "table", "plate"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        if arguments.only in (None, "movie"):
            os.environ["NUMBA_CACHE_DIR"] = name
        os.environ["NAPARI_CONFIG"] = str(folder / "settings.yaml")
        os.environ["NAPARI_DDM_HOME"] = str(folder / "home")
        bench = Bench()
        if arguments.only in (None, "movie"):
            one_movie(bench, arguments.frames, arguments.size)
        if arguments.only in (None, "table"):
            many_samples(bench, arguments.samples, folder / "movies")
        if arguments.only in (None, "plate"):
            one_plate(bench, folder)
        bench.viewer.close()
    for what, milliseconds, limit, cpu in bench.rows:
        line = f"{what:<48} {milliseconds:6.0f} ms  {milliseconds / limit:5.2f} × {limit} ms"
        print(line if cpu is None else f"{line}  CPU {cpu:4.0f} ms")
    return int(any(milliseconds > limit for _, milliseconds, limit, _ in bench.rows))


if __name__ == "__main__":
    sys.exit(main())
