import numpy as np
import pytest
from numpy.testing import assert_allclose

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.fit import with_ranges
from napari_ddm.jobs import Job
from napari_ddm.live.refitting import Follower
from napari_ddm.plots.preview import curves_for
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

from warned import codes

FILM = BRIGHT_FIELD_CAMERA | {"size": 160, "frames": 300, "pixel_size": 1.0, "frame_interval": 0.03}
STRAIGHT = FILM | {"model": "swimmers", "geometry": "2d", "cells": 500, "motile_fraction": 0.7}
DRAW = np.random.default_rng(0).normal
SLOW_TAIL = np.r_[DRAW(32, 4, 400), np.linspace(6, 28, 100)]
TWO_GROUPS = np.r_[DRAW(10, 1.2, 200), DRAW(34, 4, 300)]


def dicf_of(**options):
    return ddm.compute_dicf(ddm.simulate(**options))


def has_free_speeds(result):
    return "any distribution" in result.assumptions


@pytest.fixture(scope="module")
def two_groups():
    """Its resting cells move enough to be counted."""
    return dicf_of(speeds=TWO_GROUPS, diffusivity=1, **STRAIGHT)


@pytest.fixture(scope="module")
def free_fit(two_groups):
    return ddm.fit(two_groups, preset="sperm")


def test_straight_swimmers_with_a_slow_tail_get_their_mean_speed_and_no_run_time():
    result = ddm.fit(dicf_of(speeds=SLOW_TAIL, **STRAIGHT), preset="bacteria-2d")
    speed, persistence = result.derived["mean_speed"], result.derived["persistence_time"]
    assert speed.determined and speed.value == pytest.approx(SLOW_TAIL.mean(), rel=0.05)
    assert has_free_speeds(result) and "depth-fits-better" not in codes(result)
    for name in ("tau_run", "circling_radius", "cell_length"):
        assert not result.parameters[name].determined
    assert not persistence.determined and persistence.at_least > 0.5
    assert str(persistence) == f"more than {persistence.at_least:.2g}"
    assert f"in 3D instead, their mean speed is {4 / np.pi * speed.value:.3g}" in result.assumptions


def test_two_groups_show_as_two_peaks_with_their_shares(two_groups):
    scan = ddm.speed_distribution(two_groups, geometry="2d")
    speed, share = scan.axes["speed"], scan.parameters["share"]
    assert share.value.sum() == pytest.approx(1) and share.determined.all()
    assert share.value[speed < 20].sum() == pytest.approx(0.4, abs=0.07)
    assert share.value[(speed > 15) & (speed < 25)].sum() < 0.05
    assert 0 < share.error[np.argmax(share.value)] < 0.05
    assert scan.derived["mean_speed"].value == pytest.approx(TWO_GROUPS.mean(), rel=0.05)


def test_the_motile_speed_decides_which_cells_count(two_groups, free_fit):
    strict = ddm.fit(two_groups, preset="sperm", motile_speed=20, ranges=False)
    for result, fraction, speed in ((free_fit, 0.7, 24.4), (strict, 0.42, 34)):
        motile = result.parameters["motile_fraction"]
        assert abs(motile.value - fraction) < 2.5 * motile.error < 0.12
        assert result.derived["mean_speed"].value == pytest.approx(speed, rel=0.05)
    assert "above 5 µm/s" in free_fit.parameters["motile_fraction"].remark
    assert "above 20 µm/s" in strict.parameters["motile_fraction"].remark
    assert not free_fit.parameters["helix_radius"].determined


def test_a_saved_fit_with_free_speeds_redraws_and_gains_the_same_ranges(free_fit, tmp_path):
    ddm.save(free_fit, tmp_path / "fit.ddm.nc")
    opened = ddm.load(tmp_path / "fit.ddm.nc")
    assert opened.optimum == free_fit.optimum
    assert str(opened.derived["persistence_time"]) == str(free_fit.derived["persistence_time"])
    assert_allclose(curves_for(opened, {})[0].model, free_fit.curves[0].model, atol=1e-9)
    assert with_ranges(opened, Job()).warnings == free_fit.warnings


def test_a_model_that_is_asked_for_by_name_keeps_schulz_speeds(two_groups):
    result = ddm.fit(two_groups, "swimmers", geometry="2d", ranges=False)
    assert not has_free_speeds(result) and "misfit" in codes(result)


def test_the_sway_of_sperm_is_measured_and_left_out_of_their_speed():
    result = ddm.fit(
        dicf_of(preset="sperm", cells=400, **FILM | {"frame_interval": 0.02}), preset="sperm"
    )
    assert result.derived["mean_speed"].value == pytest.approx(40, rel=0.07)
    for name in ("helix_radius", "helix_frequency"):
        found = result.parameters[name]
        assert found.determined and found.value == pytest.approx(result.truth[name], rel=0.15)


def test_algae_that_turn_get_a_speed_where_the_frames_miss_their_beat():
    film = FILM | {"pixel_size": 2.8, "frame_interval": 1 / 14, "depth_of_field": 300}
    result = ddm.fit(
        dicf_of(preset="algae", cells=400, rotational_diffusivity=1, **film), preset="algae"
    )
    speed = result.derived["mean_speed"]
    assert speed.determined and speed.value == pytest.approx(90, rel=0.07)
    assert not result.parameters["beat_frequency"].determined


