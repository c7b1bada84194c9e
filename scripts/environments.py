"""Test the built wheel with the oldest and with the newest of everything that it depends on.

    python3 scripts/run.py environments [wheels] [lowest] [newest] [-- arguments for pytest]

wheels  Do the dependencies resolve to wheels alone on Windows and on both kinds of Mac?
lowest  Every lower bound in pyproject.toml exactly, on Python 3.11, with PyQt5 as napari 0.6 ships.
newest  The newest releases, on the newest Python installed here, with PySide6.

Each environment is a folder .venv-NAME in this checkout, made anew by uv.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLATFORMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin")
# The oldest macOS that gets OpenCV, whose wheels ask for the most.
MACOS = {"MACOSX_DEPLOYMENT_TARGET": "15.0"}
TYPED = "import napari_ddm as ddm; reveal_type(ddm.fit(ddm.compute_dicf(ddm.simulate())))"


def program(environment, name="python"):
    return ROOT / f".venv-{environment}" / ("Scripts" if os.name == "nt" else "bin") / name


def call(*command, environment=None, cwd=ROOT, **options):
    """Run a command, and stop if it fails."""
    words, changed = [str(word) for word in command], os.environ | (environment or {})
    done = subprocess.run(words, cwd=cwd, env=changed, text=True, check=False, **options)
    if done.returncode:
        sys.exit(f"Failed: {' '.join(words)}")
    return done.stdout


def uv(*arguments, **options):
    if not program("uv").parent.exists():
        call(sys.executable, "-m", "venv", program("uv").parents[1])
        call(program("uv"), "-m", "pip", "install", "--quiet", "uv")
    return call(program("uv"), "-m", "uv", *arguments, **options)


def lower_bounds():
    """Return the requirements of the package and of its users' extras, each at its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    own = [r for name in extras.keys() - {"test", "lint", "docs"} for r in extras[name]]
    return [
        re.sub(r"\[.*\]", "", requirement).replace(">=", "==")
        for requirement in project["dependencies"] + own
        if ">=" in requirement
    ]


def wheels():
    for platform in PLATFORMS:
        for python in ("3.11", "3.13"):
            target = "--python-platform", platform, "--python-version", python
            resolve = "pip", "compile", "pyproject.toml", "--extra=pyside", "--only-binary=:all:"
            found = uv(*resolve, *target, environment=MACOS, stdout=subprocess.PIPE)
            chosen = re.findall(r"^(?:napari|numba|llvmlite|opencv\S+)==\S+", found, re.MULTILINE)
            print(f"{platform}, Python {python}: wheels for all; {', '.join(chosen)}", flush=True)


def tested(name, python, binding, pins, arguments):
    """Install a freshly built wheel with these `pins`, and run the tests on it."""
    folder = program(name).parents[1]
    uv("venv", "--clear", "--no-python-downloads", "--python", python, folder)
    uv("build", "--wheel", "--out-dir", folder)
    (folder / "pins.txt").write_text("\n".join(pins))
    (wheel,) = folder.glob("*.whl")
    wanted = f"{wheel}[test]", f"napari[{binding}]", "mypy"
    uv(
        "pip",
        "install",
        "--quiet",
        "--python",
        program(name),
        "--constraint",
        folder / "pins.txt",
        *wanted,
    )
    listed = uv("pip", "freeze", "--python", program(name), stdout=subprocess.PIPE)
    main = re.findall(r"^(?:napari|numba|numpy|scipy|pyqtgraph)==\S+", listed, re.MULTILINE)
    call(program(name), "--version")
    print(f"{name}: {', '.join(main)}", flush=True)
    mypy = program(name), "-m", "mypy", "--config-file=", "-c", TYPED
    seen = call(*mypy, cwd=folder, stdout=subprocess.PIPE)
    if "fitting.result.FitResult" not in seen:
        sys.exit(f"mypy does not see that fit returns a FitResult: {seen}")
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24"] if shutil.which("xvfb-run") else []
    variables = {"QT_API": binding, "PYTEST_QT_API": binding, "OPENBLAS_NUM_THREADS": "1"}
    pytest = program(name), "-m", "pytest", "-q", "-n2", "--dist=loadfile"
    call(*screen, *pytest, *arguments, environment=variables | {"PYTHONDONTWRITEBYTECODE": ""})


def main():
    words = [*sys.argv[1:], "--"]
    chosen, arguments = words[: words.index("--")], words[words.index("--") + 1 : -1]
    checks = {
        "wheels": wheels,
        "lowest": lambda: tested("lowest", "3.11", "pyqt5", lower_bounds(), arguments),
        "newest": lambda: tested("newest", newest_python(), "pyside6", [], arguments),
    }
    if set(chosen) - set(checks):
        sys.exit(__doc__)
    for name in chosen or checks:
        checks[name]()


def newest_python():
    listed = uv("python", "list", "--only-installed", stdout=subprocess.PIPE)
    return max(re.findall(r"cpython-(3\.\d\d)\.\d+-", listed))


if __name__ == "__main__":
    main()
