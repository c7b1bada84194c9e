import numpy as np
import pytest

import napari_ddm as ddm

GAITS = {
    "run-tumble-population": {"tau_run": 1.0, "tau_tumble": 0.15},
    "run-reverse": {"tau_run": 0.8},
    "run-reverse-flick": {"tau_forward": 0.3, "tau_backward": 0.5},
}
SWIMMING = {"speed": 20, "speed_sd": 5, "diffusivity": 0.3, "motile_fraction": 0.9}


@pytest.mark.parametrize("gait", GAITS)
def test_the_true_gait_is_picked(exact_dicf, gait):
    dicf = exact_dicf(gait, SWIMMING | GAITS[gait], k=np.geomspace(0.06, 1.2, 14), noise=0.002)
    comparison = ddm.compare(dicf, list(GAITS))
    assert comparison.indistinguishable == (gait,) and comparison.best == gait


def test_the_simplest_of_equally_good_models_is_best(exact_dicf):
    models = ["run-tumble-intrinsic", "swimmers", "diffusion"]
    comparison = ddm.compare(exact_dicf("swimmers", SWIMMING, noise=0.003), models)
    assert comparison.best == "swimmers" and "indistinguishable" in comparison.verdict
    assert set(comparison.indistinguishable) == set(models[:2])


def test_settings_reach_only_the_models_that_have_the_parameter(exact_dicf):
    dicf, models = exact_dicf("swimmers", SWIMMING), ["swimmers", "diffusion"]
    results = ddm.compare(dicf, models, fixed={"speed": 20}).results
    assert results["swimmers"].parameters["speed"].fixed
    with pytest.raises(ddm.DDMError, match="'sped'"):
        ddm.compare(dicf, models, fixed={"sped": 20})


def test_each_model_is_reported_as_fit_gives_it_and_ranked_by_that():
    dicf = ddm.compute_dicf(ddm.simulate(preset="e-coli", size=128, frames=600, spot_sigma=1))
    comparison = ddm.compare(dicf, preset="e-coli", ranges=False)
    for model, result in comparison.results.items():
        alone = ddm.fit(dicf, model, preset="e-coli", ranges=False)
        assert str(result) == str(alone) and result.misfit == alone.misfit
    assert comparison.best == "run-tumble-population"
    assert list(comparison.results)[-2:] == ["swimmers", "diffusion"]
