import math
import re
import threading

import pytest

import napari_ddm as ddm
from napari_ddm.planning.optics import as_in_a_lab, magnified
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA, SimulationSettings

from warned import codes

E_COLI = BRIGHT_FIELD_CAMERA | {"preset": "e-coli", "size": 192, "frame_interval": 1 / 30}


def measured(**options):
    return ddm.fit(ddm.compute_dicf(ddm.simulate(**options)), preset=options["preset"])


def relative(estimate):
    return estimate.error / estimate.value


def test_the_length_that_is_planned_gives_about_the_wanted_error_and_all_those_foreseen():
    own = ddm.plan(wanted=0.15, frames=100, **E_COLI).options[0]
    frames = round(own.seconds / own.frame_interval)
    foreseen, found = ddm.plan(frames=frames, **E_COLI), measured(frames=frames, **E_COLI)
    assert 0.075 < relative(found.parameters["tau_run"]) < 0.3
    for name in ("speed", "speed_sd", "tau_run", "tau_tumble", "motile_fraction"):
        assert 0.5 < foreseen.parameters[name].error / found.parameters[name].error < 2


def test_a_short_movie_says_which_length_gives_the_run_time_as_the_planner_does():
    few = E_COLI | {"cells": 1500}
    run_time = measured(frames=75, **few).parameters["tau_run"]
    advised = re.search(r"A movie of about (\d+) s would give the run time to 15%", run_time.reason)
    planned = ddm.plan(wanted=0.15, frames=75, **few)
    assert not run_time.determined and not planned.parameters["tau_run"].determined
    assert 1 / 3 < int(advised[1]) / planned.options[0].seconds < 3


@pytest.mark.parametrize(
    "options", [{"preset": "beads"}, {"model": "swimmers"}, {"preset": "e-coli", "pixel_size": 6.5}]
)
def test_a_recording_that_is_more_than_enough_is_cut_to_one_that_still_does(options):
    options = as_in_a_lab({"size": 256, "frames": 1000, "frame_interval": 0.02} | options)
    ample = ddm.plan(wanted=0.15, **options)
    assert ample.options[0].seconds < 20
    shorter = ddm.plan(**options | {"frames": round(ample.options[0].seconds / 0.02)})
    found = shorter.parameters[ample.quantity]
    assert found.determined and relative(found) < 0.18


def test_another_magnification_is_the_one_that_would_be_typed():
    strong, weak = (as_in_a_lab({"preset": "e-coli", "pixel_size": x}) for x in (0.35, 0.7))
    strong.pop("density")
    halved = magnified(SimulationSettings(**strong), 0.5)
    for name in ("depth_of_field", "spot_sigma", "cell_signal"):
        assert getattr(halved, name) == pytest.approx(weak[name])


def test_a_hundredth_of_the_density_gives_about_ten_times_the_error_of_sampling():
    dense, dilute = (ddm.plan(density=n, frames=300, **E_COLI) for n in (2e9, 2e7))
    ratio = dilute.parameters["speed"].sampling_error / dense.parameters["speed"].sampling_error
    assert ratio == pytest.approx(10, rel=0.25)
    assert "2.0e7 per mL" in dilute.assumptions


def test_a_view_that_is_narrower_than_a_run_never_gives_its_time():
    narrow = ddm.plan(preset="e-coli", pixel_size=0.3, size=128, frames=1000, wanted=0.15)
    assert narrow.options[0].seconds == math.inf and "runs-beyond-view" in codes(narrow)
    assert narrow.errors["Run time"] == "not determined" and "For the run" not in narrow.advice


@pytest.mark.parametrize("preset", ["algae", "sperm", "beads"])
def test_data_without_any_noise_are_not_taken_for_a_misfit(preset):
    foreseen = ddm.plan(preset=preset, size=256, frames=600)
    assert next(iter(foreseen.parameters.values())).determined
    assert not {"no-model-fits", "misfit"} & set(codes(foreseen))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"density": 1e8, "cells": 100}, "only one"),
        ({"density": -1}, "density"),
        ({"wanted": 15}, "such as 0.15"),
        ({"frames": 3}, "nothing to fit"),
        ({"quantity": "sped"}, "speed"),
    ],
)
def test_a_mistake_is_named(options, said):
    with pytest.raises(ddm.DDMError, match=said):
        ddm.plan(**{"preset": "e-coli", "size": 64, "frames": 100} | options)


def test_planning_can_be_cancelled():
    (cancel := threading.Event()).set()
    with pytest.raises(ddm.Cancelled):
        ddm.plan(preset="e-coli", cancel=cancel)
