import json
import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import napari_ddm as ddm
from napari_ddm.batch import cluster as clusters
from napari_ddm.batch.task import SampleTask
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample

# dask waits for Windows' clock to read the same five times in a row. Wine's never does.
WINDOWS_CLOCK = """
import ctypes, sys, time
if sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version"):
    fine = time.time, time.monotonic
    time.time, time.monotonic = (lambda clock=clock: int(clock() * 64) / 64 for clock in fine)
    try:
        import distributed
    finally:
        time.time, time.monotonic = fine
"""
with suppress(ImportError):
    exec(WINDOWS_CLOCK, {})
distributed = pytest.importorskip("distributed")

# While the file "hold" exists, a worker stops in the middle of a sample and says so.
HOLD = """
import os, pathlib, time
from napari_ddm.experiment import measuring
from napari_ddm.fitting.fit import fit

def held(*arguments, **options):
    while pathlib.Path("hold").exists():
        pathlib.Path(f"held-{os.getpid()}").touch()
        time.sleep(0.05)
    return fit(*arguments, **options)

measuring.fit = held
"""


# The `dask` command, where each core's share of the memory is 1 GB: 8 GB and 8 cores, say.
ORDINARY_PC = """
import dask.system, dask.__main__, distributed.system
distributed.system.MEMORY_LIMIT = 10**9 * dask.system.CPU_COUNT
if __name__ == "__main__":
    dask.__main__.main()
"""


def kill(process):
    """Kill a scheduler, or a worker together with the nanny that would restart it."""
    if process.poll() is None:
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        process.wait()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """`dask scheduler` and two `dask worker` processes, all on loopback."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    (folder / "hold.py").write_text(HOLD)
    (folder / "sitecustomize.py").write_text(WINDOWS_CLOCK)
    paths = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    how = {"cwd": folder, "stderr": subprocess.DEVNULL, "env": os.environ | {"PYTHONPATH": paths}}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

    def start(line):
        command = [sys.executable, "-c", ORDINARY_PC, *f"{line} {local}".split()]
        processes.append(subprocess.Popen(command, **how))

    try:
        start("scheduler --port 0 --scheduler-file at.json")
        file = folder / "at.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start(f"worker {address} --nthreads 1 --local-directory . --preload hold.py")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, folder=folder, processes=processes)
    finally:
        for process in processes:
            kill(process)


def errors(samples):
    return [(name, sample["error"]) for name, sample in samples.items()]


def values(samples):
    estimates = (p for sample in samples.values() for p in sample["parameters"].values())
    return [p[key] for p in estimates for key in ("value", "error")]


def test_a_cluster_equals_the_local_batch_and_outlives_a_worker(cluster, batch, movies):
    (movies / "broken.tif").write_bytes(b"II*\0 and no more")
    local = batch(code=1)
    scheduler, worker, _ = cluster.processes

    def on_cluster(out, victim=None, code=1):
        line = f"movies --out {out} --scheduler {cluster.address}"
        if victim is None:
            return batch(line, code)
        for marker in cluster.folder.glob("held-*"):
            marker.unlink()
        (cluster.folder / "hold").touch()
        with ThreadPoolExecutor(1) as pool:
            try:
                future = pool.submit(batch, line, code)
                busy = sum(process.poll() is None for process in cluster.processes[1:])
                wait_for(lambda: future.done() or len(list(cluster.folder.glob("held-*"))) == busy)
                assert not future.done()
                kill(victim)
            finally:
                (cluster.folder / "hold").unlink()
            return future.result()

    for samples in (on_cluster("whole"), on_cluster("wounded", victim=worker)):
        assert errors(samples) == errors(local)
        assert values(samples) == pytest.approx(values(local), rel=1e-6)
    assert len(list(Path("wounded/results").iterdir())) == 4
    for path in Path("whole/results").glob("*.ddm.nc"):
        assert ddm.load(path).dicfs[0].settings.memory_gb < 0.5
    assert "run the same command again" in on_cluster("lost", victim=scheduler, code=2)


def test_an_address_without_a_scheduler_is_named(batch, monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        error = batch(f"movies --out out --scheduler {address}", code=2)
    assert f"No scheduler answers at {address}" in error


def test_there_is_no_default_address(batch, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("a client was made"))
    assert "address is empty" in batch("movies --out out --scheduler=", code=2)
    assert "expected one argument" in batch("movies --out out --scheduler", code=2)


def test_a_missing_extra_says_what_to_install(batch, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "napari-ddm[cluster]" in batch("movies --out out --scheduler unused", code=2)


def test_a_worker_of_another_version_does_no_work(movies):
    task = SampleTask(Sample.of([Input.of(movies / "beads1.tif")], Recipe("diffusion")))
    assert "same version" in replace(task, version="0.0.1").run()
