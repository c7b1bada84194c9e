import threading

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.dicf.dicf import Recording
from napari_ddm.plots.preview import curves_for
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA
from napari_ddm.text.phrases import with_error

from warned import warned

INTRINSIC, POPULATION = "run-tumble-intrinsic", "run-tumble-population"
SWIMMERS = {"speed": 23, "speed_sd": 8, "diffusivity": 0.2, "motile_fraction": 0.6}


def values(result):
    return {name: p.value for name, p in result.parameters.items()}


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (INTRINSIC, SWIMMERS | {"tau_run": 0.6, "tau_tumble": 0.3}),
        (POPULATION, SWIMMERS | {"tau_run": 2.0, "tau_tumble": 0.1}),
        (INTRINSIC, SWIMMERS | {"speed": 90, "speed_sd": 12, "tau_run": 0.3, "tau_tumble": 0.05}),
        ("run-reverse", SWIMMERS | {"tau_run": 0.7}),
        ("run-reverse-flick", SWIMMERS | {"tau_forward": 0.3, "tau_backward": 0.9}),
        ("swimmers", SWIMMERS),
        ("swimmers", SWIMMERS | {"motile_fraction": 0.08}),
        ("diffusion", {"diffusivity": 4.0}),
    ],
)
def test_exact_curves_give_back_their_parameters(exact_dicf, model, truth):
    result = ddm.fit(exact_dicf(model, truth), model)
    assert values(result) == pytest.approx(truth, rel=2e-3)
    assert all(p.determined for p in result.parameters.values())
    (curves,) = result.curves
    np.testing.assert_allclose(curves.amplitude, 1000 / (1 + curves.k**2), rtol=0.01)


def test_merging_many_rings_into_bands_adds_no_bias(exact_dicf, paper_set):
    result = ddm.fit(exact_dicf(INTRINSIC, paper_set, k=np.arange(1, 257) * 0.00877), ranges=False)
    assert len(result.k) < 25
    assert values(result) == pytest.approx(paper_set, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "optional"), [(INTRINSIC, {"run_shape": 2.5}), (POPULATION, {"turn_cosine": 0.33})]
)
def test_optional_parameters_can_be_freed(exact_dicf, paper_set, model, optional):
    result = ddm.fit(
        exact_dicf(model, paper_set | optional), model, free=list(optional), ranges=False
    )
    assert values(result) == pytest.approx(paper_set | optional, rel=5e-3)


def test_fixed_parameters_stay_put_and_zero_is_allowed(exact_dicf, paper_set):
    limits = {"tau_tumble": 0, "speed_sd": 0}
    result = ddm.fit(exact_dicf(INTRINSIC, paper_set | limits), fixed=limits, ranges=False)
    assert values(result) == pytest.approx(paper_set | limits, rel=2e-3)
    assert result.parameters["tau_tumble"].fixed and result.parameters["tau_tumble"].error == 0


@pytest.mark.parametrize("method", ["least-squares", "nelder-mead"])
def test_all_parameters_can_be_fixed(exact_dicf, method):
    result = ddm.fit(exact_dicf("swimmers", SWIMMERS), "swimmers", fixed=SWIMMERS, method=method)
    assert values(result) == SWIMMERS and result.misfit < 1e-4


def test_a_parameter_on_its_bound_is_not_determined(exact_dicf):
    result = ddm.fit(exact_dicf("swimmers", SWIMMERS), "swimmers", bounds={"speed_sd": (0, 7.5)})
    spread = result.parameters["speed_sd"]
    assert spread.value == pytest.approx(7.5, rel=1e-3) and not spread.determined
    assert "speed_sd" in warned(result, "at-bound").affects


def test_a_motile_fraction_on_the_users_bound_is_not_determined(exact_dicf):
    bounds = {"motile_fraction": (0, SWIMMERS["motile_fraction"] - 0.02)}
    result = ddm.fit(exact_dicf("swimmers", SWIMMERS), "swimmers", bounds=bounds, ranges=False)
    assert "motile_fraction" in warned(result, "at-bound").affects


