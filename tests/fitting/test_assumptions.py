from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.dicf.settings import log_spaced_lags
from napari_ddm.models.presets import PRESETS

from warned import warned

TRUTH = {"speed": 20, "speed_sd": 5, "tau_run": 1, "tau_tumble": 0.15, "diffusivity": 0.35}
TRUTH |= {"motile_fraction": 0.8}
K = np.geomspace(0.05, 1.5, 12)


@pytest.fixture(scope="module")
def cells(shared_data):
    def pair(name):
        return [
            ddm.load(shared_data / "real-cells" / f"{name}-{m}.ddm.nc") for m in ("low", "high")
        ]

    return pair


@pytest.mark.parametrize("name", ["turns", "rods"])
def test_ranges_hold_the_truth_of_an_independent_simulation(cells, name):
    result = ddm.fit(cells(name))
    assert not warned(result, "movies-differ") and not warned(result, "plane-fits-better")
    for parameter, truth in TRUTH.items():
        p = result.parameters[parameter]
        assert p.model_range[0] - 2 * p.error < truth < p.model_range[1] + 2 * p.error
    low, high = result.parameters["speed"].model_range
    assert result.parameters["speed"].shown_range and high / low < 1.15


def test_cells_in_a_plane_are_noticed_and_then_measured(cells):
    assert warned(ddm.fit(cells("flat"), "run-tumble-population"), "plane-fits-better")
    flat = ddm.fit(cells("flat"), "run-tumble-population", geometry="2d", ranges=False)
    assert flat.parameters["speed"].value == pytest.approx(20, rel=0.02) and not flat.warnings
    assert "in a plane" in flat.assumptions


def test_the_preset_is_right_about_turns_and_quiet_about_round_cells(cells):
    result = ddm.fit(cells("turns"), preset="e-coli", ranges=False)
    assert result.parameters["speed"].value == pytest.approx(20, rel=0.04)
    assert result.parameters["tau_run"].value == pytest.approx(1, rel=0.2)
    assert result.parameters["tau_run"].determined and not result.warnings


def test_real_tracks_give_their_speed_and_persistence(shared_data):
    table = np.loadtxt(shared_data / "ecoli-tracks" / "tracks.csv", delimiter=",", skiprows=1)
    k, lags, f = np.geomspace(0.03, 1, 14), np.unique(np.geomspace(1, 150, 30).astype(int)), []
    for lag in lags:
        moved = (table[lag:] - table[:-lag])[table[lag:, 0] == table[:-lag, 0], 2:]
        f.append(np.sinc(np.outer(k, np.linalg.norm(moved, axis=1)) / np.pi).mean(axis=1))
    result = ddm.fit(ddm.DICF(k, lags / 15, 1 - np.transpose(f)), preset="e-coli", ranges=False)
    persistence = result.derived["persistence_time"]
    assert persistence.determined and persistence.value == pytest.approx(3.6, rel=0.3)
    assert result.parameters["speed"].value == pytest.approx(21.3, rel=0.05)
    assert warned(result, "errors-optimistic")


@pytest.mark.parametrize("model", ["swimmers", "diffusion"])
def test_a_swarm_is_not_taken_for_diffusion(shared_data, model):
    result = ddm.fit(ddm.load(shared_data / "swarm" / "swarm.ddm.nc"), model, k_range=(0.25, 0.92))
    assert not any(p.determined for p in result.parameters.values())
    assert not warned(result, "no-swimming")
    assert warned(result, "no-model-fits" if model == "swimmers" else "not-diffusion")


def test_a_decay_rate_that_grows_as_k_is_no_diffusion():
    k, tau = np.geomspace(0.5, 1.2, 12), np.geomspace(0.01, 20, 40)
    result = ddm.fit(ddm.DICF(k, tau, 1 - np.exp(-3 * np.outer(k, tau))), "swimmers")
    assert not result.parameters["diffusivity"].determined and not warned(result, "no-swimming")


