import numpy as np
import pytest
from scipy.special import gamma

import napari_ddm as ddm
from napari_ddm.export.figures import result_figure
from napari_ddm.export.script import python_script
from napari_ddm.export.tables import write_csv

from warned import warned

K, TAU = np.geomspace(0.2, 6, 30), np.geomspace(0.01, 30, 45)
# MSD in µm² times G* in Pa, for a probe of radius 0.5 µm at 20 °C.
THERMAL = 1e18 * 2 * 1.380649e-23 * 293.15 / (3 * np.pi * 0.5)
MATERIALS = {
    "diffusion": ({"diffusivity": 0.4}, lambda t: 1.6 * t, lambda s: s / 1.6),
    "subdiffusion": (
        {"msd_at_1s": 0.8, "msd_exponent": 0.6},
        lambda t: 0.8 * t**0.6,
        lambda s: s**0.6 / (0.8 * gamma(1.6)),
    ),
    "trapped": (
        {"msd_plateau": 0.3, "relaxation_time": 0.3},
        lambda t: 0.3 * (1 - np.exp(-t / 0.3)),
        lambda s: (1 + 0.3 * s) / 0.3,
    ),
    "maxwell": (
        {"msd_plateau": 0.05, "relaxation_time": 0.3},
        lambda t: 0.05 * (1 + t / 0.3),
        lambda s: 0.3 * s / (1 + 0.3 * s) / 0.05,
    ),
}


def table(msd, noise=20):
    f = np.exp(-np.outer(K**2, msd(TAU)) / 4)
    return ddm.DICF(K, TAU, 1000 / (1 + K[:, None] ** 2) * (1 - f) + noise)


@pytest.mark.parametrize("model", list(MATERIALS)[1:])
def test_simulated_probes_move_as_their_model_says(model):
    values, msd, _ = MATERIALS[model]
    movie = ddm.simulate(model, cells=3000, frames=64, size=16, frame_interval=0.05, **values)
    later, first = (movie.frames.agents.positions(block)[..., :2] for block in (3, 0))
    found = np.sum((np.r_[first[[1, 8]], later[:1]] - first[0]) ** 2, axis=2).mean(axis=1)
    assert found == pytest.approx(msd(0.05 * np.array([1, 8, 48])), rel=0.06)


@pytest.mark.parametrize("model", MATERIALS)
def test_msd_and_moduli_match_the_closed_forms(model):
    _, msd, modulus = MATERIALS[model]
    scan = ddm.msd(table(msd))
    tau = scan.axes["tau"]
    assert tau[-1] > 300 * tau[0] and not scan.warnings
    np.testing.assert_allclose(scan.parameters["msd"].value, msd(tau), rtol=0.01)

    scan = ddm.moduli(table(msd), probe_radius=0.5, temperature=20)
    truth = THERMAL * modulus(1j * scan.axes["omega"])
    for name, part in (("storage_modulus", truth.real), ("loss_modulus", truth.imag)):
        series, large = scan.parameters[name], part > 0.3 * np.abs(truth)
        np.testing.assert_allclose(series.value[3:-3][large[3:-3]], part[3:-3][large[3:-3]], 0.06)
        assert not series.determined[part < 0.05 * np.abs(truth)].any()
    viscosity = scan.derived["viscosity"]
    assert viscosity.determined == (model in ("diffusion", "maxwell"))
    if viscosity.determined:
        assert viscosity.value == pytest.approx(1e3 * THERMAL * modulus(1e-9) / 1e-9, rel=0.01)


@pytest.mark.parametrize("model", MATERIALS)
def test_each_model_of_probes_fits_its_own_msd(model):
    values, msd, _ = MATERIALS[model]
    found = ddm.fit(table(msd), model, noise=20).parameters
    assert {name: found[name].value for name in values} == pytest.approx(values, rel=0.01)


