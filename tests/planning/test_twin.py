import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.planning.twin import moving_part, twin
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA


@pytest.mark.parametrize("cells", [{"speed": 31}, {"speeds": [9, 11, 27, 33]}])
def test_the_twin_of_a_movie_measures_as_that_did_and_is_as_dark(cells):
    film = {"size": 128, "frames": 500, "cells": 500, "pixel_size": 1.1, "frame_interval": 0.02}
    movie = ddm.simulate("swimmers", geometry="2d", **cells, **film, **BRIGHT_FIELD_CAMERA)
    movie = movie.select(region=(0, 96, 0, 128))
    fit = ddm.fit(ddm.compute_dicf(movie), preset="sperm", ranges=False)
    simulated = twin(fit, movie)
    assert (simulated.shape, simulated.pixel_size, simulated.frame_interval) == (
        movie.shape,
        1.1,
        0.02,
    )
    again = ddm.fit(ddm.compute_dicf(simulated), preset="sperm", ranges=False)
    for name in ("speed", "speed_sd", "motile_fraction"):
        one, other = fit.parameters[name], again.parameters[name]
        assert other.value == pytest.approx(one.value, abs=3 * np.hypot(one.error, other.error))
    assert np.mean(moving_part(simulated)[1] ** 3) < 0
