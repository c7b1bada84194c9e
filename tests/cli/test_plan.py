import pytest

import napari_ddm as ddm
from napari_ddm.planning.optics import as_in_a_lab

WORDS = "plan --model swimmers --size 128 --frames 500 --fps 50 --density 1e8 --wanted 2"


def test_the_command_gives_the_plan_of_a_usual_microscope(cli):
    options = as_in_a_lab({"size": 128, "frames": 500, "frame_interval": 0.02})
    foreseen = ddm.plan("swimmers", wanted=0.02, **options)
    found, out = cli(WORDS, "--json").json, cli(WORDS).out
    error = foreseen.parameters["speed"].error
    assert found["parameters"]["speed"]["error"] == pytest.approx(error, rel=1e-3)
    assert found["advice"] == foreseen.advice == out.splitlines()[0]
    assert "speed to 2%" in out and "twice the magnification" in out


def test_a_rate_and_an_interval_are_one_too_many(cli):
    assert "only one" in cli(WORDS, "--frame-interval 0.02", code=2).err
