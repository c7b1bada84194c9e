import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.models.catalogue import MODELS

from warned import warned


def analyse(movie, model="run-tumble-intrinsic", **options):
    return ddm.fit(ddm.compute_dicf(movie), model, ranges=False, **options)


def determined(result):
    return {name for name, p in (result.parameters | result.derived).items() if p.determined}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("k_range", [None, (0.3, 3)])
@pytest.mark.parametrize("noise", [0, 5])
def test_static_movie_and_pure_noise_determine_nothing(model, k_range, noise):
    rng = np.random.default_rng(0)
    frames = 100 * rng.random((64, 64)) + rng.normal(0, noise, (200, 64, 64))
    result = analyse(ddm.open_movie(frames, 1, 0.01), model, k_range=k_range)
    assert determined(result) == set() and warned(result, "no-signal")


@pytest.mark.parametrize("shape", [(16, 16, 16), (20, 32, 32), (40, 24, 64), (30, 128, 128)])
def test_tiny_movies_of_noise_determine_nothing(shape):
    for seed in range(10):
        movie = ddm.open_movie(np.random.default_rng(seed).poisson(50, shape), 1, 0.01)
        assert determined(analyse(movie, "diffusion")) == set()


@pytest.mark.parametrize("model", ["run-tumble-intrinsic", "swimmers"])
def test_simulated_beads_show_no_swimming(model):
    result = analyse(ddm.simulate("diffusion", size=128, frames=1000, frame_interval=0.2), model)
    assert determined(result) == {"diffusivity"} and warned(result, "no-swimming")
    assert result.parameters["diffusivity"].value == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize("frame_interval", [1.0, 20.0])
def test_slow_frame_rate_is_named(frame_interval):
    movie = ddm.simulate(size=128, frames=300, frame_interval=frame_interval, motile_fraction=1)
    result = analyse(movie)
    assert warned(result, "frame-rate-too-slow") and determined(result) == set()


def test_a_short_movie_gives_only_a_speed_and_its_table_is_called_too_short():
    result = analyse(ddm.simulate(size=256, frames=40))
    speed, (dicf,) = result.parameters["speed"], result.dicfs
    assert speed.determined and abs(speed.value - 17) < 2 * speed.error
    assert not determined(result) & {"tau_run", "diffusivity", "motile_fraction"}
    table = ddm.fit(ddm.DICF(dicf.k, dicf.tau, dicf.g), ranges=False)
    assert warned(table, "movie-too-short") and determined(table) == set()


def test_wrong_model_is_named():
    result = analyse(ddm.simulate(size=256, frames=1000), "diffusion")
    assert warned(result, "misfit")


def test_high_k_alone_gives_a_speed_but_no_run_time():
    result = analyse(ddm.simulate(size=256, frames=1500), k_range=(0.7, 1.6))
    assert "speed" in determined(result)
    assert not determined(result) & {"tau_run", "tau_tumble", "run_fraction", "persistence_length"}
    assert "lower magnification" in result.parameters["tau_run"].reason


def test_straight_swimmers_have_no_run_time():
    result = analyse(ddm.simulate("swimmers", size=256, frames=1500))
    assert "speed" in determined(result) and not determined(result) & {"tau_run", "tau_tumble"}


def test_slow_frame_rate_is_named_when_non_motile_cells_hide_it():
    result = analyse(ddm.simulate(size=128, frames=500, frame_interval=0.5, motile_fraction=0.6))
    assert warned(result, "frame-rate-too-slow") and "speed" not in determined(result)


def test_motile_fraction_needs_the_non_motile_cells_to_move():
    options = {"magnification": "low", "size": 128, "frames": 500, "motile_fraction": 0.5}
    for seed in range(10):
        result = analyse(ddm.simulate("swimmers", seed=seed, **options), "swimmers")
        assert "speed" in determined(result) and "motile_fraction" not in determined(result)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"speed": 22}, "The motion in"), ({"motile_fraction": 0.4}, "fraction in")],
)
def test_movies_of_different_samples_are_not_averaged(change, cause):
    def dicf(**options):
        return ddm.compute_dicf(ddm.simulate("swimmers", size=128, frames=1000, **options))

    result = ddm.fit([dicf(), dicf(seed=1, **change)], "swimmers")
    assert cause in warned(result, "movies-differ") and determined(result) == set()
    assert not warned(ddm.fit([dicf(), dicf(seed=1)], "swimmers"), "movies-differ")


def test_wrong_bounds_are_not_taken_for_an_absence_of_swimming():
    movie = ddm.simulate("swimmers", size=128, frames=1000)
    result = analyse(movie, "swimmers", bounds={"speed": (40, np.inf)})
    assert (
        determined(result) == set()
        and warned(result, "gross-misfit")
        and not warned(result, "no-swimming")
    )


def test_few_lags_lose_no_rings():
    movie = ddm.simulate("swimmers", size=128, frames=600)
    few = ddm.fit(ddm.compute_dicf(movie, lags=2.0 ** np.arange(9)), "swimmers")
    assert few.k_ranges[0][0] < 1.3 * analyse(movie, "swimmers").k_ranges[0][0]


def test_two_k_are_refused(exact_dicf):
    with pytest.raises(ddm.DDMError, match="at least 3 values of k"):
        ddm.fit(exact_dicf("diffusion", {"diffusivity": 1}, k=np.array([1.0, 2.0])), "diffusion")
