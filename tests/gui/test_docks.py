"""Opening and closing the docks, as a guest in napari's window."""

import gc
import subprocess
import sys

import pytest
from qtpy.QtCore import QThreadPool
from qtpy.QtWidgets import QDockWidget

from napari_ddm.gui.app import open_panel
from napari_ddm.gui.panel import Panel
from napari_ddm.gui.workers.runner import RUNNING


def collects():
    return gc.isenabled() and gc.get_threshold()[0] > 0


def borrowed():
    pool = QThreadPool.globalInstance()
    return collects(), sys.getswitchinterval(), pool.maxThreadCount()


def close(dock):
    dock.title.close_button.click()


def menu_entry(menu, start):
    menu.aboutToShow.emit()
    (entry,) = [each for each in menu.actions() if each.text().startswith(start)]
    return entry


def panels(viewer):
    return [each for each in viewer.window.dock_widgets.values() if isinstance(each, Panel)]


@pytest.fixture
def usual(window):
    window.session.stop()
    assert borrowed()[:2] == (True, pytest.approx(0.005))
    return borrowed()


def test_the_plugins_menu_finds_the_panel_that_the_command_opened(window):
    window.panel.window().activateWindow()
    entry = menu_entry(window.viewer.window.plugins_menu, "Measure motility")
    for visible in (False, True):
        entry.trigger()
        assert panels(window.viewer) == [window.panel]
        assert window.sidebar.isVisible() == visible


def test_a_panel_docked_by_a_script_takes_the_place_of_the_first(window, cells):
    window.add(cells)
    _, second = window.viewer.window.add_plugin_dock_widget("napari-ddm")
    window.until(lambda: second.docks)
    assert panels(window.viewer) == [second]
    assert second.isAncestorOf(window.sidebar)
    window.until(window.movie.isVisible)
    close(second.parent())


@pytest.mark.parametrize("menu", ["window_menu", "plugins_menu"])
def test_closed_results_come_back_from_the_menu(window, cells, menu):
    window.add(cells)
    window.view("fit")
    close(window.results.parent())
    window.qtbot.wait(20)
    assert not window.results.isVisible()
    menu_entry(getattr(window.viewer.window, menu), "DDM results").trigger()
    window.until(window.results.views["fit"].table.isVisible)


def test_closing_the_panel_stops_the_job_restores_python_and_keeps_the_results(
    window, usual, cells, gated, drive, noise
):
    window.add(cells)
    before = window.table()
    window.show(gated[0])
    window.click(window.page.run)
    window.until(gated[1].reached.is_set)
    task = window.session.jobs.task
    assert borrowed() == (False, pytest.approx(0.001, rel=0.01), usual[2])
    close(window.panel.parent())
    assert task.cancel.is_set()
    assert borrowed() == usual
    assert not window.results.isVisible()
    gated[1].opened.set()
    window.until(lambda: task not in RUNNING)
    shown = [layer for layer in window.viewer.layers if layer.visible]
    window.viewer.add_image(noise(20, 32, 32), name="later")
    assert all(layer.visible for layer in shown)
    assert borrowed() == usual

    again = drive(window.viewer)
    assert again.panel is not window.panel
    assert [each.name for each in again.samples] == ["cells", "slow", "later"]
    again.select("cells")
    assert again.table() == before


def test_closing_the_panel_while_it_loads_or_warms_up_restores_python(window, usual):
    close(window.panel.parent())
    for wait in (False, True):
        panel = open_panel(window.viewer)
        if wait:
            window.until(lambda: window.docks.warming.busy)
        assert not collects()
        close(panel.parent())
        assert borrowed() == usual


def test_python_is_restored_after_the_last_job_without_an_event_loop(window, usual, swimmers):
    import time

    window.show(swimmers)
    window.computed()
    deadline = time.monotonic() + 30
    while borrowed() != usual and time.monotonic() < deadline:
        time.sleep(0.1)
    assert borrowed() == usual


def test_closing_napari_during_warm_up_and_a_job_stops_both(usual, new_viewer, drive, gated):
    window = drive(new_viewer())
    window.show(gated[0])
    window.click(window.page.run)
    window.until(gated[1].reached.is_set)
    tasks = [runner.task for runner in window.session.runners if runner.busy]
    window.viewer.close()
    assert all(task.cancel.is_set() for task in tasks)
    assert borrowed() == usual
    gated[1].opened.set()
    window.until(lambda: not {*tasks} & {*RUNNING})
    assert window.samples[0].results == []


def test_dask_neither_starts_nor_stops_the_collector_whenever_it_was_imported():
    script = """
import gc
from napari_ddm.gui.workers.interpreter import INTERPRETER
INTERPRETER.borrow("job")
import dask.array
dask.array.ones((4, 4))[1]
assert not gc.get_threshold()[0]
INTERPRETER.give_back("job")
INTERPRETER.restore()
dask.array.ones((4, 4))[2]
assert gc.isenabled() and gc.get_threshold()[0]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_napari_s_docks_are_folded_only_in_a_window_of_our_own_and_come_back(window):
    docks = window.panel.window().findChildren(QDockWidget)
    (layers,) = [each for each in docks if each.windowTitle() == "layer list"]
    assert not layers.isHidden()
    window.panel.docks.take_over()
    assert layers.isHidden()
    close(window.panel.parent())
    window.qtbot.waitUntil(lambda: not layers.isHidden())