@pytest.mark.parametrize("options", [{"preset": "sperm"}, {"model": "swimmers", "geometry": "2d"}])
def test_how_well_the_cells_in_view_are_measured_decides_what_is_shown(options):
    dicf = dicf_of(speed=25, speed_sd=12, **STRAIGHT | {"cells": 8, "diffusivity": 1})
    result = ddm.fit(dicf, ranges=False, **options)
    for name, p in result.estimates.items():
        largest = 0.12 if name == "motile_fraction" else 0.25 * p.value
        assert not p.determined or p.error_in_view < largest
    speed = result.parameters["speed"]
    assert speed.determined and speed.error > 2 * speed.error_in_view
    assert f"({speed.shown_in_view} µm/s for the cells in view" in str(ddm.Measurement.of(result))


def test_few_cells_widen_the_error_but_leave_the_speed_determined(free_fit):
    dicf = dicf_of(speeds=TWO_GROUPS, **STRAIGHT | {"cells": 30, "frames": 100})
    speed = ddm.fit(dicf, preset="sperm", ranges=False).derived["mean_speed"]
    assert speed.determined and abs(speed.value - TWO_GROUPS.mean()) < 2 * speed.error
    assert speed.sampling_error > 2 * free_fit.derived["mean_speed"].sampling_error


@pytest.mark.parametrize(
    ("still", "share", "counted"),
    [
        ("cells", 0.35, "all cells in view"),
        ("dust", 0.7, "the cells that are free to move"),
        ("uneven pixels", 0.7, "the cells that are free to move"),
    ],
)
def test_of_what_lies_still_only_cells_count_in_the_motile_fraction(still, share, counted):
    frames = np.asarray(ddm.simulate(**STRAIGHT | {"diffusivity": 1, "cells": 300}).data)
    if still == "uneven pixels":
        frames = frames * np.random.default_rng(1).normal(1, 0.03, frames.shape[1:])
    else:
        other = {"cells": 300, "frames": 1, "seed": 1, "shot_noise": False, "read_noise": 0}
        other |= {"spot_sigma": 4, "cell_signal": -20_000} if still == "dust" else {}
        frames = frames + np.asarray(ddm.simulate(**STRAIGHT | other).data)
    result = ddm.fit(
        ddm.compute_dicf(ddm.open_movie(frames, 1, 0.03)), preset="sperm", ranges=False
    )
    motile = result.parameters["motile_fraction"]
    assert motile.determined and motile.value == pytest.approx(share, abs=0.1)
    assert motile.remark.startswith(f"of {counted}")
    assert ("free to move" in str(ddm.Measurement.of(result))) == (still != "cells")


def test_cells_that_cross_a_thin_focus_are_not_taken_to_swim_in_a_plane():
    dicf = dicf_of(**STRAIGHT | {"geometry": "3d", "depth_of_field": 12, "cells": 1500})
    assert "depth-fits-better" in codes(ddm.fit(dicf, preset="sperm"))


def test_cells_that_are_too_slow_to_count_are_named():
    dicf = dicf_of(speed=2.5, speed_sd=0.4, **STRAIGHT | {"frame_interval": 0.1})
    result = ddm.fit(dicf, preset="sperm", ranges=False)
    assert "slower-than-motile" in codes(result) and not result.derived["mean_speed"].determined
    assert result.parameters["motile_fraction"].at_most < 0.05
    counted = ddm.fit(dicf, preset="sperm", motile_speed=1, ranges=False)
    assert counted.derived["mean_speed"].value == pytest.approx(2.5, rel=0.07)


def test_beads_get_a_bound_on_their_motile_fraction_and_no_distribution():
    dicf = dicf_of(preset="beads", geometry="2d", cells=500, **FILM)
    result = ddm.fit(dicf, preset="sperm")
    motile = result.parameters["motile_fraction"]
    assert codes(result)[0] == "no-swimming" and not motile.determined and motile.at_most < 0.1
    with pytest.raises(ddm.DDMError, match="No swimming"):
        ddm.speed_distribution(dicf)


@pytest.mark.parametrize(("pixel_size", "differ"), [(1.0, False), (1.4, True)])
def test_two_halves_of_a_movie_differ_only_if_their_calibrations_do(pixel_size, differ):
    frames = np.asarray(ddm.simulate(**STRAIGHT).data)
    halves = ddm.open_movie(frames[:150], 1, 0.03), ddm.open_movie(frames[150:], pixel_size, 0.03)
    result = ddm.fit(map(ddm.compute_dicf, halves), preset="sperm", ranges=False)
    assert ("movies-differ" in codes(result)) == differ


def test_cells_of_alike_speeds_in_a_plane_are_not_taken_to_swim_in_depth():
    dicf = dicf_of(speed=30, speed_sd=5, **STRAIGHT | {"pixel_size": 2.0, "frame_interval": 0.06})
    result = ddm.fit(dicf, preset="sperm", geometry="3d")
    assert "plane-fits-better" in codes(result)
    speed = result.derived["mean_speed"]
    assert speed.model_range[0] == pytest.approx(30, abs=speed.error)


def test_live_fits_agree_with_the_search_and_follow_free_speeds_far(two_groups, free_fit):
    follow = Follower(Recipe(fit=ddm.FitSettings(preset="sperm")))
    expected = free_fit.derived["mean_speed"]
    faster = dicf_of(speeds=1.7 * TWO_GROUPS, **STRAIGHT | {"frame_interval": 0.03 / 1.7})
    for dicf, factor in ((two_groups, 1), (faster, 1.7)):
        speed = follow(dicf, Job()).derived["mean_speed"]
        assert speed.determined and speed.value / factor == pytest.approx(
            expected.value, abs=expected.error
        )
