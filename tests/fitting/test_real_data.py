import pytest

import napari_ddm as ddm

from warned import codes

BACTERIA_K = (0.75, 2.47)


@pytest.fixture(scope="module")
def beads(shared_data):
    return ddm.compute_dicf(ddm.open_movie(shared_data / "confocal-beads" / "frames", 0.123, 0.043))


@pytest.fixture(scope="module")
def water(shared_data):
    path = shared_data / "bulk-water" / "bulk-water.mov"
    return ddm.compute_dicf(ddm.open_movie(path, 1 / 2.85, 1 / 24))


@pytest.fixture(scope="module")
def bacteria(shared_data):
    return ddm.load(shared_data / "bacteria-dicf" / "dicf.csv")


def test_beads_diffuse_as_stokes_and_einstein_say(beads, water):
    for dicf, k_range, theory in ((beads, (1.5, 4), 0.33), (water, None, 0.415)):
        diffusivity = ddm.fit(dicf, "diffusion", k_range=k_range).parameters["diffusivity"]
        assert diffusivity.determined and diffusivity.value == pytest.approx(theory, rel=0.15)


@pytest.mark.parametrize("model", ["run-tumble-intrinsic", "run-tumble-population", "swimmers"])
def test_beads_do_not_swim(beads, water, model):
    for dicf, k_range in ((beads, (1.5, 4)), (beads, None), (water, None)):
        result = ddm.fit(dicf, model, k_range=k_range)
        assert [name for name, p in result.parameters.items() if p.determined] == ["diffusivity"]
        assert codes(result)[0] == "no-swimming"


def test_bacteria_swim_at_the_published_speed(bacteria):
    speed = ddm.fit(bacteria, "swimmers", k_range=BACTERIA_K).parameters["speed"]
    assert speed.determined and speed.value == pytest.approx(20.1, rel=0.06)


def test_bacteria_give_a_speed_but_neither_run_times_nor_a_choice_of_model(bacteria):
    models = ["run-tumble-intrinsic", "run-tumble-population"]
    comparison = ddm.compare(bacteria, models, k_range=BACTERIA_K)
    assert set(comparison.indistinguishable) == set(models)
    for result in comparison.results.values():
        p = result.parameters
        assert p["speed"].determined and not (p["tau_run"].determined or p["tau_tumble"].determined)


def test_raw_bacteria_swim_at_their_trackers_speed_and_get_no_run_time(shared_data):
    movie = ddm.open_movie(shared_data / "raw-swimmers" / "bacteria.tif", 0.909, 1 / 26.87)
    result = ddm.fit(ddm.compute_dicf(movie), preset="bacteria-2d")
    speed = result.derived["mean_speed"]
    assert speed.determined and 0.93 * 26.4 < speed.value < 1.07 * 27.5
    assert not result.parameters["tau_run"].determined
    assert "depth-fits-better" not in codes(result)


def test_the_published_bacteria_get_their_speed_from_the_preset_and_no_run_time(bacteria):
    result = ddm.fit(bacteria, preset="e-coli", ranges=False)
    speed = result.derived["mean_speed"]
    assert speed.determined and speed.value == pytest.approx(20.1, rel=0.12)
    assert not any(result.parameters[name].determined for name in ("tau_run", "cell_length"))


@pytest.mark.parametrize("preset", ["sperm", "algae"])
def test_beads_do_not_swim_with_free_speeds_either(beads, water, preset):
    for dicf in (beads, water):
        assert codes(ddm.fit(dicf, preset=preset))[0] == "no-swimming"
