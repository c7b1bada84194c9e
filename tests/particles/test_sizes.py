from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.models.particles.mixtures import USUAL_PARTICLE_MODELS
from napari_ddm.models.particles.solvents import SOLVENTS

from warned import warned

# A sphere of 1 µm in water at 25 °C.
BEAD = 1e18 * 1.380649e-23 * 298.15 / (3 * np.pi * 0.890e-3)
K, TAU = np.geomspace(0.5, 5, 30), np.geomspace(0.01, 60, 50)


def table(f, noise=20):
    return ddm.DICF(K, TAU, 1000 / (1 + K[:, None] ** 2) * (1 - f) + noise)


def mixed(diffusivities, shares):
    return sum(
        w * np.exp(-d * np.outer(K**2, TAU)) for d, w in zip(diffusivities, shares, strict=True)
    )


@pytest.mark.parametrize(("celsius", "known"), [(4, 1.567), (25, 0.890), (37, 0.691), (80, 0.354)])
def test_water_has_its_tabulated_viscosity(celsius, known):
    assert SOLVENTS["water"].viscosity(celsius) == pytest.approx(known, rel=0.004)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"temperature": 298}, "°C"),
        ({"temperature": 90, "solvent": "ethanol"}, "known from 5 to 60"),
        ({"solvent": "honey"}, "Choose from: water"),
        ({"exposure": 10}, "Give it in seconds"),
        ({"noise": "low"}, "high-k"),
        ({"probe_radius": 0}, "probe_radius"),
    ],
)
def test_impossible_conditions_are_refused(options, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.fit(table(mixed([BEAD], [1])), preset="beads", **options)


def test_beads_give_their_diameter_and_probes_the_viscosity(filmed):
    dicf = filmed("diffusion", diffusivity=BEAD)
    result = ddm.fit(dicf, preset="beads", temperature=25)
    assert result.derived["diameter"].value == pytest.approx(1, rel=0.03)
    assert not result.warnings and "water at 25 °C" in result.assumptions
    viscosity = ddm.fit(dicf, "diffusion", temperature=25, probe_radius=0.5).derived["viscosity"]
    assert viscosity.value == pytest.approx(0.89, rel=0.03)


def test_an_assumed_temperature_is_shown_and_none_is_assumed_without_the_preset():
    dicf = table(mixed([BEAD], [1]))
    assert "20 °C" in ddm.fit(dicf, preset="beads").derived["diameter"].label
    assert not ddm.fit(dicf, "diffusion").derived


def test_thin_focus_is_found_and_corrected(filmed):
    dicf = filmed("diffusion", diffusivity=BEAD, depth_of_field=2.5, cells=500)
    plain = ddm.fit(dicf, "diffusion", k_range=(0.5, 5)).parameters["diffusivity"]
    result = ddm.fit(dicf, "diffusion")
    assert plain.value > 1.1 * BEAD and plain.shown_range
    assert result.parameters["diffusivity"].value == pytest.approx(BEAD, rel=0.04)
    assert "depth of field" in result.assumptions


def test_exposure_matters_once_the_noise_level_is_known(filmed):
    dicf = filmed("diffusion", diffusivity=1.0, exposure=0.02, frames=600)
    found = [
        ddm.fit(dicf, "diffusion", k_range=(2, 4), **options).parameters["diffusivity"].value
        for options in ({}, {"noise": "high-k", "exposure": 0.02}, {"noise": "high-k"})
    ]
    assert found[:2] == pytest.approx([1, 1], rel=0.04) and found[2] < 0.94


def test_rings_that_disagree_are_left_out_and_span_the_range():
    apparent = BEAD * np.where(K > 3, 3 / K, 1)
    result = ddm.fit(table(np.exp(-np.outer(apparent * K**2, TAU))), "diffusion", temperature=25)
    diameter = result.derived["diameter"]
    assert diameter.value == pytest.approx(1, rel=0.01) and result.k_ranges[0][1] < 3.4
    assert diameter.model_range[1] > 1.1
    assert warned(result, "diffusivity-uneven")


def test_spread_of_diffusivities_is_recovered_and_noticed_by_a_fit_of_one_size():
    diffusivities = np.random.default_rng(0).lognormal(np.log(0.4), 0.29, 500)
    dicf = table(mixed(diffusivities, np.full(500, 1 / 500)))
    result = ddm.fit(dicf, "diffusion-polydisperse")
    assert result.parameters["diffusivity"].value == pytest.approx(diffusivities.mean(), rel=0.01)
    assert result.parameters["diffusivity_sd"].value == pytest.approx(diffusivities.std(), rel=0.1)
    assert result.derived["polydispersity_index"].determined
    assert warned(ddm.fit(dicf, "diffusion"), "sizes-differ")


def test_two_sizes_are_found_by_their_model_and_as_two_peaks(filmed):
    dicf = filmed("diffusion-two-sizes", diffusivity_slow=BEAD / 2, diffusivity_fast=2.5 * BEAD)
    comparison = ddm.compare(dicf, USUAL_PARTICLE_MODELS, temperature=25)
    assert "diffusion" not in comparison.indistinguishable
    scan = ddm.size_distribution(dicf, temperature=25)
    fitted = comparison.results["diffusion-two-sizes"].derived
    for found in (fitted["diameter_small"], scan.derived["diameter_1"]):
        assert found.determined and found.value == pytest.approx(0.4, rel=0.1)
    for found in (fitted["diameter_large"], scan.derived["diameter_2"]):
        assert found.determined and found.value == pytest.approx(2, rel=0.1)
    assert scan.parameters["share"].value.sum() == pytest.approx(1)
    assert "Weighted by intensity" in scan.assumptions


def test_two_sizes_whose_images_differ_keep_their_diffusivities():
    large = 20 * np.exp(-0.5 * K[:, None] ** 2)
    dicf = table(mixed([0.2, 1.0], [large, 1]) / (large + 1))
    found = ddm.fit(dicf, "diffusion-two-sizes").parameters
    values = [found[f"diffusivity_{pace}"].value for pace in ("slow", "fast")]
    assert values == pytest.approx([0.2, 1.0], rel=0.03)
    assert found["diffusivity_slow"].determined and found["diffusivity_fast"].determined
    peaks = ddm.size_distribution(dicf, temperature=25).derived
    diameters = [peaks[f"diameter_{number}"].value for number in (1, 2)]
    assert diameters == pytest.approx([BEAD / 1.0, BEAD / 0.2], rel=0.05)


@pytest.mark.parametrize("blocks", [True, False])
def test_one_size_is_no_mixture(filmed, blocks):
    dicf = filmed("diffusion", diffusivity=BEAD)
    dicf = dicf if blocks else replace(dicf, block_g=None, block_pairs=None)
    spread = ddm.fit(dicf, "diffusion-polydisperse").parameters
    assert spread["diffusivity"].determined and "single size" in spread["diffusivity_sd"].reason
    pair = ddm.fit(dicf, "diffusion-two-sizes").parameters
    assert all("single size" in estimate.reason for estimate in pair.values())
    scan = ddm.size_distribution(dicf)
    assert list(scan.derived) == ["diameter_1"] and warned(scan, "shown-as-one-size")


def test_real_beads_hold_their_expected_diffusivity(shared_data):
    confocal = ddm.open_movie(shared_data / "confocal-beads" / "frames", 0.123, 0.043)
    water = ddm.open_movie(shared_data / "bulk-water" / "bulk-water.mov", 1 / 2.85, 1 / 24)
    for dicf, expected, within in (
        (ddm.compute_dicf(confocal), 0.33, 0.12),
        (ddm.compute_dicf(water), 0.415, 0.12),
        (ddm.load(next((shared_data / "pyddm").glob("*.nc"))), 0.61, 0.03),
    ):
        found = ddm.fit(dicf, preset="beads").parameters["diffusivity"]
        assert found.determined and found.value == pytest.approx(expected, rel=within)
        assert found.model_range[0] < expected < found.model_range[1]


def test_a_narrow_range_of_k_is_not_corrected_for_a_focus_by_chance():
    camera = {"background": 2000, "shot_noise": True, "cell_signal": -3000, "spot_sigma": 1.0}
    for seed in range(12, 18):
        movie = ddm.simulate("diffusion", frames=1500, size=128, seed=seed, **camera)
        result = ddm.fit(ddm.compute_dicf(movie), "diffusion", ranges=False)
        truth = result.truth["diffusivity"]
        assert result.parameters["diffusivity"].value == pytest.approx(truth, rel=0.08)