@pytest.mark.parametrize("noise", ["fitted", "high-k"])
def test_msd_of_a_movie_is_right_despite_an_exposure_that_was_not_given(filmed, noise):
    scan = ddm.msd(filmed("diffusion", diffusivity=1.0, exposure=0.02, frames=600), noise=noise)
    tau, msd = scan.axes["tau"], scan.parameters["msd"]
    assert tau[0] == 0.02 and "as the first lags suggest" in scan.assumptions
    np.testing.assert_allclose(msd.value[:10], 4 * tau[:10], rtol=0.05)
    assert np.all(np.abs(msd.value - 4 * tau) < 3 * msd.error)


def test_noise_that_changes_with_k_leaves_the_first_lags_within_their_errors():
    scan = ddm.msd(table(lambda t: 1.6 * t, noise=20 + 3 * K[:, None]))
    tau, msd = scan.axes["tau"], scan.parameters["msd"]
    assert tau[0] == TAU[0] and np.all(np.abs(msd.value - 1.6 * tau) < msd.error)


def test_noise_level_that_cannot_be_right_is_warned_of():
    assert warned(ddm.msd(table(lambda t: t), noise="high-k"), "noise-level-too-high")
    assert warned(ddm.msd(table(lambda t: t), noise=200), "noise-level-too-high")


def test_swimmers_make_the_rings_disagree_and_have_no_moduli(exact_dicf):
    values = {"speed": 17, "speed_sd": 4, "diffusivity": 0.3, "motile_fraction": 0.9}
    dicf = exact_dicf("swimmers", values)
    assert warned(ddm.msd(dicf), "rings-disagree")
    scan = ddm.moduli(dicf, probe_radius=0.5)
    assert not any(series.determined.any() for series in scan.parameters.values())
    assert not scan.derived["viscosity"].determined


def test_probes_that_hardly_move_give_no_msd():
    dicf = table(lambda t: 1e-3 * (1 - np.exp(-t / 0.3)))
    noisy = dicf.g * (1 + 1e-4 * np.random.default_rng(0).standard_normal(dicf.g.shape))
    with pytest.raises(ddm.DDMError, match="no signal"):
        ddm.msd(ddm.DICF(K, TAU, noisy))
    scan = ddm.msd(ddm.DICF(K, TAU, noisy - 19.9))
    assert not scan.parameters["msd"].determined.any() and warned(scan, "msd-undetermined")


def test_plateau_is_the_share_of_particles_that_stand_still(filmed):
    dicf = filmed("diffusion-two-sizes", diffusivity_slow=0, fast_fraction=0.6, frames=600)
    plateau = ddm.fit_rings(dicf, "arrested").parameters["plateau"]
    assert np.nanmedian(plateau.value) == pytest.approx(0.4, abs=0.07)
    with pytest.raises(ddm.DDMError, match="power of its images"):
        ddm.fit_rings(table(lambda t: t), "arrested")


@pytest.mark.parametrize("analysis", ["msd", "moduli", "size_distribution"])
def test_results_save_plot_export_and_repeat(analysis, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(table(lambda t: 1.6 * t), tmp_path / "g.csv")
    scan = getattr(ddm, analysis)(ddm.load(tmp_path / "g.csv"), probe_radius=0.5, temperature=22)
    ddm.save(scan, tmp_path / "a.ddm.nc")
    again = ddm.load(tmp_path / "a.ddm.nc")
    assert again.assumptions == scan.assumptions and list(again.derived) == list(scan.derived)
    assert [str(p) for p in again.derived.values()] == [str(p) for p in scan.derived.values()]
    assert "log" in [axes.get_xscale() for axes in result_figure(again).axes]
    write_csv(again, tmp_path / "a.csv")
    assert next(iter(scan.parameters)) in (tmp_path / "a.csv").read_text("utf-8")
    exec(python_script(again), repeated := {})
    for name, series in scan.parameters.items():
        np.testing.assert_allclose(repeated["result"].parameters[name].value, series.value)
