"""Regenerate the pictures of the manual by driving a real napari window.

    python scripts/screenshots.py               # writes docs/images
    python scripts/screenshots.py --all FOLDER  # every panel, in both themes and two sizes

Without a screen, put `xvfb-run -a -s "-screen 0 1920x1080x24"` in front.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import chain, product
from pathlib import Path

import tifffile

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
SIZES = ((1366, 768), (1920, 1080))
# The scenes of the manual, and which part of the window each shows.
MANUAL = {
    "overview": "window",
    "trails": "window",
    "twin": "window",
    "fit": "results",
    "dicf": "results",
    "signal": "results",
    "tiles": "window",
    "groups": "results",
    "dose-response": "window",
}
STRAINS = {"wild-type": (22.0, 24.5, 23.0), "mutant": (15.0, 17.5, 16.0)}
DOSES = (0, 0.3, 1, 3, 10, 30)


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
        self.docks.take_over()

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

    def open(self, *paths: Path, preset="e-coli", scales=("1.4", "100 fps")) -> None:
        """Start a new experiment with these files, and calibrate them."""
        from napari_ddm.experiment.workspace import Workspace
        from napari_ddm.gui.state.opening import open_paths, switch

        switch(self.docks.session, Workspace.untitled())
        open_paths(self.docks.session, paths)
        self.settle()
        page = self.docks.sidebar.measure
        page.preset.preset.value = preset
        for field, text in zip(
            (page.movie.pixel_size, page.movie.frame_interval), scales, strict=True
        ):
            field.value = text
            field.native.editingFinished.emit()

    def resize(self, width: int, height: int) -> None:
        from qtpy.QtCore import Qt

        self.viewer.window.set_geometry(0, 0, width, height)
        self.settle()
        if self.docks.results.isVisible():
            dock = self.docks.results.parent()
            self.panel.window().resizeDocks([dock], [int(0.55 * height)], Qt.Orientation.Vertical)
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


def cells(speed: float, seed: int, size: int = 128, frames: int = 500):
    """Return the frames of simulated E. coli in bright field."""
    import napari_ddm as ddm
    from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

    film = {"size": size, "frames": frames, "seed": seed, **BRIGHT_FIELD_CAMERA}
    return ddm.simulate(preset="e-coli", speed=speed, speed_sd=speed / 4, **film).data.compute()


def dirty_slide(stage: Stage, folder: Path) -> Iterator[str]:
    """Measure cells on glass that can be tracked, among stuck ones and dirt."""
    from chambers import chamber

    movie = chamber(150, stuck=25, dirt=25, size=512, frames=450)
    tifffile.imwrite(folder / "slide.tif", movie.data[:, :200].compute())
    stage.open(folder / "slide.tif", preset="bacteria-2d", scales=("0.65", "30 fps"))
    stage.press(stage.docks.sidebar.measure.run)
    yield "overview"
    tifffile.imwrite(folder / "square.tif", movie.data[:, :256, :256].compute())
    stage.open(folder / "square.tif", preset="bacteria-2d", scales=("0.65", "30 fps"))
    stage.press(stage.docks.sidebar.measure.run)
    stage.press(play := stage.docks.results.views["result"].play)
    yield "twin"
    stage.press(play)


def one_sample(stage: Stage, folder: Path) -> Iterator[str]:
    """Measure one crowded movie, and stop at each thing worth seeing."""
    sidebar, results = stage.docks.sidebar, stage.docks.results
    page = sidebar.measure
    tifffile.imwrite(folder / "cells.tif", cells(20, 0, 256, 1000))
    stage.open(folder / "cells.tif")
    stage.press(page.run)
    yield "trails"
    for check in ("fit", "dicf", "signal", "plane", "jackknife"):
        results.turn_to(check)
        yield check
    for form in ("simulate", "plan", "live", "scan"):
        stage.docks.session.form_wanted.emit(form)
        yield form
    page.scan.kind.value, page.scan.model.value, page.scan.tile.value = "tiles", "swimmers", 64
    stage.press(page.scan.run)
    stage.docks.layers.canvas.frame_later()
    yield "tiles"


def two_strains(stage: Stage, folder: Path) -> Iterator[str]:
    """Compare three cultures of a wild type and of a mutant, each filmed twice."""
    yield "empty"
    (folder := folder / "strains").mkdir()
    rows = ["file,strain,culture"]
    for strain, speeds in STRAINS.items():
        for (culture, speed), movie in product(enumerate(speeds, 1), (1, 2)):
            name = f"{strain}_c{culture}_m{movie}.tif"
            tifffile.imwrite(folder / name, cells(speed, len(rows)))
            rows.append(f"{name},{strain},{culture}")
    (folder / "samples.csv").write_text("\n".join(rows))
    stage.open(folder / "samples.csv")
    stage.press(stage.docks.sidebar.measure.run_all)
    yield "groups"
    stage.docks.results.turn_to("samples")
    yield "samples"


def plate(stage: Stage, folder: Path) -> Iterator[str]:
    """Give three cultures, one in each row of a plate, six doses of a drug."""
    rows = ["well,culture,CCCP (µM)"]
    with tifffile.TiffWriter(folder / "plate.ome.tif", ome=True) as file:
        for (row, top), (column, dose) in product(enumerate((20, 22, 23)), enumerate(DOSES, 1)):
            well, speed = f"{'ABC'[row]}{column}", top * (0.45 + 0.55 / (1 + (dose / 2) ** 1.5))
            file.write(cells(speed, len(rows)), metadata={"axes": "TYX", "Name": well})
            rows.append(f"{well},{row + 1},{dose}")
    (folder / "plate.csv").write_text("\n".join(rows), "utf-8")
    stage.open(folder / "plate.ome.tif", folder / "plate.csv")
    stage.press(stage.docks.sidebar.measure.run_all)
    yield "dose-response"
    compare = stage.docks.results.views["groups"]
    compare.against.value = compare.against.choices[-1]
    yield "plate"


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
        for name in chain(
            *(scenes(stage, movies) for scenes in (two_strains, plate, dirty_slide, one_sample))
        ):
            if folder is not None:
                for size in SIZES[::-1]:
                    stage.resize(*size)
                    for theme in ("light", "dark"):
                        stage.viewer.theme = theme
                        stage.photograph(folder / f"{name}-{theme}-{size[0]}.png")
            elif name in MANUAL:
                stage.photograph(IMAGES / f"{name}.png", MANUAL[name])
        stage.viewer.close()


if __name__ == "__main__":
    main()
