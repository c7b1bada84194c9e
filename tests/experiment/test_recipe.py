import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe, read_recipe, write_recipe

TYPED = """# 20× objective, 0.65 µm
model = "swimmers"
pixel_size = 0.65

[fit]
k_range = [0.5, 2]
fixed = { diffusivity = 0.3 }
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "settings.toml"


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(),
        Recipe(
            "run-tumble-population",
            pixel_size=(None, 0.65),
            frame_interval=0.01,
            opening={"axes": {"channel": 0, "image": "série 2"}, "time_axis": "z"},
            selection={"region": (0, 9, 0, 9), "frames": (0, 9), "binning": 2, "exclude": [3]},
            dicf=ddm.DICFSettings((1, 2), "none", (0.1, 2), True, 0.5, r"D:\temp\new", 3),
            fit=ddm.FitSettings(
                k_range=[None, (1, 2)],
                tau_range=(0, 3),
                fixed={"tau_tumble": 0},
                free=("run_shape",),
                bounds={"tau_run": (1, 2)},
                start={"tau_run": 1.5},
                method="nelder-mead",
                amplitudes="plateaus",
                depth_of_field=(None, 80),
            ),
        ),
    ],
)
def test_a_recipe_comes_back_from_its_file(recipe, path):
    write_recipe(recipe, path)
    assert read_recipe(path) == recipe


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_typed_file_reads_the_same_from_any_editor(encoding, newline, path):
    path.write_bytes(TYPED.replace("\n", newline).encode(encoding))
    fit = ddm.FitSettings(k_range=(0.5, 2), fixed={"diffusivity": 0.3})
    assert read_recipe(path) == Recipe("swimmers", 0.65, fit=fit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no settings"),
        ("pixel_size = 0,65", "'pixel_size = 0,65'.*decimal point"),
        ("pixel_size = [0,65]", "pixel_size is 0"),
        ('pixel_size = "0.65"', "Give a number"),
        ("pixel_size = nan", "Give a number"),
        ("pixel_size = 1\npixel_size = 2", "each setting once"),
        ("pixelsize = 1", "'pixelsize'.*pixel_size"),
        ("model = “swimmers”", "straight quotes"),
        ('model = "swimmer"', "swimmers"),
        ("[fit]\npixel_size = 1", "no setting 'pixel_size'"),
        ("[fit]\nk_range = [0,5, 2,5]", "two numbers"),
        ("[fit]\nfree = [1]", "parameter"),
        ("[fit.fixed]\nspeed = 'fast'", "speed is 'fast'"),
        ("fit = 3", "as a section"),
        ("[selection]\nbinning = 1.5", "whole number"),
        ("[selection]\nroi = [0, 1, 0, 1]", "region"),
        ("[opening]\naxes = 1", "as a section"),
        ('[dicf]\nscratch = "D:\\temp"', "forward slashes"),
        ('[dicf]\nscratch = "D:\\Users"', "forward slashes"),
        ('[dicf]\ncorrect_brightness = "no"', "true or false"),
    ],
)
def test_a_mistake_is_named_and_never_ignored(text, message, path):
    path.write_text(text, "utf-8")
    with pytest.raises(ddm.DDMError, match=message):
        read_recipe(path).check_model()


def test_a_pasted_no_break_space_is_a_space_except_in_text(path):
    path.write_text('[dicf]\nscratch =\xa0"a\xa0b"', "utf-8")
    assert read_recipe(path).dicf.scratch == "a\xa0b"


def test_a_legacy_code_page_in_a_value_is_not_guessed(path):
    path.write_text('[dicf]\nscratch = "D:/données"', "cp1252")
    with pytest.raises(ddm.DDMError, match=r"settings\.toml.*UTF-8"):
        read_recipe(path)


def test_the_documented_example_is_valid_and_shows_every_key(path):
    manual = (Path(__file__).parents[2] / "docs" / "batch.md").read_text("utf-8")
    example = manual.split("```toml")[1].split("```")[0]
    path.write_text(example, "utf-8")
    read_recipe(path).check_model()
    keys = tomllib.loads(example)
    for shown, kind in (
        (keys, Recipe),
        (keys["dicf"], ddm.DICFSettings),
        (keys["fit"], ddm.FitSettings),
    ):
        assert set(shown) == {field.name for field in fields(kind)}


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3"])
def test_the_settings_file_of_each_release_keeps_every_value(version, path):
    old = Path(__file__).parent / "formats" / f"settings-{version}.toml"
    write_recipe(recipe := read_recipe(old), path)
    recipe.check_model()
    then, now = (tomllib.loads(each.read_text("utf-8")) for each in (old, path))
    assert {"model", "dicf", "fit"} <= then.keys()
    for key, value in then.items():
        assert value.items() <= now[key].items() if key in ("dicf", "fit") else value == now[key]
