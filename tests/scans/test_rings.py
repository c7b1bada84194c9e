import numpy as np
import pytest

import napari_ddm as ddm


def test_each_ring_gives_diffusivity_rate_and_radius(exact_dicf):
    dicf = exact_dicf("diffusion", {"diffusivity": 0.4286}, k=np.geomspace(0.4, 5, 12), noise=0.002)
    scan = ddm.fit_rings(dicf, "diffusion", temperature=20, viscosity=1.002)
    k = scan.axes["k"]
    expected = {"diffusivity": 0.4286, "decay_rate": 0.4286 * k**2, "hydrodynamic_radius": 0.5}
    for name, truth in expected.items():
        series = scan.parameters[name]
        assert (np.abs(series.value - truth) < 4 * series.error).all()
        assert (series.error < 0.02 * truth).all()


def test_stretched_exponential_finds_its_exponent(exact_dicf):
    truth = {"decay_time": 0.7, "exponent": 0.6}
    scan = ddm.fit_rings(exact_dicf("stretched-exponential", truth), "stretched-exponential")
    for name, value in (truth | {"decay_rate": 1 / 0.7}).items():
        np.testing.assert_allclose(scan.parameters[name].value, value, rtol=5e-3)


def test_swimmers_keep_their_speed_at_every_k_of_a_movie():
    dicf = ddm.compute_dicf(ddm.simulate("swimmers", size=256, frames=1000))
    speed = ddm.fit_rings(dicf, k_range=(0.4, 1.5)).parameters["speed"]
    np.testing.assert_allclose(speed.value, 17, rtol=0.06)


def test_radius_needs_a_temperature_beside_the_viscosity(exact_dicf):
    with pytest.raises(ddm.DDMError, match="Give both"):
        ddm.fit_rings(exact_dicf("diffusion", {"diffusivity": 1}), "diffusion", viscosity=1)
