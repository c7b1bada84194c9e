import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import napari_ddm as ddm
from napari_ddm.dicf.engine.transform import Transform


def relative_error(height, width, columns, corners=((0, 0),)):
    """The worst error of a mode, against numpy's FFT in double precision, over the modes' rms."""
    corners = np.array(corners)
    size = corners.max(axis=0) + np.array([height, width])
    frames = np.random.default_rng(height).integers(0, 4096, (2, *size), np.uint16)
    untapered = ddm.DICFSettings(window="none")
    transform = Transform("noise", frames[0], untapered, corners, (height, width), columns)
    spectra = transform(frames[1:], 1)[0][0]
    found = spectra[transform.locate(np.arange(height * columns), len(corners))]
    change = frames[1].astype(float) - frames[0]
    tiles = [change[top : top + height, left : left + width] for top, left in corners]
    expected = np.fft.rfft2(tiles)[..., :columns].ravel()
    return np.abs(found - expected).max() / (np.sqrt(height * width * np.mean(change**2)))


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(height=st.integers(1, 300), width=st.integers(1, 300), share=st.floats(0, 1))
@example(height=257, width=263, share=1)
def test_spectra_are_numpys_for_any_size_and_number_of_columns(height, width, share):
    assert relative_error(height, width, 1 + round(share * (width // 2))) < 3e-6


@pytest.mark.parametrize("shape", [(512, 512), (1040, 1392), (1200, 1920), (2048, 2048), (771, 50)])
def test_spectra_are_numpys_at_the_sizes_of_cameras(shape):
    assert relative_error(*shape, shape[1] // 2 + 1) < 3e-6


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(
    "shape", [(494, 659), (964, 1292), (1038, 1388), (582, 782), (1236, 1626), (541, 719)]
)
def test_spectra_are_numpys_where_a_side_has_a_large_prime_factor(shape, turn):
    height, width = shape[::turn]
    assert relative_error(height, width, width // 2 + 1) < 3e-6


@pytest.mark.parametrize("length", [47 * 53, 61 * 61, 4099, 2 * 2879])
def test_spectra_are_numpys_for_two_large_factors_or_a_huge_one(length):
    assert relative_error(length, 3, 2) < 3e-6
    assert relative_error(3, length, length // 2 + 1) < 3e-6


@pytest.mark.parametrize("width", [21, 269])
def test_each_tile_has_its_own_spectrum(width):
    assert relative_error(19, width, 9, [(0, 0), (3, 40), (25, 7)]) < 3e-6
