"""Regenerate the pictures of the walk-through by driving a real napari window.

    python scripts/screenshots.py               # writes docs/images
    python scripts/screenshots.py --all FOLDER  # every panel, in both themes and two sizes

Without a screen, put `xvfb-run -a -s "-screen 0 1920x1080x24"` in front.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SIZES = ((1366, 768), (1920, 1080))
# The scenes of the walk-through, and which part of the window each shows.
WALKTHROUGH = {
    "overview": "window",
    "samples": "window",
    "groups": "results",
    "dicf": "results",
    "signal": "results",
    "plane": "results",
    "trial": "window",
    "jackknife": "results",
    "comparison": "results",
    "tiles": "window",
}
STRAINS = {"wild-type": (22.0, 24.5, 23.0), "mutant": (15.0, 17.5, 16.0)}


class Stage:
    """A napari window with the panels, and the means to wait for and photograph it."""

    def __init__(self) -> None:
        import napari

        from napari_ddm.gui.app import open_panel

        self.viewer = napari.Viewer(title="napari-ddm")
        self.viewer.window.set_geometry(0, 0, *SIZES[0])
        self.panel = open_panel(self.viewer)
        self.wait(lambda: self.panel.docks is not None)
        self.docks = self.panel.docks

    def wait(self, done: Callable[[], bool]) -> None:
        from qtpy.QtCore import QEvent
        from qtpy.QtWidgets import QApplication

        calm = 0
        while calm < 12:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            time.sleep(0.01)
            calm = calm + 1 if done() else 0

    def settle(self) -> None:
        self.wait(lambda: not any(runner.busy for runner in self.docks.session.runners))

    def press(self, button) -> None:
        button.native.click()
        self.settle()

    def resize(self, width: int, height: int) -> None:
        from qtpy.QtCore import Qt

        self.viewer.window.set_geometry(0, 0, width, height)
        self.settle()
        if self.docks.results.isVisible():
            dock = self.docks.results.parent()
            self.panel.window().resizeDocks([dock], [int(0.52 * height)], Qt.Orientation.Vertical)
        self.docks.layers.canvas.frame_later()

    def photograph(self, path: Path, part: str = "window") -> None:
        from PIL import Image
        from qtpy.QtCore import QPoint

        self.settle()
        picture = Image.fromarray(self.viewer.window.screenshot(flash=False)).convert("RGB")
        if part == "results":
            results = self.docks.results
            at = results.mapTo(self.panel.window(), QPoint(0, 0))
            picture = picture.crop(
                (at.x(), at.y(), at.x() + results.width(), at.y() + results.height())
            )
        picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def write_movies(folder: Path) -> None:
    """Write three simulated, uncalibrated movies of each of two strains."""
    import tifffile

    import napari_ddm as ddm
    from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

    for strain, speeds in STRAINS.items():
        for number, speed in enumerate(speeds, 1):
            options = {
                "size": 256,
                "frames": 1000,
                "seed": round(10 * speed),
                **BRIGHT_FIELD_CAMERA,
            }
            movie = ddm.simulate(preset="e-coli", speed=speed, **options)
            tifffile.imwrite(folder / f"{strain}_{number}.tif", movie.frames.read(0, 1000))


def one_sample(stage: Stage) -> Iterator[str]:
    """Go through the analysis of the demo, and stop at each thing worth seeing."""
    sidebar, results, session = stage.docks.sidebar, stage.docks.results, stage.docks.session
    page = sidebar.measure
    yield "empty"
    stage.press(page.adding.demo)
    page.movie.which.value = 1
    yield "overview"
    for tab in ("dicf", "signal", "plane", "jackknife"):
        results.turn_to(tab)
        yield tab

    page.parameters.toggle.click()
    page.parameters.rows.values["speed"].value = 24
    yield "trial"
    stage.press(page.parameters.reset)
    page.parameters.toggle.click()
    stage.press(page.comparison.run)
    yield "comparison"

    sidebar.tabs.setCurrentIndex(2)
    yield "simulation"
    sidebar.tabs.setCurrentIndex(4)
    stage.press(sidebar.planner.run)
    yield "plan"
    sidebar.tabs.setCurrentIndex(1)
    for kind in ("rings", "tiles"):
        sidebar.scan.kind.value = kind
        sidebar.scan.model.value = "swimmers"
        stage.press(sidebar.scan.run)
        stage.docks.layers.canvas.frame_later()
        yield kind
    sidebar.tabs.setCurrentIndex(0)
    session.experiment.remove(session.ids)
    stage.viewer.layers.clear()


def two_strains(stage: Stage, folder: Path) -> Iterator[str]:
    """Compare a wild type with a mutant."""
    from napari_ddm.gui.state.opening import open_paths

    page = stage.docks.sidebar.measure
    write_movies(folder)
    page.preset.preset.value = "e-coli"
    open_paths(stage.docks.session, [folder])
    stage.settle()
    yield "uncalibrated"
    for field, text in ((page.movie.pixel_size, "1.4"), (page.movie.frame_interval, "100 fps")):
        field.value = text
        field.native.editingFinished.emit()
    stage.press(page.run_all)
    stage.docks.results.views["samples"].table.selectRow(3)
    yield "samples"
    stage.docks.results.turn_to("groups")
    yield "groups"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--all", type=Path, metavar="FOLDER", help="write every panel here")
    folder = parser.parse_args().all
    (folder or IMAGES).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        os.environ["NAPARI_CONFIG"] = str(Path(scratch) / "settings.yaml")
        os.environ["NAPARI_DDM_HOME"] = str(Path(scratch) / "home")
        (movies := Path(scratch) / "movies").mkdir()
        stage = Stage()
        for name in chain(one_sample(stage), two_strains(stage, movies)):
            if folder is not None:
                for size in SIZES[::-1]:
                    stage.resize(*size)
                    for theme in ("light", "dark"):
                        stage.viewer.theme = theme
                        stage.photograph(folder / f"{name}-{theme}-{size[0]}.png")
            elif name in WALKTHROUGH:
                stage.photograph(IMAGES / f"{name}.png", WALKTHROUGH[name])
        stage.viewer.close()


if __name__ == "__main__":
    main()
