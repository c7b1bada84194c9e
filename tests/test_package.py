import doctest
import subprocess
import sys
import tempfile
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


@pytest.mark.parametrize("module", ["models.catalogue", "simulation.simulate"])
def test_docstring_examples_run(module):
    outcome = doctest.testmod(import_module(f"napari_ddm.{module}"))
    assert outcome.attempted and not outcome.failed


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