def test_what_the_user_fixes_no_longer_widens_a_range(exact_dicf):
    dicf = exact_dicf("swimmers", {n: v for n, v in TRUTH.items() if "tau" not in n}, K, noise=0.01)
    assert ddm.fit(dicf, "swimmers").parameters["speed"].model_range is not None
    known = {"cell_length": 0, "rotational_diffusivity": 0}
    assert ddm.fit(dicf, "swimmers", fixed=known).parameters["speed"].model_range is None


def test_ranges_and_assumptions_are_saved(exact_dicf, tmp_path):
    dicf = exact_dicf("swimmers", {n: v for n, v in TRUTH.items() if "tau" not in n}, K, noise=0.01)
    result = ddm.fit(dicf, "swimmers", fixed={"diffusivity": 0.35}, temperature=21, exposure=0.005)
    ddm.save(result, tmp_path / "fit.ddm.nc")
    again = ddm.load(tmp_path / "fit.ddm.nc")
    assert again.parameters["speed"] == result.parameters["speed"]
    assert again.parameters["diffusivity"].model_range is None
    assert again.assumptions == result.assumptions and "diffusivity 0.35" in again.assumptions


def test_given_arguments_overrule_the_preset():
    settings = ddm.FitSettings(preset="e-coli", fixed={"cell_length": 3}, free=["turn_cosine"])
    used = settings.with_preset(settings.choose_model(None))
    assert used.fixed["cell_length"] == 3 and used.free == ("turn_cosine",)
    assert "turn_cosine" not in used.fixed and used.fixed["rotational_diffusivity"] == 0.06
    flat = ddm.FitSettings(preset="bacteria-2d")
    assert flat.choose_model("swimmers").name == "swimmers"
    assert flat.choose_model("swimmers").geometry == "2d"
    with pytest.raises(ddm.DDMError, match="Choose from: e-coli"):
        ddm.FitSettings(preset="ecoli")


@pytest.mark.parametrize("frequency", [14, 65])
def test_the_beat_is_found_at_any_frequency_with_the_default_lags(exact_dicf, frequency):
    lags = log_spaced_lags(5000) / 500
    values = ddm.simulate(preset="algae", beat_frequency=frequency, beat_frequency_sd=3).truth
    dicf = exact_dicf("swimmers", values, np.geomspace(0.2, 1.2, 10), lags, noise=0.003)
    found = ddm.fit(dicf, preset="algae", ranges=False).parameters
    for name in ("speed", "beat_frequency", "beat_amplitude"):
        assert found[name].determined and found[name].value == pytest.approx(values[name], rel=0.04)


def test_the_faster_of_two_speeds_is_listed_first(exact_dicf):
    values = {"speed": 14, "speed_wrapped": 30, "speed_sd": 3, "tau_run": 0.8, "tau_wrapped": 1.3}
    dicf = exact_dicf("run-reverse-wrap", values | {"diffusivity": 0.3, "motile_fraction": 0.9}, K)
    found = ddm.fit(dicf, "run-reverse-wrap", ranges=False).parameters
    assert found["speed"].value == pytest.approx(30, rel=0.02)
    assert found["speed_wrapped"].value == pytest.approx(14, rel=0.02)
    assert found["tau_run"].value == pytest.approx(1.3, rel=0.05)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_simulates_and_states_its_assumptions(preset):
    dicf = ddm.compute_dicf(ddm.simulate(preset=preset, size=32, frames=40, cells=0))
    assert ddm.fit(dicf, preset=preset).assumptions.startswith(f"The {preset} preset assumes")


def test_lossy_video_widens_errors_and_gives_swimmers_no_diffusivity():
    dicf = ddm.compute_dicf(ddm.simulate("swimmers", size=128, frames=1000, motile_fraction=0.7))
    lossy = replace(dicf, recording=replace(dicf.recording, lossy="H.264"))
    clean, found = (ddm.fit(each, "swimmers", ranges=False).parameters for each in (dicf, lossy))
    assert clean["diffusivity"].determined and "H.264" in found["diffusivity"].reason
    assert found["speed"].determined and found["speed"].error > 0.15 * found["speed"].value
