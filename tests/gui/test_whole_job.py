"""From movies to a paper's figure, by mouse and keyboard alone."""

import csv

import numpy as np
import pytest
import tifffile
from matplotlib import pyplot
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QLineEdit, QTreeView

import napari_ddm as ddm
from napari_ddm.cli import main
from napari_ddm.experiment.recipe import Recipe

from designs import hill
from plates import write_plate

SPEEDS = {"day1": 24, "day2": 25, "day3": 27, "run4": 15, "run5": 16, "run6": 18}
GROUPS = {name: "wild type" if speed > 20 else "mutant" for name, speed in SPEEDS.items()}
NO_KEY = Qt.KeyboardModifier.NoModifier


class User:
    """Clicks only what is on the screen, types only where the focus is, and counts the clicks."""

    def __init__(self, window):
        self.window, self.qtbot, self.clicks = window, window.qtbot, 0

    def click(self, widget, at=None, held=NO_KEY):
        widget = getattr(widget, "native", widget)
        self.window.until(lambda: not widget.visibleRegion().isEmpty())
        at = widget.rect().center() if at is None else at
        assert widget.isEnabled()
        assert widget.visibleRegion().contains(at)
        self.clicks += 1
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, held, at)

    def click_cell(self, view, row, column=0, held=NO_KEY):
        index = view.model().index(row, column, view.rootIndex())
        self.click(view.viewport(), view.visualRect(index).center(), held)

    def type(self, text, then=Qt.Key.Key_Return, within=None):
        focus = (within or self.window.panel.window()).focusWidget()
        self.qtbot.keyClicks(focus, text)
        self.qtbot.keyClick(focus, then)

    def choose(self, field, value):
        self.click(field)
        self.qtbot.wait(QApplication.doubleClickInterval() + 50)  # a list ignores a double click
        self.click_cell(field.native.view(), field.choices.index(value))

    def add_all(self, count):
        def pick_all(dialog):
            dialog.setViewMode(QFileDialog.ViewMode.Detail)
            files = dialog.findChild(QTreeView)
            self.window.until(lambda: files.model().rowCount(files.rootIndex()) == count)
            self.click_cell(files, 0)
            self.qtbot.keyClick(files, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)

        self.in_dialog(self.window.page.adding.files, pick_all)

    def in_dialog(self, button, act):
        """Click a button that opens a file dialog, and `act` in that."""
        failures = []

        def run():
            dialog = QApplication.activeModalWidget()
            if not isinstance(dialog, QFileDialog):
                QTimer.singleShot(20, run)
                return
            try:
                act(dialog)
                buttons = dialog.findChild(QDialogButtonBox)
                accepts = QDialogButtonBox.ButtonRole.AcceptRole
                self.click(next(x for x in buttons.buttons() if buttons.buttonRole(x) == accepts))
                assert not dialog.isVisible()
            except Exception as error:
                failures.append(error)
                dialog.reject()

        QTimer.singleShot(20, run)
        self.click(button)
        for failure in failures:
            raise failure
        main = self.window.panel.window()
        main.activateWindow()  # without a window manager, nothing gives the keyboard back
        self.window.until(main.isActiveWindow)
        self.window.settle()


