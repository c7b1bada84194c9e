import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import napari_ddm as ddm
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.solvers import weeks as inversion
from napari_ddm.models.solvers.durations import Gamma
from napari_ddm.models.solvers.renewal import ExponentialRunTumble, intrinsic_isf, population_isf

K, TAU = np.array([0.04, 0.3, 1.0, 2.2]), np.geomspace(0.005, 50, 25)
SWIMMING = {"speed": 17, "speed_sd": 4.3, "diffusivity": 0.3, "motile_fraction": 0.9}
BOTH = ["run-tumble-intrinsic", "run-tumble-population"]


def test_every_reference_row_is_matched(shared_data):
    with (shared_data / "isf_reference.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert len(rows) > 800
    for row in rows:
        model, numbers = row.pop("model"), {name: float(value) for name, value in row.items()}
        k, tau, expected = (numbers.pop(name) for name in ("k", "tau", "f"))
        assert ddm.isf(model, [k], [tau], **numbers)[0, 0] == pytest.approx(expected, abs=1e-4)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    tau_run=st.floats(-2, 1.5).map(lambda x: 10**x),
    tau_tumble=st.one_of(st.just(0.0), st.floats(-3, 0.5).map(lambda x: 10**x)),
    order=st.sampled_from([np.inf, 400.0, 16.0, 3.0, 1.0]),
    u=st.floats(-1.5, 2).map(lambda x: 10**x),
)
def test_renewal_and_weeks_agree(tau_run, tau_tumble, order, u):
    u, tau = np.array([u]), np.geomspace(0.003, 800, 40)
    by_weeks = ExponentialRunTumble(tau_run, tau_tumble).population(u, tau, order)
    by_renewal = population_isf(u, tau, order, Gamma(tau_run), Gamma(tau_tumble))
    np.testing.assert_allclose(by_weeks, by_renewal, atol=1e-4)


def test_transform_is_the_papers_formula():
    u, s, run, tumble = 9.0, np.array([[0.3 + 2j, 4.0]]), 1.25, 0.2
    angle = np.arctan(u * run / (1 + s * run))
    printed = (u * tumble**2 * run + run * (run + 2 * tumble + tumble * run * s) * angle) / (
        (run + tumble) * (u * run * (1 + tumble * s) - angle)
    )
    np.testing.assert_allclose(
        ExponentialRunTumble(run, tumble).transform(np.array([u]), s), printed
    )


def test_weeks_knows_when_it_fails_and_another_route_takes_over():
    u, tau = np.array([300.0]), np.geomspace(0.001, 1000, 60)
    exact = np.exp(-tau / 50) * np.sinc(300 * tau / np.pi)

    def transform(u, s):
        return inversion.unturned_run(u, s, 50.0)

    series, error = inversion.weeks(transform, u, tau, 1e-3, u, 256)
    assert np.abs(series - exact).max() > 1e-3 and error[0] > 1e-3
    resolved = tau < 1
    inverted = inversion.invert(transform, u, tau, 50.0, 50.0)[0]
    np.testing.assert_allclose(inverted[resolved], exact[resolved], atol=1e-6)


@pytest.mark.parametrize("speed_sd", [2, 17, 25])
def test_swimmers_average_sinc_over_schulz_speeds(speed_sd):
    speeds = stats.gamma((17 / speed_sd) ** 2, scale=speed_sd**2 / 17)
    f = ddm.isf("swimmers", [0.5], TAU[:16], **SWIMMING | {"speed_sd": speed_sd})[0]
    for lag, value in zip(TAU, f, strict=False):
        mean = integrate.quad(
            lambda v, lag=lag: speeds.pdf(v) * np.sinc(0.5 * v * lag / np.pi), 0, 800, limit=500
        )[0]
        assert value == pytest.approx(np.exp(-0.075 * lag) * (0.9 * mean + 0.1), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "times"),
    [
        *((model, {"tau_run": 1e6, "tau_tumble": 0.1}) for model in BOTH),
        ("run-reverse", {"tau_run": 1e6}),
        ("run-reverse-flick", {"tau_forward": 1e6, "tau_backward": 2e6}),
    ],
)
def test_endless_runs_are_straight_swimming(model, times):
    straight = ddm.isf("swimmers", K, TAU[:17], **SWIMMING)
    np.testing.assert_allclose(
        ddm.isf(model, K, TAU[:17], **SWIMMING, **times), straight, atol=1e-4
    )


@pytest.mark.parametrize("memory", [{}, {"turn_cosine": 0.33, "rotational_diffusivity": 0.1}])
def test_the_two_models_coincide_at_a_single_speed(paper_set, memory):
    single = paper_set | {"speed_sd": 0} | memory
    np.testing.assert_allclose(*(ddm.isf(model, K, TAU, **single) for model in BOTH), atol=1e-4)


@pytest.mark.parametrize("model", BOTH)
@pytest.mark.parametrize("name", ["turn_cosine", "rotational_diffusivity"])
def test_legendre_route_reduces_to_the_papers_model(paper_set, model, name):
    faint = ddm.isf(model, K, TAU, **paper_set, **{name: 1e-5})
    np.testing.assert_allclose(faint, ddm.isf(model, K, TAU, **paper_set), atol=1e-4)


def test_run_reverse_is_a_telegraph_process_along_each_axis():
    mu, weights = np.polynomial.legendre.leggauss(400)
    rate, t = 1 / 0.8, TAU[:20, None]
    omega = np.sqrt((0.3 * 17 * mu) ** 2 - rate**2 + 0j)
    telegraph = np.exp(-rate * t) * (np.cos(omega * t) + rate * np.sin(omega * t) / omega)
    one_speed = {"speed": 17, "speed_sd": 0, "diffusivity": 0, "motile_fraction": 1}
    f = ddm.isf("run-reverse", [0.3], t[:, 0], tau_run=0.8, **one_speed)[0]
    np.testing.assert_allclose(f, telegraph.real @ weights / 2, atol=1e-5)


