import errno
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_ddm as ddm
from napari_ddm.cli.wording import in_flags
from napari_ddm.experiment import measuring
from napari_ddm.experiment.recipe import Recipe, read_recipe
from napari_ddm.importing.questions import ROWS
from napari_ddm.messages.message import Mention, Message
from napari_ddm.messages.of_calibration import IGNORE_STAMPS
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW
from napari_ddm.movie.axes import as_time


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(measuring, "compute_dicf", lambda *_, **__: pytest.fail("the work began"))


def test_a_simulated_tiff_gives_its_speed_and_no_file(cli, cells):
    done = cli("analyze", cells, "--model swimmers --json")
    speed = done.json["parameters"]["speed"]
    assert list(done.json["parameters"]) == ["speed", "speed_sd", "diffusivity", "motile_fraction"]
    assert speed["value"] == pytest.approx(25, rel=0.1)
    assert speed["determined"] is True and speed["unit"] == "µm/s" and 0 < speed["error"] < 3
    assert done.json["model"] == "swimmers" and "Fitting" in done.err
    assert not list(Path().iterdir())


def test_a_static_movie_gives_nulls_and_a_warning(cli):
    np.save("still.npy", np.ones((40, 16, 16)))
    content = cli("analyze still.npy --pixel-size 1 --fps 10 --json").json
    assert "run_fraction" in content["derived"] and "run_fraction" not in content["parameters"]
    assert {(p["value"], p["determined"]) for p in content["parameters"].values()} == {
        (None, False)
    }
    assert "no-signal" in [each["code"] for each in content["warning_details"]]


def test_each_input_takes_its_own_calibration_and_k_range(cli, cells, bare, table):
    flags = "--pixel-size auto 2.8 --fps auto 50 --model swimmers --json"
    ranges = "--k-range 0.5 1 --k-range 50 60 --k-range auto auto"
    content = cli("analyze", cells, table, bare, flags, ranges).json
    first, second, third = (each["k_range"] for each in content["inputs"])
    assert 0.5 <= first[0] < first[1] <= 1 and second is None and third[0] < 0.5
    # Twice the pixel size at half the frame rate is the same speed.
    assert content["parameters"]["speed"]["value"] == pytest.approx(25, rel=0.1)


def test_every_flag_reaches_the_analysis_and_the_settings_file(cli, cells, monkeypatch):
    frames = ddm.open_movie(cells).frames.read(0, 400)
    tifffile.imwrite(
        "a.tif", np.stack([frames * 0, frames], 1), imagej=True, metadata={"axes": "ZCYX"}
    )
    flags = """--model run-reverse --pixel-size 1.4 --frame-interval 0.01 --axis channel=1
        --time-axis z --region 0 60 2 64 --frames 1 390 --binning 2 --exclude 7 20-22
        --window hann --correct-brightness --lags 1 2 3 5 8 13 21 34 55 89 --dicf-k-range 0.1 1
        --memory 0.5 --scratch . --threads 1 --k-range 0.2 0.9 --tau-range 0.01 0.8
        --fix speed-sd=4 --fix tau_run=50 diffusivity=0.3 --bound speed=5:50 --start speed=20
        --method nelder-mead --amplitudes plateaus --depth-of-field 80"""
    cli("analyze a.tif --out first --save-settings s.toml --figure-format svg", flags)
    expected = Recipe(
        "run-reverse",
        1.4,
        0.01,
        {"axes": {"channel": 1}, "time_axis": "z"},
        {"region": [0, 60, 2, 64], "frames": [1, 390], "binning": 2, "exclude": [7, 20, 21, 22]},
        ddm.DICFSettings((1, 2, 3, 5, 8, 13, 21, 34, 55, 89), "hann", (0.1, 1), True, 0.5, ".", 1),
        ddm.FitSettings(
            k_range=(0.2, 0.9),
            tau_range=(0.01, 0.8),
            fixed={"speed_sd": 4, "tau_run": 50, "diffusivity": 0.3},
            bounds={"speed": (5, 50)},
            start={"speed": 20},
            method="nelder-mead",
            amplitudes="plateaus",
            depth_of_field=80,
        ),
    )
    assert read_recipe("s.toml") == expected
    names = {f"a-run-reverse{suffix}" for suffix in (".ddm.nc", ".csv", ".svg", ".html")}
    assert {path.name for path in Path("first").iterdir()} == names
    saved = ddm.load("first/a-run-reverse.ddm.nc")
    assert (saved.settings, saved.dicfs[0].settings) == (
        expected.fit,
        replace(expected.dicf, scratch=None),
    )
    assert saved.dicfs[0].recording.shape == (385, 30, 31)
    for source in ("a.tif", "first/a-run-reverse.ddm.nc"):
        again = cli("analyze --settings s.toml --json", source).json["parameters"]["speed"]
        assert again["value"] == pytest.approx(saved.parameters["speed"].value, rel=1e-9)
    assert "50 (fixed)" in cli("info first/a-run-reverse.ddm.nc").out