@pytest.fixture
def qts_own_dialogs():
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs, True)
    yield
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs, False)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.usefixtures("qts_own_dialogs")
def test_six_movies_give_a_table_and_a_figure_in_15_clicks_and_batch_agrees(window, tmp_path):
    # The names don't give the groups away, so they have to be typed.
    folder, names = tmp_path / "movies", {name: f"{name}{name[-1] * 2}x.tif" for name in SPEEDS}
    folder.mkdir()
    for seed, (name, speed) in enumerate(SPEEDS.items()):
        movie = ddm.simulate("swimmers", speed=speed, size=80, frames=400, seed=seed)
        tifffile.imwrite(folder / names[name], movie.frames.read(0, 400))
    window.session.edit_settings(lambda _: Recipe())
    window.session.remembered.folder = folder
    user, page = User(window), window.page

    user.add_all(6)
    assert {row["State"] for row in window.table("samples").values()} == {"needs input"}
    user.click(window.movie.pixel_size)
    user.type("1.4", Qt.Key.Key_Tab)
    user.type("100 fps")
    user.click(window.movie.group)
    user.type("wild type")
    # The simplest model keeps this test quick, and takes two clicks more than a preset would.
    user.click(page.more.toggle)
    user.click(window.fit.toggle)
    window.qtbot.wait(100)
    user.choose(window.fit.model, "swimmers")
    table = window.results.views["samples"].table
    user.click_cell(table, 3)
    user.click_cell(table, 5, held=Qt.KeyboardModifier.ShiftModifier)
    window.qtbot.keyClick(table, "m")
    user.type("utant")
    window.until(lambda: [each.group for each in window.samples] == [*GROUPS.values()])
    user.click(page.run_all)
    window.fit.toggle.setChecked(False)
    window.settle()
    assert window.message == "All 6 samples are measured."

    def name_it(dialog):
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        name.selectAll()
        window.qtbot.keyClicks(name, "figure")

    user.in_dialog(window.results.front().export, name_it)
    assert user.clicks <= 15
    assert "<svg" in (folder / "figure.svg").read_text("utf-8")
    shown = window.table("samples")

    sheet = tmp_path / "sheet.csv"
    lines = [f"{folder / names[name]},{GROUPS[name]},1.4,100" for name in SPEEDS]
    sheet.write_text("\n".join(["movie,group,pixel size,fps", *lines]))
    assert main(["batch", str(sheet), "--model", "swimmers", "--out", str(tmp_path / "out")]) == 0
    batch = rows(tmp_path / "out" / "summary.csv")
    speeds = [float(row["speed (µm/s)"]) for row in batch]
    assert speeds == pytest.approx(list(SPEEDS.values()), rel=0.15)
    assert [x.estimates["speed"].value for x in window.samples] == pytest.approx(speeds, rel=1e-6)
    for row, speed, group in zip(shown.values(), speeds, GROUPS.values(), strict=True):
        assert (row["Group"], row["State"]) in ((group, "good"), (group, "caution"))
        assert float(row["Speed (µm/s)"].split("±")[0]) == pytest.approx(speed, abs=0.051)
    exported = {float(row["value"]) for row in rows(folder / "figure-numbers.csv") if row["value"]}
    difference = np.mean(speeds[3:]) - np.mean(speeds[:3])
    for number in (*speeds, np.mean(speeds[:3]), np.mean(speeds[3:]), difference):
        assert min(abs(number - each) for each in exported) < 1e-4
    assert float(
        window.table("groups")["mutant − wild type"]["Mean"].replace("−", "-")
    ) == pytest.approx(difference, abs=0.051)


@pytest.mark.usefixtures("qts_own_dialogs")
def test_a_plate_and_its_sheet_give_a_dose_response_with_its_report_in_10_clicks(window, tmp_path):
    doses, tops = (0, 1, 3, 10, 30), {"A": 28, "B": 30, "C": 32}
    wells = {f"{row}{n}": (row, dose) for row in tops for n, dose in enumerate(doses, 1)}

    def movie(number, _):
        row, dose = [*wells.values()][number]
        speed = hill(dose, tops[row], tops[row] / 3, ec50=4)
        film = {"speed": speed, "speed_sd": speed / 4, "size": 80, "frames": 250, "seed": number}
        return np.asarray(ddm.simulate(preset="e-coli", **film).data)

    write_plate(tmp_path / "plate.ome.tif", wells, movie=movie)
    lines = [f"{well},{row},{dose}" for well, (row, dose) in wells.items()]
    (tmp_path / "plate.csv").write_text("\n".join(["well,culture,CCCP (µM)", *lines]), "utf-8")
    window.start_anew()
    window.session.edit_settings(lambda _: Recipe())
    window.session.remembered.folder = tmp_path
    user = User(window)

    user.add_all(2)
    user.choose(window.page.preset.preset, "e-coli")
    user.click(window.movie.pixel_size)
    user.type("1.4")
    user.click(window.page.run_all)
    window.settle(minutes=5)
    compare = window.results.front()
    user.in_dialog(window.toolbar.report, lambda _: None)
    assert user.clicks <= 10

    (ec50,) = [row for row in rows(tmp_path / "report-figure-numbers.csv") if row["row"] == "ec50"]
    assert float(ec50["ci95_low"]) < 4 < float(ec50["ci95_high"])
    assert float(ec50["value"]) == pytest.approx(4, rel=0.3)
    said = compare.findings.text().split(" (")[0]
    assert said == f"EC50 = {float(ec50['value']):.3g} µM"
    assert said in (tmp_path / "report-figure.svg").read_text("utf-8")
    assert (tmp_path / "report-figure.pdf").read_bytes().startswith(b"%PDF")
    report = (tmp_path / "report.html").read_text("utf-8")
    for part in (said, "paired by culture", "plate.ome.tif: C5", "<h2>Plate", "from 15 movies"):
        assert part in report
    window.export("Copy Python script")
    assert window.message == "It is on the clipboard."
    exec(QApplication.clipboard().text(), names := {})
    pyplot.close(names["figure"])
    assert names["comparison"].ec50["ec50"].tolist() == [float(ec50["value"])]
