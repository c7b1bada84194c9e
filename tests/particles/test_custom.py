import subprocess
import sys

import numpy as np
import pytest

import napari_ddm as ddm

K, TAU = np.geomspace(0.3, 4, 20), np.geomspace(0.01, 30, 40)
DECLARED = {"diffusivity": ("µm²/s", 0, 100), "share": ("", 0, 1), "twist": ("1/s", -20, 5)}
TRUTH = {"diffusivity": 0.4, "share": 0.3, "twist": -8.0}


def spinning(k, tau, diffusivity, share, twist):
    """Diffusion of particles that also blink as they turn."""
    return np.exp(-diffusivity * k**2 * tau) * (1 - share + share * np.exp(-np.abs(twist) * tau))


@pytest.fixture(scope="module")
def dicf():
    return ddm.DICF(K, TAU, 100 * (1 - spinning(K[:, None], TAU, **TRUTH)) + 5)


def test_own_model_fits_compares_and_reopens_as_numbers(dicf, tmp_path):
    model = ddm.custom_model(spinning, DECLARED)
    result = ddm.fit(dicf, model, temperature=20)
    assert all(estimate.determined for estimate in result.parameters.values())
    found = {name: estimate.value for name, estimate in result.parameters.items()}
    assert found == pytest.approx(TRUTH, rel=0.01) and result.parameters["twist"].unit == "1/s"
    assert result.derived["diameter"].value == pytest.approx(1.07, rel=0.01)
    assert ddm.compare(dicf, [model, "diffusion"]).best == "spinning"

    ddm.save(result, tmp_path / "own.ddm.nc")
    program = (
        "import napari_ddm as ddm; from napari_ddm.export.report import write_report;"
        "r = ddm.load('own.ddm.nc'); write_report(r, 'own.html');"
        "print(r.model, round(r.parameters['share'].value, 2))"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.stdout.split() == [b"spinning", b"0.3"], done.stderr


@pytest.mark.parametrize(
    ("function", "parameters", "cause"),
    [
        (spinning, {"diffusivity": ("", 0, 1)}, "can't be called with"),
        (spinning, DECLARED | {"share": (0, 1)}, r"Give \(unit, low, high\)"),
        (spinning, DECLARED | {"share": ("", 0, 1, 2)}, "start of share"),
        (lambda k, tau, a: np.ones(3), {"a": ("", 1, 2)}, r"shape \(k, tau\)"),
        (lambda k, tau, a: np.exp(1j * a * k * tau), {"a": ("", 1, 2)}, "real numbers"),
        (lambda k, tau, a: np.log(a - k * tau), {"a": ("", 1, 2)}, "not finite for a="),
        ("exp(-k)", {"a": ("", 1, 2)}, "no function"),
    ],
)
def test_faults_of_an_own_model_are_named(dicf, function, parameters, cause):
    with pytest.raises(ddm.DDMError, match=cause):
        ddm.fit(dicf, ddm.custom_model(function, parameters))


def test_own_model_cannot_pass_for_a_built_in_one():
    with pytest.raises(ddm.DDMError, match="built-in"):
        ddm.custom_model(spinning, DECLARED, name="diffusion")