def test_flags_overrule_the_settings_file(cli, table):
    Path("s.toml").write_text('model = "swimmers"\n[fit]\nk_range = [1, 2]\nfixed.diffusivity = 9')
    flags = "--settings s.toml --model diffusion --free diffusivity --json"
    content = cli("analyze", table, flags).json
    assert content["parameters"]["diffusivity"]["value"] == pytest.approx(0.4, rel=1e-3)
    assert 1 <= content["inputs"][0]["k_range"][0] < content["inputs"][0]["k_range"][1] <= 2


def test_a_comparison_picks_the_true_model(cli, cells):
    content = cli("analyze", cells, "--compare diffusion swimmers --json").json
    assert content["model"] == content["comparison"]["best"] == "swimmers"
    assert list(content["comparison"]["results"]) == ["swimmers", "diffusion"]


def test_a_comparison_writes_each_fit_and_the_ranking(cli, table):
    text = cli("analyze", table, "--compare diffusion swimmers --out .").out
    assert "indistinguishable" in text
    assert ddm.load("beads-swimmers.ddm.nc").model == "swimmers"
    ranking = Path("beads-comparison.csv").read_text("utf-8").splitlines()
    assert any(line.startswith("diffusion") and line.endswith("best") for line in ranking)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--fps 100", "bare.npy has no pixel size. Give it with --pixel-size (µm per pixel)."),
        ("--pixel-size 1", "Give it with --fps"),
        ("--pixel-size 1 2 --fps 1", "2 values of the pixel size for 1 input."),
        ("--pixel-size 0,65", "decimal point"),
        ("--pixel-size 1 other.tif", "put files before the options"),
        ("--fps 0", "--fps is 0.0"),
        ("--fps nan", "--fps is nan"),
        ("--fps 1 --frame-interval 1", "not allowed with"),
        ("--model swimmer", "Choose from"),
        ("--model stretched-exponential", "Choose from"),
        ("--fix sped=1", "parameter 'sped'"),
        ("--fix speed", "NAME=VALUE"),
        ("--fix speed=-1", "speed is -1"),
        ("--fix speed=1 --free speed", "both fixed and free"),
        ("--bound speed=1", "NAME=MIN:MAX"),
        ("--k-range 2 1", "smaller k first"),
        ("--k-range 2 auto", "only one limit"),
        ("--exclude 9-3", "'9-3' is no frame"),
        ("--compare swimmers", "two or more"),
        ("--compare --fix sped=1", "parameter 'sped'"),
        ("--settings none.toml", "cannot be read"),
        ("--pixel-size 1 --fps 1 --k-range 1 2 --k-range 1 2", "2 entries for 1"),
        ("--pixel-size 1 --fps 1 --region 0 99 0 9", "Keep it within"),
    ],
)
def test_a_mistake_is_named_before_any_work(flags, message, cli, bare, no_work):
    assert message in cli("analyze", bare, "--out out", flags, code=2).err
    assert not Path("out").exists()


def test_an_open_choice_of_axes_names_the_flag(cli):
    tifffile.imwrite("a.tif", np.zeros((9, 2, 8, 8), "u1"), imagej=True, metadata={"axes": "TCYX"})
    assert "--axis channel=0" in cli("analyze a.tif", code=2).err


def test_a_calibration_is_never_silently_ignored(cli, table):
    assert "pixel size cannot be applied" in cli("analyze", table, "--pixel-size 2", code=2).err


def test_an_input_counts_once(cli, cells, no_work):
    assert "named twice" in cli("analyze", cells, cells.with_name("*.tif"), code=2).err


def test_files_in_the_way_stop_the_run_before_the_work(cli, cells, no_work):
    Path("cells-swimmers.html").write_text("precious")
    assert "--overwrite" in cli("analyze", cells, "--model swimmers --out .", code=2).err
    assert "is a file" in cli("analyze", cells, "--out cells-swimmers.html", code=2).err
    assert Path("cells-swimmers.html").read_text() == "precious"


def test_no_figure_is_put_among_the_frames(cli, no_work):
    Path("frames").mkdir()
    for number in range(3):
        tifffile.imwrite(f"frames/{number}.tif", np.zeros((8, 8), "u1"))
    assert "itself a movie" in cli("analyze frames --pixel-size 1 --fps 1 --out frames", code=2).err


