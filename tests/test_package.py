import doctest
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from importlib import import_module
from pathlib import Path

import numba
import pytest

import napari_ddm as ddm
from napari_ddm import compiled


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, napari_ddm; "
        "print(*(m for m in ('numba', 'scipy', 'qtpy', 'numpy', 'dask') if m in sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize("name", ddm.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(ddm, name).__doc__


SOURCE = Path(ddm.__file__).parent
MODULES = {file: file.read_text("utf-8") for file in sorted(SOURCE.rglob("*.py"))}
WITH_EXAMPLES = [
    ".".join(file.relative_to(SOURCE).with_suffix("").parts)
    for file, text in MODULES.items()
    if ">>> " in text
]


@pytest.mark.parametrize("name", [n for n in ddm.__all__ if n.islower()])
def test_every_public_function_has_an_example(name):
    assert ">>> " in getattr(ddm, name).__doc__


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(f"napari_ddm.{module}"))
    assert outcome.attempted and not outcome.failed


def test_no_two_classes_share_a_name():
    names = Counter(
        n for text in MODULES.values() for n in re.findall(r"^ *class (\w+)[(:]", text, re.M)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_the_citation_has_this_version():
    assert (
        f"version: {ddm.__version__}\n" in (Path(__file__).parents[1] / "CITATION.cff").read_text()
    )


def test_an_install_that_denies_writing_is_never_probed_with_tempfile(tmp_path, monkeypatch):
    """As on Windows, where tempfile would retry for ever in an administrator's folder."""
    source, cache = tmp_path / "installed", tmp_path / "cache"
    source.mkdir()
    (source / "twice.py").write_text("def twice(x):\n    return 2 * x\n")
    plain_open, plain_file = Path.open, tempfile.TemporaryFile

    def denied(path, mode="r", *arguments, **options):
        if "x" in mode and path.is_relative_to(source):
            raise PermissionError(13, "Access is denied")
        return plain_open(path, mode, *arguments, **options)

    def hangs(*arguments, dir, **options):
        assert not Path(dir).is_relative_to(source)
        return plain_file(*arguments, dir=dir, **options)

    monkeypatch.setattr(Path, "open", denied)
    monkeypatch.setattr(tempfile, "TemporaryFile", hangs)
    monkeypatch.setattr(compiled, "user_cache_path", lambda *_, **__: cache)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.syspath_prepend(source)
    assert compiled.kernel(import_module("twice").twice)(2) == 4
    assert list(cache.rglob("*.nbi")) and numba.config.CACHE_DIR == ""


def test_a_cached_kernel_follows_a_change_in_what_it_imports(tmp_path):
    """numba itself notices a change only in the kernel's own file."""
    package = tmp_path / "napari_ddm"
    package.mkdir()
    for name in ("compiled.py", "folders.py"):
        shutil.copy(SOURCE / name, package)
    kernel = "from napari_ddm.compiled import kernel\nfrom napari_ddm{}\n@kernel\ndef {}: return {}"
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(kernel.format(" import (\n  inner,\n)", "f(x)", "inner.g(x)"))
    (package / "inner.py").write_text(kernel.format(".sizes import N", "g(x)", "N * x"))
    code = "from napari_ddm.outer import f; print(f(1), len(f.dispatcher.stats.cache_hits))"

    def run(factor):
        (package / "sizes.py").write_text(f"N = {factor}")
        own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", code], env=own, text=True
        ).split()

    assert [run(2), run(2), run(3)] == [["2", "0"], ["2", "1"], ["3", "0"]]
