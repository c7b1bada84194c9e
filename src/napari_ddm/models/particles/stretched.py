"""An empirical decay with no law in k, for fits of one ring at a time."""

from dataclasses import replace

import numpy as np

from napari_ddm.models.model import Model, Parameter

STRETCHED = Model(
    name="stretched-exponential",
    description="exp(−(τ/τ_c)^β) for each k: β is 1 for diffusion and near 2 for straight motion.",
    parameters=(
        Parameter(
            "decay_time",
            "Decay time",
            "s",
            "Time τ_c in which the ISF falls to 1/e.",
            default=1.0,
            bounds=(1e-7, 1e7),
            positive=True,
            swimming=False,
        ),
        Parameter(
            "exponent",
            "Exponent",
            "",
            "Exponent β: below 1 for a mixture, 1 for diffusion, above 1 for directed motion.",
            default=1.0,
            bounds=(0.1, 4.0),
            positive=True,
            swimming=False,
        ),
    ),
    isf=lambda k, tau, values: np.tile(
        np.exp(-((tau / values["decay_time"]) ** values["exponent"])), (len(k), 1)
    ),
    starts=lambda guess: [{"decay_time": guess.decay_time, "exponent": 1.2}],
)
ARRESTED = replace(
    STRETCHED,
    name="arrested",
    description="A stretched exponential down to a plateau for each k, as in a gel.",
    arrests=True,
)