def test_not_even_overwrite_replaces_an_input(cli, table):
    shutil.copy(table, "g.csv")
    assert "is an input" in cli("analyze g.csv --save-settings g.csv --overwrite", code=2).err
    assert Path("g.csv").read_bytes() == table.read_bytes()


def test_a_full_disk_does_not_withhold_the_numbers(cli, table, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    done = cli("analyze", table, "--model diffusion --out .", code=2)
    assert "disk is full" in done.err and "0.4000" in done.out


@pytest.mark.parametrize(
    ("source", "flags", "name", "expected", "tolerance"),
    [
        (
            "confocal-beads/frames",
            "--model diffusion --pixel-size 0.123 --frame-interval 0.043 --k-range 1.5 4",
            *("diffusivity", 0.33, 0.15),
        ),
        (
            "bulk-water/bulk-water.mov",
            f"--model diffusion --pixel-size {1 / 2.85} --fps 24",
            *("diffusivity", 0.415, 0.15),
        ),
        ("bacteria-dicf/dicf.csv", "--model swimmers --k-range 0.75 2.47", "speed", 20.1, 0.06),
    ],
)
def test_real_data_give_the_published_values(
    source, flags, name, expected, tolerance, cli, shared_data
):
    found = cli("analyze", shared_data / source, flags, "--json").json["parameters"][name]
    assert found["determined"]
    assert found["value"] == pytest.approx(expected, rel=tolerance)


def test_a_preset_sets_the_model_and_a_flag_or_file_overrules_it(cli, table, cells):
    flags = "--preset beads --temperature 20 --viscosity 1 --save-settings s.toml --json"
    content = cli("analyze", table, flags).json
    stokes = 1.380649e-23 * 293.15 / (3 * np.pi * 1e-3 * 0.4e-12) * 1e6
    assert content["derived"]["diameter"]["value"] == pytest.approx(stokes, rel=0.01)
    assert content["model"] == "diffusion" and "20 °C" in content["assumptions"]
    assert cli("analyze", table, "--settings s.toml --json").json == content
    flags = "--settings s.toml --model swimmers --geometry 2D --no-ranges"
    assert "in a plane" in cli("analyze", cells, flags).out


def test_a_saved_dicf_follows_a_corrected_calibration(cli, cells):
    ddm.save(ddm.compute_dicf(ddm.open_movie(cells)), "g.ddm.nc")
    flags = "--model swimmers --no-ranges --fps 50 --json"
    saved, fresh = (cli("analyze", source, flags).json for source in ("g.ddm.nc", cells))
    assert saved["parameters"]["speed"]["value"] == pytest.approx(12.5, rel=0.1)
    for key in ("value", "error"):
        expected = fresh["parameters"]["speed"][key]
        assert saved["parameters"]["speed"][key] == pytest.approx(expected, rel=1e-3)
    assert saved["warnings"] == fresh["warnings"]


def test_another_programs_file_is_given_what_it_lacks(cli):
    raw = Path(__file__).parents[1] / "importing" / "files" / "raw.aa.ddm"
    assert "--pixel-size (µm per pixel) and --fps" in cli("analyze", raw, code=2).err
    cli("analyze", raw, "--model diffusion --pixel-size 0.5 --fps 10 --out .")
    (saved,) = ddm.load(next(Path().glob("*.ddm.nc"))).dicfs
    np.testing.assert_array_equal(saved.k, ddm.load(raw, pixel_size=0.5, frame_interval=0.1).k)


@pytest.mark.parametrize(
    ("said", "typed"),
    [
        (ROWS.wanted, "--answer rows=VALUE (what the matrix has one row for: 'lag' or 'k')"),
        (IGNORE_STAMPS, "ignore them (--no-timestamps) and give the frame interval."),
        (Message("Give ", as_time("last")), "Give --time-axis last"),
        (Message(Mention("", "axes", {"z": 0, "image": "a 2"})), '--axis z=0 --axis "image=a 2"'),
        (FRAME_RATE_TOO_SLOW.remedy, "Record faster, or fit only coarser detail (--k-range)."),
        ("A file called timestamps=False.tif", "A file called timestamps=False.tif"),
    ],
)
def test_a_remedy_is_spelled_as_a_flag(said, typed):
    assert in_flags(said) == typed


def test_flags_take_units(cli, table):
    flags = "--model diffusion --exposure 500us --k-range 0.001/nm 2 --save-settings s.toml"
    cli("analyze", table, flags)
    assert read_recipe("s.toml").fit == ddm.FitSettings(k_range=(1, 2), exposure=5e-4)
