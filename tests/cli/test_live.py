import csv
import json
import shutil
import signal
import subprocess
import sys
import threading

import pytest

import napari_ddm as ddm
from napari_ddm.cli import main
from napari_ddm.live.sources import finished_movies, simulator


def test_each_update_is_a_line_and_the_result_is_written(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(simulator, "_SIDE", 128)
    words = "live simulator --model swimmers --speed 12 --duration 5 --last 3 --json --out"
    assert main([*words.split(), str(tmp_path)]) == 0
    *updates, final = map(json.loads, capsys.readouterr().out.splitlines())
    assert updates and all(1 <= line["seconds"] <= 3 for line in updates)
    speed = ddm.load(tmp_path / "live.ddm.nc").parameters["speed"].value
    assert final["parameters"]["speed"]["value"] == speed == pytest.approx(12, rel=0.15)
    before = (tmp_path / "live.ddm.nc").read_bytes()
    if len(updates) > 1:
        course = (tmp_path / "live-course.csv").read_text("utf-8-sig")
        times = [float(row["time (s)"]) for row in csv.DictReader(course.splitlines())]
        assert pytest.approx(updates[-1]["time"]) in times
    assert main([*words.replace("duration 5", "duration 3").split(), str(tmp_path)]) == 0
    assert (tmp_path / "earlier" / "live.ddm.nc").read_bytes() == before


def test_a_new_movie_in_a_watched_folder_is_measured(cli, cells, tmp_path, monkeypatch):
    monkeypatch.setattr(finished_movies, "_REST_S", 0.2)
    (folder := tmp_path / "camera").mkdir()
    shutil.copy(cells, folder / "old.tif")
    threading.Timer(1, shutil.copy, (cells, folder / "new.tif")).start()
    out = cli("live camera --model swimmers --duration 5 --out results").out
    with (tmp_path / "results" / "movies.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert row["sample"].startswith("new") and f"{row['sample']}: speed 2" in out


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C can't be sent to one process")
def test_ctrl_c_stops_and_prints_the_result():
    words = "-m napari_ddm live simulator --model diffusion --region 0 64 0 64 --fps 30"
    with subprocess.Popen(
        [sys.executable, *words.split()],
        stdout=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        assert "frames at 30 fps" in command.stdout.readline()
        command.send_signal(signal.SIGINT)
        assert "Diffusivity" in command.stdout.read()
    assert command.returncode == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("nowhere", "is no folder"),
        ("scope.cfg", "does not exist"),
        ("scope.cfg --fps 100", "is measured"),
        (". --speed 10", "for the simulator"),
        (". --frames 0 10", "for saved movies"),
        (". --last 0.1", "at least 1"),
        (". --duration 0.1", "Too few frames"),
        ("simulator --preset beads --speed 5", "don't swim"),
    ],
)
def test_mistakes_name_their_cause(cli, words, cause):
    assert cause in cli("live", words, code=2).err
