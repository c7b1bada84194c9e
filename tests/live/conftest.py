import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from napari_ddm.experiment.recipe import Recipe
from napari_ddm.jobs import Job
from napari_ddm.live.measurement import LiveMeasurement

from warned import warned


def _wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


@pytest.fixture
def wait_until():
    return _wait_until


class Running:
    """A measurement on a thread of its own, as the panel and the command run it."""

    def __init__(self, pool, source, recipe, last):
        self.live, self.cancel = LiveMeasurement(source, recipe, last), threading.Event()
        self.movies = []
        self.future = pool.submit(self.live.run, Job(cancel=self.cancel), self.movies.append)

    def until(self, condition):
        _wait_until(lambda: condition(self.live) or self.future.done())
        assert condition(self.live), self.future.result()

    def until_frames(self, count):
        self.until(lambda live: live.feed and live.feed.frames >= count)

    def until_warned(self, *any_of):
        self.until(lambda live: any(warned(live, code) for code in any_of))

    def stop(self):
        self.live.stop()
        return self.future.result(90)


@pytest.fixture
def start():
    started = []
    with ThreadPoolExecutor(4) as pool:

        def start(source, recipe=None, last=None):
            started.append(Running(pool, source, recipe or Recipe("diffusion"), last))
            return started[-1]

        yield start
        for running in started:
            running.cancel.set()


@pytest.fixture
def acquisition():
    """Starts `acquisition.py`, the other program that writes to a folder."""
    programs = []

    def begin(folder, *arguments):
        script = Path(__file__).with_name("acquisition.py")
        programs.append(subprocess.Popen([sys.executable, script, folder, *map(str, arguments)]))
        return programs[-1]

    yield begin
    for program in programs:
        program.kill()
        program.wait()


@pytest.fixture
def demo_configuration(tmp_path):
    """Micro-Manager's demo microscope, with a small and noisy camera."""
    pytest.importorskip("pymmcore_plus")
    adapters = pytest.importorskip("mm_test_adapters")
    demo = Path(adapters.device_adapter_path(), "MMConfig_demo.cfg").read_text()
    settings = {"OnCameraCCDXSize": 64, "OnCameraCCDYSize": 64, "Mode": "Noise"}
    lines = "".join(f"Property,Camera,{name},{value}\n" for name, value in settings.items())
    (tmp_path / "demo.cfg").write_text(f"{demo}\n{lines}")
    return tmp_path / "demo.cfg"


@pytest.fixture
def users_core(demo_configuration):
    """The core that napari-micromanager would have loaded."""
    from pymmcore_plus import CMMCorePlus

    core = CMMCorePlus.instance()
    core.loadSystemConfiguration(str(demo_configuration))
    yield core
    core.stopSequenceAcquisition("Camera")
    core.unloadAllDevices()