def test_fixed_run_times_still_give_the_effective_diffusivity(exact_dicf, paper_set):
    held = {name: paper_set[name] for name in ("tau_run", "tau_tumble")}
    result = ddm.fit(exact_dicf(INTRINSIC, paper_set), fixed=held, ranges=False)
    assert result.derived["effective_diffusivity"].determined


def test_seven_lags_give_swimmers_their_diffusivity_within_its_error():
    off = []
    for seed in range(8):
        movie = ddm.simulate("swimmers", speed=20, size=96, frames=400, seed=seed)
        dicf = ddm.compute_dicf(movie, lags=[1, 2, 5, 10, 20, 50, 100], window="hann")
        result = ddm.fit(dicf, "swimmers", ranges=False)
        found = result.parameters["diffusivity"]
        off.append((found.value - result.truth["diffusivity"]) / found.error)
    assert np.sqrt(np.mean(np.square(off))) < 2


def test_jackknife_equals_refits_that_leave_one_k_out(exact_dicf):
    k = np.geomspace(0.2, 2, 10)
    dicf = exact_dicf("swimmers", SWIMMERS, k=k, noise=0.003)
    options = {"model": "swimmers", "k_range": (0.1, 3)}
    speed = ddm.fit(dicf, **options).parameters["speed"]
    without = [ddm.DICF(np.delete(k, i), dicf.tau, np.delete(dicf.g, i, 0)) for i in range(10)]
    refits = np.array([ddm.fit(each, **options).parameters["speed"].value for each in without])
    np.testing.assert_allclose(speed.jackknife, refits, atol=0.05 * speed.error)
    assert speed.jackknife_error == pytest.approx(np.sqrt(9 * refits.var()), rel=0.02)


def test_nelder_mead_reaches_the_same_optimum_and_jackknife(exact_dicf, paper_set):
    dicf = exact_dicf(INTRINSIC, paper_set, k=np.geomspace(0.08, 2, 7), noise=0.002)
    default, simplex = ddm.fit(dicf), ddm.fit(dicf, method="nelder-mead")
    assert 2 <= simplex.starts_agreed <= simplex.starts
    for name, p in default.parameters.items():
        assert simplex.parameters[name].value == pytest.approx(p.value, abs=0.1 * p.error)
        assert simplex.parameters[name].jackknife_error == pytest.approx(
            p.jackknife_error, rel=0.25
        )


def test_amplitudes_can_come_from_the_plateaus(exact_dicf):
    dicf = exact_dicf("diffusion", {"diffusivity": 1}, tau=np.geomspace(1e-4, 500, 50))
    result = ddm.fit(dicf, "diffusion", amplitudes="plateaus", k_range=(0.3, 2))
    np.testing.assert_allclose(result.curves[0].noise, result.curves[0].g[:, 0])
    assert result.parameters["diffusivity"].value == pytest.approx(1, rel=2e-3)


def test_derived_quantities_follow_their_formulas(exact_dicf, paper_set):
    derived = ddm.fit(exact_dicf(INTRINSIC, paper_set, noise=0.001)).derived
    expected = {
        "run_fraction": 1.25 / 1.45,
        "persistence_length": 17 * 1.25,
        "effective_diffusivity": 0.3 + (17**2 + 4.3**2) * 1.25**2 / (3 * 1.45),
    }
    for name, truth in expected.items():
        assert 0 < derived[name].error < 0.02 * truth
        assert derived[name].value == pytest.approx(truth, abs=4 * derived[name].error)


@pytest.mark.parametrize(
    ("model", "options"), [(INTRINSIC, {}), (POPULATION, {}), (INTRINSIC, BRIGHT_FIELD_CAMERA)]
)
def test_movies_at_both_magnifications_give_back_set_8(paper_set, model, options):
    movies = [ddm.simulate(model, magnification=m, **paper_set, **options) for m in ("low", "high")]
    result = ddm.fit([ddm.compute_dicf(movie) for movie in movies], model)
    assert values(result) == pytest.approx(paper_set, rel=0.1)
    assert result.warnings == []
    for p in result.parameters.values():
        assert p.determined and p.error > p.jackknife_error > 0 and p.time_error > 0
    for shown, redrawn in zip(result.curves, curves_for(result, {}), strict=True):
        np.testing.assert_allclose(redrawn.model, shown.model, atol=1e-9)


