import subprocess
import sys

import tifffile

CLOSE_DURING_A_JOB = """
import faulthandler
import os
import sys
from pathlib import Path

import napari
from napari.qt import get_qapp
from qtpy.QtCore import QTimer

from napari_ddm.gui.app import open_panel, run_viewer

def act():
    docks = open_panel(napari.current_viewer()).docks
    if docks is not None and docks.sidebar.status.message.text():
        print(docks.sidebar.status.message.text(), file=sys.stderr, flush=True)
        os._exit(1)
    if docks is None or not docks.viewer.layers:
        return
    if docks.session.experiment.measuring:
        print("closing with", docks.viewer.layers[0].name, "first")
        timer.stop()
        docks.sidebar.window().close()
    elif not docks.session.jobs.busy:
        if len(docks.session.experiment.samples) == 1:
            docks.sidebar.simulation.run.native.click()
        else:
            docks.sidebar.measure.run.native.click()

faulthandler.dump_traceback_later(150, exit=True)
app, timer = get_qapp(), QTimer()
timer.timeout.connect(act)
timer.start(200)
run_viewer([Path(sys.argv[1])])
"""


def test_the_program_ends_cleanly_when_closed_during_a_job(new_viewer, tmp_path, noise):
    tifffile.imwrite(tmp_path / "cells.tif", noise(20, 32, 32))
    command = [sys.executable, "-c", CLOSE_DURING_A_JOB, str(tmp_path / "cells.tif")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert "closing with cells.tif first" in done.stdout
    assert "Traceback" not in done.stderr


def test_a_script_ends_cleanly_while_the_panel_is_still_loading(new_viewer):
    script = (
        "import napari; viewer = napari.Viewer(); "
        "viewer.window.add_plugin_dock_widget('napari-ddm'); viewer.close()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr
