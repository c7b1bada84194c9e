import numpy as np
import pytest
from scipy import special, stats

import napari_ddm as ddm
from napari_ddm.models.catalogue import find_model
from napari_ddm.models.solvers.speed_classes import SPACING, WIDTH, share_name
from napari_ddm.simulation.settings import SimulationSettings

POPULATION, INTRINSIC = "run-tumble-population", "run-tumble-intrinsic"
TURNS = {"turn_cosine": 0.33, "rotational_diffusivity": 0.3}
FAST = {"speed": 60, "speed_sd": 15}
BEAT = FAST | {"beat_amplitude": 1.0, "beat_frequency": 20, "beat_frequency_sd": 3}
HELIX = {"helix_radius": 5, "helix_frequency": 2}
K, TAU = np.array([0.05, 0.2, 0.8, 1.5]), np.geomspace(0.005, 30, 20)


def truth(model, **parameters):
    return SimulationSettings(model, parameters).truth()


@pytest.mark.parametrize(
    ("model", "geometry", "traits", "interval"),
    [
        *(
            (model, "2d", {}, 0.06)
            for model in (POPULATION, INTRINSIC, "run-reverse", "run-reverse-flick", "swimmers")
        ),
        (f"{INTRINSIC}-lognormal", "2d", {}, 0.06),
        (f"{POPULATION}-lognormal", "2d", {}, 0.06),
        ("run-reverse-wrap", "2d", {}, 0.06),
        (
            "run-reverse-wrap",
            "3d",
            {"tau_wrapped": 0.5, "cell_length": 4, "run_time_cv": 0.6},
            0.06,
        ),
        (POPULATION, "2d", TURNS | {"circling_radius": 12, "cell_length": 3}, 0.03),
        (INTRINSIC, "2d", TURNS | {"circling_radius": 12, "cell_length": 3}, 0.03),
        ("swimmers", "2d", {"circling_radius": 12, "speed_sd": 0}, 0.06),
        ("run-reverse-flick", "2d", {"circling_radius": 12, "cell_length": 4}, 0.04),
        (POPULATION, "3d", TURNS | {"cell_length": 5, "run_time_cv": 0.7}, 0.03),
        (INTRINSIC, "3d", TURNS | {"cell_length": 5, "run_time_cv": 0.7}, 0.03),
        ("swimmers", "3d", {"cell_length": 5}, 0.03),
        ("swimmers", "2d", BEAT | HELIX, 0.01),
        ("swimmers", "3d", BEAT | HELIX | {"cell_length": 3}, 0.01),
        (POPULATION, "3d", BEAT, 0.005),
    ],
)
def test_trajectories_have_the_isf_of_their_traits(model, geometry, traits, interval):
    cells, lags, values = 20_000, np.array([1, 2, 3, 5, 9, 15, 30, 60]), truth(model, **traits)
    movie = ddm.simulate(model, geometry=geometry, cells=cells, frame_interval=interval, **traits)
    paths = np.concatenate([movie.frames.agents.positions(block) for block in range(4)])
    k, measured = K[:, None, None], []
    for axis in (0, 1):
        along = paths[np.r_[0, lags], :, axis - 3] * values.get("cell_length", 0)
        amplitude = np.sinc(k * along / (2 * np.pi))
        phase = np.cos(k * (paths[lags, :, axis] - paths[0, :, axis]))
        product = np.mean(amplitude[:, :1] * amplitude[:, 1:] * phase, axis=2)
        measured.append(product / np.mean(amplitude**2, axis=(1, 2))[:, None])
    expected = ddm.isf(model, K, interval * lags, geometry=geometry, **values)
    # Each mean has a noise of up to 1/√(2 cells); this is four times that.
    np.testing.assert_allclose(np.mean(measured, axis=0), expected, atol=2.8 / np.sqrt(cells))


@pytest.mark.parametrize("model", [POPULATION, INTRINSIC, "run-reverse", "swimmers"])
@pytest.mark.parametrize("trait", ["cell_length", "beat_amplitude", "helix_radius"])
def test_a_vanishing_trait_leaves_the_plain_model(model, trait):
    faint, plain = (ddm.isf(model, K, TAU, **truth(model, **{trait: x})) for x in (1e-4, 0))
    np.testing.assert_allclose(faint, plain, atol=5e-5)


@pytest.mark.parametrize("model", [POPULATION, INTRINSIC])
def test_alike_run_times_and_wide_circles_leave_the_plain_model(model):
    for geometry, trait in (("3d", {"run_time_cv": 1e-3}), ("2d", {"circling_radius": 1e5})):
        faint = ddm.isf(model, K, TAU, geometry=geometry, **truth(model, **trait))
        plain = ddm.isf(model, K, TAU, geometry=geometry, **truth(model))
        np.testing.assert_allclose(faint, plain, atol=3e-4)


def test_both_solvers_agree_in_a_plane():
    values = truth(INTRINSIC)
    by_renewal = ddm.isf(INTRINSIC, K, TAU, geometry="2d", **values | {"run_shape": 1 + 1e-9})
    by_harmonics = ddm.isf(INTRINSIC, K, TAU, geometry="2d", **values)
    np.testing.assert_allclose(by_renewal, by_harmonics, atol=3e-4)


