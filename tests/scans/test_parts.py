import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.jobs import Job
from napari_ddm.scans.parts import tile_dicfs

from warned import warned


@pytest.fixture(scope="module")
def fast_and_slow():
    return [
        ddm.simulate(
            "swimmers", speed=v, speed_sd=v / 4, size=256, frames=1000, seed=v
        ).frames.read(0, 1000)
        for v in (20, 10)
    ]


def as_movie(frames):
    return ddm.open_movie(frames, 1.4, 0.01)


def test_windows_see_the_speed_halve(fast_and_slow):
    scan = ddm.fit_windows(as_movie(np.concatenate(fast_and_slow)), 500, step=250)
    np.testing.assert_allclose(scan.axes["time"], 2.495 + 2.5 * np.arange(7))
    speed = np.delete(scan.parameters["speed"].value, 3)
    np.testing.assert_allclose(speed, [20] * 3 + [10] * 3, rtol=0.1)


def test_tiles_see_each_half_and_leave_empty_ones_blank(fast_and_slow):
    empty = np.zeros((1000, 256, 128), np.uint16)
    scan = ddm.fit_tiles(as_movie(np.concatenate([*fast_and_slow, empty], axis=2)), 128)
    np.testing.assert_allclose(scan.axes["x"], 1.4 * (63.5 + 128 * np.arange(5)))
    expected = [[20, 20, 10, 10, np.nan]] * 2
    np.testing.assert_allclose(scan.parameters["speed"].value, expected, rtol=0.1)
    assert warned(scan, "no-signal").startswith("In 2 of 10 tiles")


def test_small_tiles_say_what_they_cannot_resolve():
    scan = ddm.fit_tiles(ddm.simulate(size=64, frames=1000), 32, "run-tumble-intrinsic")
    assert not scan.parameters["tau_run"].determined.any()
    assert "tau_run" in warned(scan, "tiles-too-small").affects


def test_a_tile_has_the_dicf_of_its_crop():
    movie = ddm.simulate(size=70, frames=60)
    tops, lefts, dicfs = tile_dicfs(movie, 33, 20, ddm.DICFSettings(), Job())
    corners = [(top, left) for top in tops.tolist() for left in lefts.tolist()]
    for (top, left), dicf in zip(corners, dicfs, strict=True):
        crop = movie.select(region=(top, top + 33, left, left + 33))
        np.testing.assert_allclose(dicf.g, ddm.compute_dicf(crop).g, rtol=1e-5)


@pytest.mark.parametrize("drift", [0, 15])
def test_sectors_reveal_a_flow_and_only_a_flow(drift):
    scan = ddm.fit_sectors(ddm.simulate("swimmers", size=256, frames=1000, drift=(drift, 0)))
    assert bool(warned(scan, "directions-differ")) == bool(drift)
    if drift:
        rate = scan.parameters["speed"].value
        assert np.nanmin(rate) == rate[0]


def test_parts_larger_than_the_movie_are_refused():
    movie = ddm.simulate(size=32, frames=50)
    with pytest.raises(ddm.DDMError, match="from 16 to 50"):
        ddm.fit_windows(movie, 51)
    with pytest.raises(ddm.DDMError, match="from 16 to 32"):
        ddm.fit_tiles(movie, 33)
