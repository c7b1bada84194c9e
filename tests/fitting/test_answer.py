"""The verdict and the main numbers."""

import re

import numpy as np
import pytest
from scipy import stats

import napari_ddm as ddm
from napari_ddm.answer import Answer
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.grade import Grade
from napari_ddm.messages.catalogue import SECTIONS
from napari_ddm.messages.of_calibration import INTERVAL_UNCONFIRMED
from napari_ddm.messages.of_estimates import ERROR_TOO_LARGE, RUNS_TOO_SHORT
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW, NO_SWIMMING
from napari_ddm.messages.of_frames import FRAMES_LEFT_OUT
from napari_ddm.plots.fit import speeds
from napari_ddm.plots.palette import PAPER

MODEL = "run-tumble-population"
GOOD = {
    "speed": Estimate(20.21, 0.44, "µm/s", True, "Speed"),
    "tau_run": Estimate(1.0, 0.1, "s", True, "Run time", model_range=(0.8, 1.5)),
    "diffusivity": Estimate(0.3, 0.02, "µm²/s", True, "Diffusivity"),
    "motile_fraction": Estimate(0.783, 0.021, "", True, "Motile fraction"),
}


def without(*names, **bounds):
    return GOOD | {n: Estimate(1, 9, "", False, GOOD[n].label, **bounds) for n in names}


def test_a_good_result_opens_with_speed_per_cent_motile_and_a_labelled_range():
    assert Answer.of(MODEL, GOOD, [FRAMES_LEFT_OUT("Two.")]).lines() == [
        "Good.",
        "Result: speed 20.21 ± 0.44 µm/s, motile 78.3 ± 2.1%, run time 1.00 ± 0.10 s "
        "(0.80–1.50 s under other assumptions).",
    ]


def test_what_is_not_determined_is_one_line_with_its_advice_and_no_fault():
    loose = ERROR_TOO_LARGE("", affects=("tau_run", "diffusivity"), remedy="Film 3 min.")
    answer = Answer.of(MODEL, without("tau_run", "diffusivity"), [loose])
    assert (answer.grade, len(answer.numbers), answer.why) == (Grade.GOOD, 2, "")
    assert answer.lacking == "Not determined: run time and diffusivity. Film 3 min."


def test_a_caution_marks_only_the_numbers_that_it_affects():
    doubt = INTERVAL_UNCONFIRMED("It says 30.", affects=("speed", "tau_run"))
    answer = Answer.of(MODEL, GOOD, [doubt])
    assert answer.headline == "Usable with a caution: the frame rate is not confirmed"
    assert [each.grade for each in answer.numbers] == [Grade.CAUTION, Grade.GOOD, Grade.CAUTION]


@pytest.mark.parametrize(
    ("estimates", "warning", "grade"),
    [
        (GOOD, FRAME_RATE_TOO_SLOW(""), Grade.UNUSABLE),
        (without("speed"), ERROR_TOO_LARGE("", affects=("speed",)), Grade.UNUSABLE),
        (without("tau_run"), RUNS_TOO_SHORT("", affects=("tau_run",)), Grade.CAUTION),
        (without("speed", "tau_run", "motile_fraction"), NO_SWIMMING(""), Grade.UNUSABLE),
    ],
)
def test_a_result_is_not_usable_exactly_if_its_foremost_number_is_not(estimates, warning, grade):
    assert Answer.of(MODEL, estimates, [warning]).grade is grade


def test_that_nothing_swims_is_an_answer():
    estimates = without("speed", "tau_run")
    estimates["motile_fraction"] = without("motile_fraction", at_most=0.027)["motile_fraction"]
    answer = Answer.of(MODEL, estimates, [NO_SWIMMING("")])
    assert (answer.grade, answer.lines()[-1]) == (Grade.CAUTION, "Result: motile less than 2.7%.")


def test_swimming_that_the_camera_was_too_slow_for_is_blamed_on_the_camera():
    warnings = [NO_SWIMMING(""), FRAME_RATE_TOO_SLOW("", severity="caution")]
    answer = Answer.of(MODEL, without("speed", "tau_run", "motile_fraction"), warnings)
    assert answer.headline == "Not usable: the frame rate is too slow"


def test_particles_open_with_their_diameter(exact_dicf):
    fit = ddm.fit(exact_dicf("diffusion", {"diffusivity": 0.43}, noise=0.002), preset="beads")
    assert [each.name for each in ddm.Measurement.of(fit).answer.numbers] == [
        "diameter",
        "diffusivity",
    ]
    assert speeds(fit, PAPER) is None


def test_the_histogram_is_that_of_the_fitted_distribution(exact_dicf):
    truth = {"speed": 20, "speed_sd": 5, "diffusivity": 0.3, "motile_fraction": 0.8}
    fit = ddm.fit(exact_dicf("swimmers", truth), "swimmers", ranges=False)
    (found,) = speeds(fit, PAPER).marks
    expected = np.diff(stats.gamma(16, scale=20 / 16).cdf(found.x))
    assert found.y == pytest.approx(100 * expected, abs=0.3)


def test_no_warning_of_a_movie_or_a_fit_needs_the_word_k():
    sections = (
        "Calibration and clock",
        "The pictures",
        "The fit",
        "Why a quantity is not determined",
    )
    for kind in (each for section in sections for each in SECTIONS[section].values()):
        assert not re.search(r"\bk\b", f"{kind.headline} {kind.remedy}"), kind.code