def test_wrapping_at_one_speed_is_run_reverse():
    values = truth("run-reverse")
    same = {"speed_wrapped": values["speed"], "tau_wrapped": values["tau_run"]}
    wrap = ddm.isf("run-reverse-wrap", K, TAU, **values | same)
    np.testing.assert_allclose(wrap, ddm.isf("run-reverse", K, TAU, **values), atol=1e-6)


@pytest.mark.parametrize("radius", [0, 8])
def test_circles_in_a_plane_average_a_bessel_function_of_the_chord(radius):
    speeds, tau = stats.gamma(16, scale=20 / 16).ppf((np.arange(20_000) + 0.5) / 20_000), TAU[:16]
    arc = np.outer(tau, speeds)
    chord = 2 * radius * np.sin(arc / (2 * radius)) if radius else arc
    values = {"speed": 20, "speed_sd": 5, "diffusivity": 0, "motile_fraction": 1}
    f = ddm.isf("swimmers", K, tau, geometry="2d", circling_radius=radius, **values)
    np.testing.assert_allclose(f, special.j0(K[:, None, None] * chord).mean(axis=2), atol=3e-4)


def test_the_beat_is_the_published_integral_over_directions():
    mu, weights = np.polynomial.legendre.leggauss(200)
    tau, values = TAU[:8, None] / 2, truth("swimmers", **BEAT, diffusivity=0, motile_fraction=1)
    run = np.real((1 - 0.8j * mu * 60 * tau / 16) ** -16)
    beat = special.j0(2 * 0.8 * mu * np.sin(np.pi * 20 * tau))
    f = ddm.isf("swimmers", [0.8], tau[:, 0], **values | {"beat_frequency_sd": 0})[0]
    np.testing.assert_allclose(f, (run * beat) @ weights / 2, atol=1e-5)


def test_the_run_time_is_the_mean_over_all_runs():
    options = {"run_time_cv": 0.7, "diffusivity": 0, "motile_fraction": 1, "tau_tumble": 0.5}
    agents = ddm.simulate(POPULATION, cells=5000, frame_interval=0.01, **options).frames.agents
    paths = np.concatenate([agents.positions(block) for block in range(40)])
    running = np.diff(paths, axis=0).any(axis=2)
    mean = 0.01 * running[1:].sum() / (running[1:] & ~running[:-1]).sum()
    assert mean == pytest.approx(1.25, rel=0.06)  # a step misses the shortest tumbles


@pytest.mark.parametrize(
    ("model", "geometry", "traits"),
    [
        (POPULATION, "3d", TURNS | {"run_time_cv": 0.5}),
        (INTRINSIC, "2d", TURNS | {"circling_radius": 20}),
        ("run-reverse-wrap", "3d", {"rotational_diffusivity": 0.5}),
    ],
)
def test_persistence_time_integrates_the_velocity_autocorrelation(model, geometry, traits):
    options = traits | {"diffusivity": 0, "motile_fraction": 1, "frame_interval": 0.04}
    movie = ddm.simulate(model, geometry=geometry, cells=8000, **options)
    paths = np.concatenate([movie.frames.agents.positions(block) for block in range(16)])
    first = paths[1:50] - paths[:49]
    onward = paths[201:250] - (paths[1:50] + paths[:49]) / 2
    measured = 0.04 * np.sum(first * onward, dtype=float) / np.sum(first**2, dtype=float)
    assert measured == pytest.approx(movie.truth["persistence_time"], rel=0.06)


def test_circles_need_a_plane():
    with pytest.raises(ddm.DDMError, match='geometry="2d"'):
        ddm.simulate("swimmers", circling_radius=10)


@pytest.mark.parametrize("geometry", ["2d", "3d"])
@pytest.mark.parametrize("speed_sd", [0, 1e-3, 30, 1000])
def test_the_far_corners_of_a_search_stay_finite(geometry, speed_sd):
    values = truth("swimmers", speed=0.01, speed_sd=speed_sd, cell_length=3)
    assert np.abs(ddm.isf("swimmers", K, TAU, geometry=geometry, **values)).max() < 1.01


@pytest.mark.parametrize("geometry", ["2d", "3d"])
@pytest.mark.parametrize(
    "traits",
    [
        {
            "turn_cosine": 0.33,
            "cell_length": 2.3,
            "rotational_diffusivity": 0.1,
            "run_time_cv": 0.5,
        },
        {"helix_radius": 1.5, "helix_frequency": 12, "helix_frequency_sd": 3},
    ],
)
def test_classes_of_speed_give_the_mean_of_their_own_isfs(geometry, traits):
    model, shares = find_model("run-tumble-population").in_geometry(geometry), {16: 1, 17: 0, 18: 3}
    cells = {"tau_run": 1, "tau_tumble": 0.15, "diffusivity": 0.3, "motile_fraction": 0.8} | traits
    k, tau = np.geomspace(0.05, 1.4, 5), np.geomspace(0.01, 5, 20)
    speeds = np.exp(SPACING * np.array(list(shares)))
    own = [ddm.isf(model, k, tau, speed=v, speed_sd=WIDTH * v, **cells) for v in speeds]
    values = model.complete(cells | {"speed": 1, "speed_sd": 1})
    mixed = model.isf(k, tau, values | {share_name(n): share for n, share in shares.items()})
    assert np.abs(mixed - np.average(own, 0, list(shares.values()))).max() < 2e-3
