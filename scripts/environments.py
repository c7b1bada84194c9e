"""Test the built wheel with the oldest and with the newest of everything that it depends on.

    python3 scripts/run.py environments [wheels] [lowest] [newest] [wine] [-- arguments for pytest]

wheels  Do the dependencies resolve to wheels alone on Windows and on both kinds of Mac?
lowest  Every lower bound in pyproject.toml exactly, on Python 3.11, with PyQt5 as napari 0.6 ships.
newest  The newest releases, on the newest Python installed here, with PySide6.
wine    Windows' Python 3.11 and Windows' wheels under Wine, with PyQt5. Only if it is named,
        since it needs Debian or Ubuntu, and micromamba.

Each environment is a folder .venv-NAME in this checkout, made anew by uv.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from run import install_system_packages

ROOT = Path(__file__).resolve().parents[1]
PLATFORMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin")
# The oldest macOS that gets OpenCV, whose wheels ask for the most.
MACOS = {"MACOSX_DEPLOYMENT_TARGET": "15.0"}
TYPED = "import napari_ddm as ddm; reveal_type(ddm.fit(ddm.compute_dicf(ddm.simulate())))"
# That release crashes as soon as any program makes a QApplication, on Linux and under Wine.
WORKING_PYQT5 = "PyQt5!=5.15.12"
PYTEST = ("-m", "pytest", "-q", "-n2", "--dist=loadfile")
SCREEN = ("xvfb-run", "-a", "-s", "-screen 0 1920x1080x24") if shutil.which("xvfb-run") else ()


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


def qt_variables(binding):
    thrifty = {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
    return {"QT_API": binding, "PYTEST_QT_API": binding} | thrifty


def tested(name, python, binding, pins, arguments):
    """Install a freshly built wheel with these `pins`, and run the tests on it."""
    folder = program(name).parents[1]
    uv("venv", "--clear", "--no-python-downloads", "--python", python, folder)
    uv("build", "--wheel", "--out-dir", folder)
    (folder / "pins.txt").write_text("\n".join([*pins, WORKING_PYQT5]))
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
    call(*SCREEN, program(name), *PYTEST, *arguments, environment=qt_variables(binding))


def wine(arguments):
    """Run the tests on a freshly built wheel with Windows' own Python."""
    if not (shutil.which("apt-get") and shutil.which("micromamba")):
        sys.exit("The check under Wine needs Debian or Ubuntu, and micromamba on the PATH.")
    install_system_packages("wine", "wine64", "fonts-wine", "binutils-mingw-w64-x86-64")
    folder = program("wine").parents[1]
    shutil.rmtree(folder, ignore_errors=True)
    python, system = folder / "python", folder / "prefix" / "drive_c" / "windows" / "system32"
    # Later Pythons call functions that Wine 8 lacks.
    conda = "--platform=win-64", "--override-channels", "--channel=conda-forge", "python=3.11"
    call("micromamba", "create", "--yes", "--quiet", "--prefix", python, *conda)
    shutil.rmtree(python / "lib", ignore_errors=True)  # Wine can't tell it from Lib
    uv("build", "--wheel", "--out-dir", folder)
    (wheel,) = folder.glob("*.whl")
    target = f"--python-platform={PLATFORMS[0]}", "--python-version=3.11"
    packages = "--target", python / "Lib" / "site-packages", f"{wheel}[test]", "napari[pyqt5]"
    uv("pip", "install", "--quiet", *target, *packages, WORKING_PYQT5)
    variables = qt_variables("pyqt5") | {
        "WINEPREFIX": str(folder / "prefix"),
        "WINEPATH": ";".join(f"Z:{each}" for each in (python, python / "Library" / "bin")),
        "WINEDEBUG": "-all",
        # NumPy needs Microsoft's C runtime, which comes with that Python. No debugger opens.
        "WINEDLLOVERRIDES": "ucrtbase=native,builtin;winedbg.exe=disabled",
    }
    call("wine", "winecfg", "/v", "win10", environment=variables)
    call("wineserver", "--wait", environment=variables)  # or the tests would share its screen
    # Without a Tahoma the window gets any font, even one for formulas, with threefold lines.
    for font in Path("/usr/share/wine/fonts").glob("tahoma*.ttf"):
        shutil.copy(font, system.parent / "Fonts")
    # Rust's standard library asks for this function, of which Wine 8 has only the forerunner.
    (exports := folder / "exports.def").write_text(
        "EXPORTS ProcessPrng=advapi32.SystemFunction036\n"
    )
    library = "--shared", "--entry=0", "--output", system / "bcryptprimitives.dll"
    call("x86_64-w64-mingw32-ld", *library, exports)
    command = [*SCREEN, "wine", str(python / "python.exe"), *PYTEST, *arguments]
    # Under Wine, Python's standard streams work only as pipes.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | variables, **pipes) as tests:
        while chunk := tests.stdout.read1():
            print(chunk.decode("cp1252", "replace"), end="", flush=True)
    if tests.returncode:
        sys.exit("Failed: the tests under Wine")


def main():
    words = [*sys.argv[1:], "--"]
    chosen, arguments = words[: words.index("--")], words[words.index("--") + 1 : -1]
    checks = {
        "wheels": wheels,
        "lowest": lambda: tested("lowest", "3.11", "pyqt5", lower_bounds(), arguments),
        "newest": lambda: tested("newest", newest_python(), "pyside6", [], arguments),
        "wine": lambda: wine(arguments),
    }
    if set(chosen) - set(checks):
        sys.exit(__doc__)
    for name in chosen or ("wheels", "lowest", "newest"):
        checks[name]()


def newest_python():
    listed = uv("python", "list", "--only-installed", stdout=subprocess.PIPE)
    return max(re.findall(r"cpython-(3\.\d\d)\.\d+-", listed))


if __name__ == "__main__":
    main()
