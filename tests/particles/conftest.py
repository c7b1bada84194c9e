from functools import cache

import pytest

import napari_ddm as ddm
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

FILMING = {"pixel_size": 0.3, "frame_interval": 0.02, "depth_of_field": 40}
FILMING |= BRIGHT_FIELD_CAMERA | {"size": 128, "frames": 2000, "cells": 1000}


@pytest.fixture(scope="session")
def filmed():
    """Gives the DICF of a small simulated movie of beads, which is made once."""
    return cache(lambda model, **own: ddm.compute_dicf(ddm.simulate(model, **FILMING | own)))
