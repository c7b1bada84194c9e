import errno
import os
import subprocess
import sys

import pytest

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe, write_recipe
from napari_ddm.export.atomic import atomic_file, prepare_folder, write_bytes
from napari_ddm.export.figures import write_figure
from napari_ddm.export.report import write_report
from napari_ddm.export.tables import write_csv

SAVE_UNTIL_KILLED = """
import os, sys
import napari_ddm as ddm

def stall(descriptor):
    os.ftruncate(descriptor, os.fstat(descriptor).st_size // 2)
    print("half written", flush=True)
    sys.stdin.read()

os.fsync = stall
ddm.save(ddm.DICF([1], [1], [[1]]), sys.argv[1], overwrite=True)
"""
WRITE_PAST_A_LIMIT = """
import resource, sys
from napari_ddm.errors import DDMError
from napari_ddm.export.atomic import write_bytes

resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
try:
    write_bytes(bytes(100_000), sys.argv[1], overwrite=True)
except DDMError as error:
    print(error)
"""
WRITERS = {
    "a.ddm.nc": ddm.save,
    "a.csv": write_csv,
    "a.png": write_figure,
    "a.html": write_report,
    "a.toml": lambda result, path, **options: write_recipe(Recipe(), path, **options),
}


@pytest.mark.parametrize("name", WRITERS)
def test_no_writer_replaces_a_file_unasked_or_on_a_full_disk(name, exact, tmp_path, monkeypatch):
    path = tmp_path / name
    path.write_text("precious")
    with pytest.raises(ddm.DDMError, match="already exists"):
        WRITERS[name](exact, path)

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(ddm.DDMError, match=r"the disk is full\. Free some space"):
        WRITERS[name](exact, path, overwrite=True)
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


def test_a_kill_during_a_save_leaves_the_earlier_result(fit, tmp_path, assert_same):
    path = tmp_path / "cells.ddm.nc"
    ddm.save(fit, path)
    command = [sys.executable, "-c", SAVE_UNTIL_KILLED, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"half written"
        child.kill()
    assert_same(ddm.load(path), fit)
    assert list(tmp_path.glob("*.nc")) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on file size to set")
def test_a_write_that_the_system_cuts_short_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "cells"
    path.write_text("precious")
    command = [sys.executable, "-B", "-c", WRITE_PAST_A_LIMIT, path]
    assert b"cannot be written" in subprocess.run(command, capture_output=True).stdout
    assert path.read_text() == "precious"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_during_the_write_is_kept(hard_links, tmp_path, monkeypatch):
    def refuse(source, target):
        raise PermissionError

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    write_bytes(b"first", tmp_path / "free")
    with pytest.raises(ddm.DDMError, match="exists"), atomic_file(tmp_path / "raced") as stream:
        stream.write(b"mine")
        (tmp_path / "raced").write_bytes(b"theirs")
    content = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert content == {"free": b"first", "raced": b"theirs"}


def test_overwrite_replaces_the_file(tmp_path):
    write_bytes(b"old", tmp_path / "a")
    write_bytes(b"new", tmp_path / "a", overwrite=True)
    assert (tmp_path / "a").read_bytes() == b"new"


def test_a_place_that_takes_no_file_is_named_with_the_cause(tmp_path):
    with pytest.raises(ddm.DDMError, match="its folder does not exist"):
        write_bytes(b"", tmp_path / "missing" / "a")
    with pytest.raises(ddm.DDMError, match="is a folder"):
        write_bytes(b"", tmp_path, overwrite=True)
    (tmp_path / "a").touch()
    with pytest.raises(ddm.DDMError, match="is a file"):
        prepare_folder(tmp_path / "a")
