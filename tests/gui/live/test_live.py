import gc
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import tifffile

from napari_ddm.experiment.workspace import Workspace
from napari_ddm.live.sources import arrivals, finished_movies, simulator
from napari_ddm.live.sources.micromanager import MicroManager

from warned import warned

ACQUISITION = Path(__file__).parents[2] / "live" / "acquisition.py"


def open_live(window, kind):
    from napari_ddm.gui.live.form import LiveForm

    window.session.form_wanted.emit("live")
    form = window.sidebar.findChild(LiveForm)
    form.choices.kind.value, form.choices.configuration.value = kind, ""
    return form, window.results.views["live"]


@pytest.fixture
def demo_configuration(tmp_path):
    pytest.importorskip("pymmcore_plus")
    adapters = pytest.importorskip("mm_test_adapters")
    demo = Path(adapters.device_adapter_path(), "MMConfig_demo.cfg").read_text()
    settings = ("OnCameraCCDXSize,64", "OnCameraCCDYSize,64", "Mode,Noise")
    small = "".join(f"Property,Camera,{setting}\n" for setting in settings)
    (tmp_path / "demo.cfg").write_text(f"{demo}\n{small}")
    return tmp_path / "demo.cfg"


def test_the_simulator_is_shown_followed_and_kept_as_a_sample(window, monkeypatch):
    monkeypatch.setattr(simulator, "_SIDE", 128)
    form, view = open_live(window, "The simulator")
    window.type(form.last, "2")
    window.click(form.start)

    def shows(speed):
        text = view.table.text(0, 0)
        return "±" in text and float(text.split("±")[0]) == pytest.approx(speed, rel=0.15)

    window.until(lambda: shows(form.speed.value))
    assert window.viewer.layers["Live"].data.shape == (128, 128) and not window.samples
    assert "speed" in view.advice.text() and "skipped" in view.counts.text()
    form.speed.value = half = form.speed.value / 2
    window.until(lambda: shows(half))
    ((_, speeds),) = window.drawn(view.plots[0], "points")
    assert speeds[0] > 1.5 * speeds[-1]

    window.press(form.stop)
    (sample,) = window.samples
    assert sample.estimates["speed"].value == pytest.approx(half, rel=0.15)
    assert len(sample.scans[0].value.axes["time"]) >= len(speeds)
    assert form.start.enabled and not form.stop.enabled


def test_a_folder_gives_frames_and_movies_until_it_vanishes(
    window, swimmers, tmp_path, monkeypatch
):
    monkeypatch.setattr(finished_movies, "_REST_S", 0.3)
    monkeypatch.setattr(arrivals, "_PATIENCE_S", 0.3)
    form, view = open_live(window, "A folder")
    window.type(form.choices.folder, "")
    window.click(form.start)
    assert "No folder is chosen" in window.message

    (folder := tmp_path / "camera").mkdir()
    window.type(form.choices.folder, f'"{folder}"')
    window.type(form.choices.pixel_size, "1,4")
    window.type(form.choices.interval, "100 fps")
    window.click(form.start)
    tifffile.imwrite(folder / "cells.tif", swimmers.frames.read(0, 600), metadata={"axes": "TYX"})
    window.until(lambda: window.samples and window.samples[0].estimates)
    assert window.samples[0].estimates["speed"].value == pytest.approx(20, rel=0.05)

    with subprocess.Popen([sys.executable, ACQUISITION, folder, "0", "120", "32"]):
        window.until(lambda: view.counts.text().startswith("120 frames"))
    window.until(lambda: warned(view.warnings, "frames-stopped"))
    shutil.rmtree(folder)
    window.until(lambda: not form.runner.busy)
    assert "has gone" in window.message
    assert window.samples[1].dicfs[0].recording.shape == (120, 32, 32)
    window.type(form.choices.pixel_size, "")


def test_an_acquisition_of_a_running_micro_manager_is_followed(window, demo_configuration):
    from pymmcore_plus import CMMCorePlus
    from useq import MDASequence

    core = CMMCorePlus.instance()
    core.loadSystemConfiguration(str(demo_configuration))
    form, view = open_live(window, "Micro-Manager")
    try:
        window.click(form.start)
        window.until(lambda: form.live.elapsed)
        acquiring = core.run_mda(MDASequence(time_plan={"interval": 0, "loops": 150}))
        window.until(lambda: view.table.rowCount() and not acquiring.is_alive())
        window.press(form.stop)
    finally:
        core.unloadAllDevices()
    assert window.samples[0].dicfs[0].recording.shape[1:] == (64, 64)


@pytest.mark.parametrize("kind", ["Micro-Manager", "A folder"])
def test_closing_napari_meanwhile_frees_the_source_and_keeps_the_result(
    new_viewer, drive, demo_configuration, tmp_path, kind
):
    from napari_ddm.gui.workers.runner import RUNNING

    window = drive(viewer := new_viewer())
    window.docks.warming.cancel()
    window.session.experiment.save(tmp_path / "day")
    saved = window.session.experiment.path
    form, view = open_live(window, kind)
    (folder := tmp_path / "camera").mkdir()
    form.choices.configuration.value, form.choices.folder.value = demo_configuration, folder
    form.choices.pixel_size.value, form.choices.interval.value = "8", "0.01"
    window.click(form.start)
    with subprocess.Popen([sys.executable, ACQUISITION, folder, "0", "99999", "32"]) as program:
        try:
            with closing(viewer):
                window.until(view.table.rowCount)
                live, task = form.live, form.runner.task
            window.until(lambda: task not in RUNNING)
            assert program.poll() is None
        finally:
            program.kill()
    if kind == "Micro-Manager":
        assert live.source._tap.core.getLoadedDevices() == ("Core",)
    (sample,) = Workspace.open(saved).samples
    assert np.isfinite(sample.dicfs[0].g).all() and sample.dicfs[0].recording.pixel_size == 8


def test_a_configuration_that_failed_leaves_no_deaf_core_to_other_plugins(qapp, demo_configuration):
    from pymmcore_plus import CMMCorePlus
    from useq import MDASequence

    broken = demo_configuration.with_name("broken.cfg")
    broken.write_text("Device,Camera,NoSuchAdapter,DCam\n")
    ours, heard = MicroManager(broken), []
    gc.collect()  # pymmcore-plus forgets a shared core that nobody holds
    with ThreadPoolExecutor(1) as measurement:
        failure = measurement.submit(ours.open).exception()
    theirs = CMMCorePlus.instance()
    theirs.loadSystemConfiguration(str(demo_configuration))
    theirs.mda.events.frameReady.connect(lambda *told: heard.append(told))
    theirs.mda.run(MDASequence(time_plan={"interval": 0, "loops": 3}))
    theirs.unloadAllDevices()
    assert "can't be loaded" in str(failure) and len(heard) == 3
