"""Which of DDM and the tracks gives a number, and what is said where they differ."""

from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.estimate import Estimate
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.jobs import Job
from napari_ddm.witnesses import with_tracks

from chambers import chamber
from designs import measured
from warned import codes


def with_speed(tracked, factor, error):
    """Return the measurement as if its tracks gave DDM's speeds times a factor."""
    own, speeds = tracked.fit.estimates, {}
    for name in ("speed", "mean_speed"):
        changed = {"value": factor * own[name].value, "error": error, "sampling_error": 0}
        speeds[name] = replace(tracked.tracks.numbers[name], **changed)
    tracks = replace(tracked.tracks, numbers=tracked.tracks.numbers | speeds)
    return ddm.Measurement.of(with_tracks(tracked.fit, tracks))


def test_both_witnesses_hold_the_truth_and_are_shown_to_agree(tracked):
    speed = tracked.numbers["speed"]
    for method in ("ddm", "tracks"):
        assert abs(speed.by(method).value - 20) < 2 * speed.by(method).error
    assert tracked.verdict == "good" and "agrees" in str(tracked) and "tracked" in tracked.tracking


@pytest.mark.parametrize(("error", "method"), [(0.01, "tracks"), (3, "ddm")])
def test_where_they_agree_the_smaller_error_wins(tracked, error, method):
    found = with_speed(tracked, 1.01, error)
    assert found.verdict == "good"
    assert found.numbers["speed"].method == found.numbers["mean_speed"].method == method


def test_where_they_disagree_it_is_not_good_and_a_fit_that_is_far_off_is_withdrawn(tracked):
    near, far = with_speed(tracked, 1.22, 0.1), with_speed(tracked, 0.5, 0.1)
    for found in (near, far):
        assert found.verdict == "caution" and "witnesses-disagree" in codes(found)
        assert found.numbers["speed"].method == "tracks"
    assert near.numbers["speed"].other.determined and far.numbers["speed"].other is None
    assert far.fit.verdict == "unusable" and not any(
        p.determined for p in far.fit.estimates.values()
    )


def test_a_crowd_is_measured_by_ddm_alone_and_says_why():
    found = ddm.measure(chamber(1500, size=128, frames=300), preset="bacteria-2d", ranges=False)
    assert found.tracks is None and "too close together" in found.tracking
    assert found.verdict == "good" and {p.method for p in found.numbers.values()} == {"ddm"}


def test_six_frames_are_too_few_for_a_fit_but_not_for_tracks():
    found = ddm.measure(movie := chamber(60, fps=5, frames=6), preset="bacteria-2d")
    speed = found.numbers["mean_speed"]
    assert found.fit is None and found.verdict != "unusable" and speed.method == "tracks"
    assert speed.determined and abs(speed.value - movie.truth["mean_speed"]) < 2 * speed.error


def test_cells_that_do_not_swim_are_an_answer():
    found = ddm.measure(chamber(60, motile_fraction=0, frames=90), preset="bacteria-2d")
    assert "no-swimming" in codes(found) and not found.numbers["speed"].determined
    assert found.numbers["motile_fraction"].value < 0.03


@pytest.mark.parametrize(("length", "speed", "pixel_size"), [(45, 80, 1.5), (200, 1000, 10)])
def test_the_seen_length_of_large_swimmers_keeps_ddm_right(length, speed, pixel_size):
    cells = {"cell_length": length, "speed": speed, "speed_sd": speed / 5, "motile_fraction": 1}
    optics = {"pixel_size": pixel_size, "spot_sigma": 2, "cell_signal": -80_000.0, "size": 384}
    movie = chamber(25, "large-swimmers", fps=20, frames=200, **cells, **optics)
    found = ddm.measure(movie, preset="large-swimmers", ranges=False)
    assert found.fit.optimum["cell_length"] == pytest.approx(length, rel=0.25)
    least = {45: 10, 200: 50}[length]
    assert all(f"above {least} µm/s" in each.assumptions for each in (found.fit, found.tracks))
    for method in ("ddm", "tracks"):
        assert found.numbers["speed"].by(method).value == pytest.approx(speed, rel=0.12)


def test_a_given_size_chooses_between_two_kinds_of_swimmers():
    kinds = {2.5: {"speed": 15}, 14: {"speed": 40, "spot_sigma": 6, "cell_signal": -150_000.0}}
    small, large = (
        chamber(count, frames=90, size=320, speed_sd=2, seed=count, **kind)
        for count, kind in zip((40, 6), kinds.values(), strict=True)
    )
    both = ddm.open_movie(np.asarray(small.data + large.data), small.pixel_size, 1 / 30)
    for size, kind in kinds.items():
        found = ddm.measure(both, preset="bacteria-2d", cell_size=size, ranges=False)
        assert found.tracks.numbers["speed"].value == pytest.approx(kind["speed"], rel=0.12)


def test_the_first_number_does_not_wait_for_the_tracks(sparse):
    sample, states = Sample.of([Input.of(sparse)], Recipe("swimmers")), []
    work = SampleWork(sample, lambda _: states.append(work.sample))
    work.measure(Job(), "fit")
    first, second = (each.fit.value for each in states if each.fit)
    assert first.tracks is None and first.parameters["speed"].determined and second.tracks


def test_a_comparison_names_mixed_methods_and_can_use_one():
    def sample(group, by_ddm, by_tracks=None):
        made = measured(group, by_ddm)
        if by_tracks is not None:
            own = made.estimates["speed"]
            speed = Estimate(by_tracks, 0.1, "µm/s", True, "Speed", method="tracks", other=own)
            made = replace(made, fit=replace(made.fit, estimates={"speed": speed}))
        return made

    samples = [sample("wt", 20), sample("wt", 21), sample("mut", 10, 12), sample("mut", 11, 13)]
    mixed, alike, few = (
        dot_plot(samples, "speed", Choices(method=each)) for each in (None, "ddm", "tracks")
    )
    assert any("different methods" in each and "by DDM." in each for each in mixed.cautions)
    assert not any("different methods" in each for each in alike.cautions)
    means = [{g.name: g.mean for g in each.groups if g.count} for each in (mixed, alike, few)]
    assert means == [{"wt": 20.5, "mut": 12.5}, {"wt": 20.5, "mut": 10.5}, {"mut": 12.5}]