def test_dropped_frames_change_nothing_beyond_the_errors():
    movie = ddm.simulate(size=256, frames=2000)
    dropped = np.random.default_rng(0).choice(2000, 40, replace=False).tolist()
    whole, holed = (
        ddm.fit(ddm.compute_dicf(m), ranges=False) for m in (movie, movie.select(exclude=dropped))
    )
    for name, p in whole.parameters.items():
        assert holed.parameters[name].value == pytest.approx(p.value, abs=p.error)


def test_a_thin_depth_of_field_is_corrected_when_given():
    thin = {"size": 256, "frames": 1000, "depth_of_field": 12}
    beads = ddm.compute_dicf(ddm.simulate("diffusion", frame_interval=1, **thin))
    plain, known = (
        values(ddm.fit(beads, "diffusion", k_range=(0.4, 1), depth_of_field=depth))
        for depth in (None, 12)
    )
    assert known["diffusivity"] == pytest.approx(0.3, rel=0.04) and plain["diffusivity"] > 0.33


def test_an_unknown_depth_of_field_is_fitted_for_swimmers(paper_set):
    # Leaving the focus spreads each k over √(k² + q²), weighted by the power spectrum of C(z).
    k, tau, qh = np.geomspace(0.12, 1.5, 16), np.geomspace(0.01, 20, 40), np.arange(0.5, 80)
    power = ((np.sin(qh / 2) - qh / 2 * np.cos(qh / 2)) / qh**3) ** 2
    isfs = [ddm.isf(INTRINSIC, np.hypot(k, q), tau, **paper_set) for q in qh / 80]
    recording = Recording((4000, 512, 512), pixel_size=1.4, frame_interval=0.01)
    dicf = ddm.DICF(k, tau, 1 - np.average(isfs, axis=0, weights=power), recording=recording)
    fitted, known, ignored = (values(ddm.fit(dicf, depth_of_field=h)) for h in (None, 80, 1e9))
    for name in ("speed_sd", "tau_run", "tau_tumble"):
        bias = ignored[name] - paper_set[name]
        assert bias > 0.05 * paper_set[name]
        assert max(abs(each[name] - paper_set[name]) for each in (fitted, known)) < bias / 8


def test_cancel_stops_a_fit(exact_dicf, paper_set):
    cancel = threading.Event()
    with pytest.raises(ddm.Cancelled):
        ddm.fit(exact_dicf(INTRINSIC, paper_set), progress=lambda *_: cancel.set(), cancel=cancel)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "run-and-tumble"}, "Choose from: run-tumble-intrinsic"),
        ({"k_range": (5, 6)}, "holds 0.05 to 2 rad/µm"),
        ({"k_range": [(0.1, 1), None]}, "2 entries for 1"),
        ({"tau_range": (1, 1.2)}, "lags to fit"),
        ({"fixed": {"sped": 1}}, "parameter 'sped'"),
        ({"fixed": {"motile_fraction": 2}}, "at most 1"),
        ({"fixed": {"run_shape": 2}, "free": ["run_shape"]}, "both fixed and free"),
        ({"bounds": {"speed": (9, 3)}}, "smaller speed first"),
        ({"method": "bfgs"}, "no method"),
    ],
)
def test_bad_settings_name_the_cause(exact_dicf, paper_set, options, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.fit(exact_dicf(INTRINSIC, paper_set), **options)


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (17.0291, 0.0314, "17.029 ± 0.031"),
        (1234.5, 123, "1230 ± 120"),
        (0.5, 0.0996, "0.50 ± 0.10"),
    ],
)
def test_values_are_shown_to_the_digits_of_their_error(value, error, shown):
    assert with_error(value, error) == shown