def test_flick_after_a_vanishing_forward_run_is_a_right_angle_turn():
    # With no mean cosine, long-time diffusion is that of the paper's instant tumbles.
    flick = {"tau_forward": 1e-4, "tau_backward": 1.0}
    np.testing.assert_allclose(
        ddm.isf("run-reverse-flick", [0.003], 20 * TAU, **SWIMMING, **flick),
        ddm.isf(BOTH[1], [0.003], 20 * TAU, **SWIMMING, tau_run=1, tau_tumble=0),
        atol=5e-4,
    )


@pytest.mark.parametrize(
    ("model", "own", "spreading"),
    [
        # Lovely and Dahlquist's v²τ/3(1 − cos ψ), and its known extensions, in units of ⟨v²⟩.
        (BOTH[0], {"tau_run": 1, "tau_tumble": 0.25}, 1 / 3 * 0.8),
        (BOTH[1], {"tau_run": 1, "tau_tumble": 0, "turn_cosine": 0.33}, 1 / (3 * 0.67)),
        (BOTH[1], {"tau_run": 1, "tau_tumble": 0, "rotational_diffusivity": 0.25}, 1 / 4.5),
        (BOTH[0], {"tau_run": 1, "tau_tumble": 0, "run_shape": 2}, 0.25),
        (BOTH[0], {"tau_run": 1, "tau_tumble": 0, "turn_cosine": 0.5}, (1 + 289 / 307.49) / 3),
        ("run-reverse", {"tau_run": 1}, 1 / 6),
        ("run-reverse-flick", {"tau_forward": 1, "tau_backward": 1}, 1 / 6),
        ("run-reverse-flick", {"tau_forward": 1, "tau_backward": 2}, 1 / 3),
    ],
)
def test_long_time_diffusivity_is_the_known_one(model, own, spreading):
    values = MODELS[model].complete(SWIMMING | own | {"motile_fraction": 1})
    expected = 0.3 + spreading * (17**2 + 4.3**2)
    assert MODELS[model].derived[-1].formula(values) == pytest.approx(expected)
    early, late = -np.log(ddm.isf(model, [5e-4], [30, 90], **values)[0])
    assert (late - early) / (60 * 5e-4**2) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("speeds", ["intrinsic", "population"])
def test_a_scipy_distribution_serves_as_durations(paper_set, speeds):
    def gamma(mean, shape):
        return stats.gamma(shape, scale=mean / shape)

    values = paper_set | {"run_shape": 0.5, "tumble_shape": 4}
    own = ddm.run_tumble_model("own", speeds, run=gamma, tumble=gamma)
    built_in = ddm.isf(f"run-tumble-{speeds}", K, TAU, **values)
    np.testing.assert_allclose(ddm.isf(own, K, TAU, **values), built_in, atol=1e-7)


def test_durations_with_a_jump_in_their_density_match_direct_sampling():
    rng, u, tau = np.random.default_rng(0), 3.0, np.array([0.3, 1.0, 2.5, 6.0])
    # f is the mean product of sinc over the runs within a stretch, taken after a long time.
    spans = np.stack([rng.uniform(0.5, 1.5, (100_000, 40)), rng.uniform(0, 0.6, (100_000, 40))], 2)
    ends = np.cumsum(spans.reshape(100_000, -1), axis=1)[:, ::2]
    begins, start = ends - spans[..., 0], rng.uniform(10, 36, (100_000, 1))
    sampled = [
        np.sinc(u / np.pi * np.ptp(np.clip([begins, ends], start, start + lag), axis=0))
        .prod(1)
        .mean()
        for lag in tau
    ]
    f = intrinsic_isf(np.array([u]), tau, np.inf, stats.uniform(0.5, 1), stats.uniform(0, 0.6))
    np.testing.assert_allclose(f[0], sampled, atol=3e-3)


@pytest.mark.parametrize("model", MODELS)
def test_isf_is_one_at_zero_lag_or_k_and_ignores_their_order(model):
    values = {p.name: p.default for p in MODELS[model].parameters}
    f = ddm.isf(model, [0.5, 0, 0.1], [2, 0, 0.1, 2], **values)
    assert (f[1] == 1).all() and (f[:, 1] == 1).all()
    in_order = ddm.isf(model, [0.1, 0.5], [0.1, 2], **values)
    np.testing.assert_allclose(f[np.ix_([2, 0], [2, 3])], in_order, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speed": -1}, "speed is -1"),
        ({"tau_run": 0}, "above 0"),
        ({"motile_fraction": 90}, "at most 1"),
        ({"diffusivity": np.nan}, "diffusivity is nan"),
        ({"tau": None}, "tau is not usable"),
        ({"velocity": 3}, "Choose from: speed"),
        ({"turn_cosine": 0.3, "run_shape": 2}, "exponential durations"),
    ],
)
def test_bad_parameters_name_the_cause(paper_set, change, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.isf(BOTH[0], **{"k": K, "tau": TAU} | paper_set | change)


def test_missing_parameters_are_listed():
    with pytest.raises(ddm.DDMError, match="Give tau_run, tau_tumble"):
        ddm.isf(BOTH[0], K, TAU, **SWIMMING)


def test_a_micron_bead_in_water_has_its_textbook_diffusivity():
    assert ddm.hydrodynamic_radius(0.4286, 20, 1.002) == pytest.approx(0.5, rel=1e-3)
