import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.fitting import minimise
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

from warned import codes

FILM = BRIGHT_FIELD_CAMERA | {"preset": "e-coli", "size": 192, "frames": 600}
FILM |= {"frame_interval": 0.02}
MAIN = ("speed", "tau_run", "tau_tumble", "motile_fraction")


def dicf_of(**options):
    return ddm.compute_dicf(ddm.simulate(**FILM | options))


def assert_right(result, truth, names=MAIN):
    for name in names:
        p = result.parameters[name]
        assert p.determined and abs(p.value - truth[name]) < 3 * p.error, name


@pytest.fixture(scope="module")
def wobbling():
    stroke = {"helix_radius": 0.3, "helix_frequency": 19, "helix_frequency_sd": 2}
    return dicf_of(exposure=0.01, **stroke)


def test_a_wobble_neither_biases_nor_voids_the_run_time(wobbling):
    result = ddm.fit(wobbling, preset="e-coli")
    assert_right(result, wobbling.truth)
    assert "misfit" not in codes(result)
    assert len(result.parameters["tau_run"].jackknife) == len(result.k)


def test_a_fit_that_runs_out_of_steps_says_so(wobbling, monkeypatch):
    whole = ddm.fit(wobbling, preset="e-coli", ranges=False)
    assert "not-converged" not in codes(whole) and whole.starts > 1
    monkeypatch.setattr(minimise, "_MOST_STEPS", 1)
    assert "not-converged" in codes(ddm.fit(wobbling, preset="e-coli", ranges=False))


def test_the_curves_hold_the_levels_and_the_weights_of_the_fit():
    dicf = dicf_of(preset="beads", pixel_size=0.3, spot_sigma=1.5, size=96)
    (curves,) = ddm.fit(dicf, preset="beads", ranges=False).curves
    residuals = curves.amplitude[:, None] * (1 - curves.model) + curves.noise[:, None] - curves.g
    # Each point has its own standard error, which plain weights would make larger at the first lag.
    assert 1 / 3 < np.mean((curves.weights * residuals) ** 2) < 3
    assert np.median(curves.weights[:, 0] / curves.weights[:, -1]) > 3
    assert np.abs(curves.weights * residuals)[:, 0].max() < 3


def test_a_table_gives_the_run_time_only_with_its_number_of_frames(wobbling, tmp_path):
    np.savez(path := tmp_path / "g.npz", q=wobbling.k, tau=wobbling.tau, g=wobbling.g)
    bare, counted = (ddm.fit(ddm.load(path, frames=n), preset="e-coli") for n in (None, "600"))
    assert not bare.parameters["tau_run"].determined
    assert not any(p.is_bounded for p in bare.estimates.values())
    assert_right(counted, wobbling.truth, ["speed", "tau_run"])
    assert "errors-optimistic" in codes(counted)

    ddm.save(counted, tmp_path / "fit.ddm.nc")
    again = ddm.fit(ddm.load(tmp_path / "fit.ddm.nc").dicfs, preset="e-coli")
    assert again.parameters["tau_run"].value == pytest.approx(counted.parameters["tau_run"].value)


@pytest.mark.parametrize(
    ("tau", "frames", "said"),
    [
        ([1, 2, 50], 50, "up to 50 frames"),
        ([2, 3, 8], 99, "no multiples"),
        ([1, 2, 8], 9.5, "whole"),
    ],
)
def test_a_number_of_frames_that_cannot_be_is_refused(tau, frames, said, tmp_path):
    k, tau = np.linspace(0.2, 1.2, 8), np.r_[tau[:2], 5, 6, 7, tau[2]] / 30
    np.savez(path := tmp_path / "g.npz", q=k, tau=tau, g=1 + np.outer(k, tau))
    with pytest.raises(ddm.DDMError, match=said):
        ddm.load(path, frames=frames)


def test_runs_that_outlast_the_view_get_a_lower_bound():
    run_time = ddm.fit(dicf_of(tau_run=30), preset="e-coli").parameters["tau_run"]
    assert not run_time.determined and 1.5 < run_time.at_least < 30
    assert str(run_time) == f"more than {run_time.at_least:.2g}"


def test_the_movies_of_other_simulators_give_their_run_time(shared_data):
    found = [
        ddm.fit(ddm.load(path), preset="e-coli", fixed={"run_time_cv": 0}, ranges=False)
        for path in sorted((shared_data / "one-movie").glob("*.ddm.nc"))
    ]
    for result in found:
        assert_right(result, dict(zip(MAIN, (22, 1, 0.12, 0.7), strict=True)), MAIN[:2])
    assert np.sqrt(np.mean([(r.parameters["tau_run"].value - 1) ** 2 for r in found])) < 0.18


def test_a_model_by_name_gets_the_run_time_from_one_movie_too(shared_data):
    cells = {"turn_cosine": 0.33, "rotational_diffusivity": 0.06, "cell_length": 2.3}
    found = [
        ddm.fit(ddm.load(path), "run-tumble-population", fixed=cells).parameters["tau_run"]
        for path in sorted((shared_data / "one-movie").glob("*.ddm.nc"))
    ]
    assert len(found) == 8 and sum(p.determined and abs(p.value - 1) < 0.3 for p in found) >= 6
