import os
import subprocess
import sys

import pytest
from numba import njit

from napari_ddm.compiled import BEFORE_FIRST_USE
from napari_ddm.experiment import warm_up

# The DICF's smallest kernel starts the second process, and the solver is asked for once that is
# busy with it.
FIRST_START = """
import time
import numpy as np
from napari_ddm.compiled import BEFORE_FIRST_USE
from napari_ddm.dicf.engine.kernels import sort_modes
from napari_ddm.experiment.warm_up import compiling_alongside
from napari_ddm.models.catalogue import isf
from napari_ddm.models.solvers.speeds import straight_run

with compiling_alongside(["swimmers"], threads=2):
    second = BEFORE_FIRST_USE[0].__self__
    sort_modes(np.empty((0, 0), "u8"), np.empty((0, 0), "u4"), np.empty((0, 0, 0), "u8"), 0)
    while second._reader.is_alive() and not second._busy_with:
        time.sleep(0.01)
    isf("swimmers", [1.0], [1.0], speed=20, speed_sd=5, motile_fraction=1, diffusivity=0)
stats = straight_run.dispatcher.stats
print(second._process is not None, len(stats.cache_hits), len(stats.cache_misses))
"""


def test_a_second_process_compiles_the_solvers_on_the_first_start_only(tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemExit('a script of the user')")
    command = [sys.executable, "-P", "-c", FIRST_START]
    empty_cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, later = (
        subprocess.check_output(command, cwd=tmp_path, env=empty_cache, text=True, timeout=600)
        for _ in range(2)
    )
    assert (first.split(), later.split()) == (["True", "1", "0"], ["False", "1", "0"])


@pytest.mark.parametrize(
    ("threads", "frozen", "tries"), [(2, False, 1), (1, False, 0), (2, True, 0)]
)
def test_kernels_compile_without_a_second_process(threads, frozen, tries, monkeypatch):
    tried = []

    def refuse(command, **_):
        tried.append(command)
        raise PermissionError

    def twice(x):
        return 2 * x

    twice.__module__ = "napari_ddm.dicf.engine.kernels"
    compiled = njit(twice)
    monkeypatch.setattr(type(compiled._cache), "cache_path", "a folder")
    monkeypatch.setattr(subprocess, "Popen", refuse)
    monkeypatch.setattr(sys, "frozen", frozen, raising=False)
    with warm_up.compiling_alongside(["swimmers"], threads):
        assert compiled(2) == 4
    assert (len(tried), BEFORE_FIRST_USE) == (tries, [])
