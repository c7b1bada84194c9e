"""Set up all that napari-ddm needs, then run its demo, its tests, its linters or its manual.

    python3 scripts/run.py demo | test | lint | setup | docs | environments
    py scripts\\run.py ...                                (Windows)

Python packages go into .venv in this checkout. On Debian and Ubuntu, missing system libraries and a
virtual screen are installed with apt. Further arguments are passed on to the demo or to pytest.
`setup` only installs what `test` and `lint` need.
`docs` builds the manual into site/. `environments` tests other dependencies, and under Wine.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
DEVELOPMENT = "pyside,pyqt,test,lint"
EXTRAS = {
    "demo": "pyside",
    "test": DEVELOPMENT,
    "lint": DEVELOPMENT,
    "setup": DEVELOPMENT,
    "docs": "docs",
}
# The tests fill two cores already, so threads of BLAS and of software OpenGL would only spin. And
# freed memory is kept, as the tests ask for large arrays again and again.
THRIFTY = {"OPENBLAS_NUM_THREADS": "1", "LP_NUM_THREADS": "0"}
THRIFTY |= {"MALLOC_MMAP_THRESHOLD_": str(2**30), "MALLOC_TRIM_THRESHOLD_": str(2**31)}
# By then the panels' tests have compiled the libraries and kernels, which each worker of the other
# run would compile again.
HEAD_START_S = 50
XCB = ("cursor0", "icccm4", "keysyms1", "shape0", "xinerama0", "image0", "render-util0")
DEBIAN_PACKAGES = (
    *("xvfb", "xauth", "libgl1", "libegl1", "libgl1-mesa-dri", "libglx-mesa0", "libglib2.0-0"),
    *("libdbus-1-3", "libfontconfig1", "fonts-dejavu-core", "libxkbcommon-x11-0"),
    *(f"libxcb-{name}" for name in XCB),
)


def status(*command: object, output: IO[str] | None = None, **environment: str) -> int:
    """Run a command in the checkout, and return its exit code."""
    words = [str(word) for word in command]
    # Modules are compiled on first import rather than on installation, so the result must be kept.
    environment["PYTHONDONTWRITEBYTECODE"] = ""
    return subprocess.call(
        words, cwd=ROOT, env=os.environ | environment, stdout=output, stderr=output
    )


def call(*command: object, **environment: str) -> None:
    """Run a command in the checkout, and stop with its exit code if it fails."""
    if code := status(*command, **environment):
        sys.exit(code)


def install_system_packages(*more: str) -> None:
    """Install what Qt, OpenGL and venv need, and `more`, where apt is the package manager."""
    if not shutil.which("apt-get"):
        return
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.check_output(query, text=True).splitlines()
    present = {
        w.rstrip(",") for line in lines if line.startswith("installed") for w in line.split()
    }
    missing = [name for name in (*DEBIAN_PACKAGES, *more) if name not in present]
    if find_spec("ensurepip") is None:
        missing.append("python3-venv")
    if missing:
        print("Installing system packages:", *missing, flush=True)
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
        if os.geteuid() != 0:
            apt.insert(0, "sudo")
        call(*apt, "update")
        call(*apt, "install", "--yes", "--no-install-recommends", *missing)


def install_python_packages(extras: str) -> None:
    """Make .venv, unless it already has these extras of this pyproject.toml."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extras}"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing Python packages into {VENV}; this is needed once.", flush=True)
    call(sys.executable, "-m", "venv", VENV)
    pip, project = [PYTHON, "-m", "pip", "install", "--quiet"], ["--editable", f".[{extras}]"]
    # uv takes a sixth of pip's time, but does not read pip's settings, such as a proxy or a mirror.
    if status(*pip, "uv") or status(PYTHON, "-m", "uv", *pip[2:], *project):
        call(*pip, "--no-compile", *project)
    stamp.write_text(wanted)


def pytest(binding: str, display: int, *arguments: str, output: IO[str] | None = None) -> int:
    """Run pytest with a Qt binding, on a virtual screen of its own where there can be one."""
    screen = ["xvfb-run", "-a", "-n", display, "-s", "-screen 0 1920x1080x24"]
    command = [*(screen if shutil.which("xvfb-run") else []), PYTHON, "-m", "pytest", "-q"]
    chosen = {"QT_API": binding, "PYTEST_QT_API": binding}
    return status(*command, *arguments, output=output, **chosen, **THRIFTY)


def run_tests(arguments: list[str]) -> None:
    """Run all tests with PySide6, and those of the panels again with PyQt6."""
    # Sorted by their number of tests, the files with the few longest ones would come last.
    everything = ("pyside6", 100, "-n2", "--dist=loadfile", "--no-loadscope-reorder", *arguments)
    if arguments:
        sys.exit(pytest(*everything))
    with (
        TemporaryFile("w+", encoding="utf-8", errors="replace") as log,
        ThreadPoolExecutor() as pool,
    ):
        # Tests of cameras and windows often wait, so the two runs share the cores. Without virtual
        # screens they would take the keyboard from each other.
        panels = pool.submit(pytest, "pyqt6", 200, "tests/gui", "-pno:cacheprovider", output=log)
        wait([panels], timeout=HEAD_START_S if shutil.which("xvfb-run") else None)
        codes = pytest(*everything), panels.result()
        log.seek(0)
        print("With PyQt6:", log.read(), sep="\n", end="")
    sys.exit(codes[0] or codes[1])


def main() -> None:
    task, *arguments = sys.argv[1:] or [""]
    if task not in (*EXTRAS, "environments"):
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("napari-ddm needs Python 3.11 or later. Install it from python.org.")
    install_system_packages()
    if task == "environments":
        call(sys.executable, ROOT / "scripts" / "environments.py", *arguments)
        sys.exit()
    install_python_packages(EXTRAS[task])
    if task == "demo":
        call(PYTHON, "-m", "napari_ddm", "demo", *arguments)
    elif task == "test":
        run_tests(arguments)
    elif task == "docs":
        call(PYTHON, "-m", "zensical", "build", "--strict", *arguments)
    elif task == "lint":
        call(PYTHON, "-m", "ruff", "check", ".")
        call(PYTHON, "-m", "ruff", "format", "--check", ".")
        call(PYTHON, "-m", "mypy")
        call(PYTHON.with_name("lint-imports"), "--no-cache")


if __name__ == "__main__":
    main()
