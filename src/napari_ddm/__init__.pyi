"""The public names. Editors read this file, and `__init__.py` imports from it on first use."""

from .dicf.compute import compute_dicf, compute_sectors
from .dicf.dicf import DICF
from .dicf.running.live_dicf import LiveDICF
from .dicf.settings import DICFSettings
from .errors import Cancelled, DDMError
from .experiment.experiment import Experiment
from .experiment.one_sample import measure
from .export.netcdf import load, save
from .fitting.comparison import compare
from .fitting.fit import fit
from .fitting.result import FitResult
from .fitting.settings import FitSettings
from .measurement import Measurement
from .models.catalogue import isf
from .models.custom import custom_model
from .models.particles.diffusion import hydrodynamic_radius
from .models.swimmers.run_tumble import run_tumble_model
from .movie.axes import AxisChoiceError
from .movie.movie import Movie
from .movie.opening import open_movie
from .particles.msd import msd
from .particles.rheology import moduli
from .particles.sizes import size_distribution
from .planning.plan import plan
from .scans.parts import fit_sectors, fit_tiles, fit_windows
from .scans.rings import fit_rings
from .scans.scan import Scan
from .scans.speeds import speed_distribution
from .simulation.simulate import simulate
from .tracking.tracks import Tracks

__version__: str
__all__ = [
    "DICF",
    "AxisChoiceError",
    "Cancelled",
    "DDMError",
    "DICFSettings",
    "Experiment",
    "FitResult",
    "FitSettings",
    "LiveDICF",
    "Measurement",
    "Movie",
    "Scan",
    "Tracks",
    "compare",
    "compute_dicf",
    "compute_sectors",
    "custom_model",
    "fit",
    "fit_rings",
    "fit_sectors",
    "fit_tiles",
    "fit_windows",
    "hydrodynamic_radius",
    "isf",
    "load",
    "measure",
    "moduli",
    "msd",
    "open_movie",
    "plan",
    "run_tumble_model",
    "save",
    "simulate",
    "size_distribution",
    "speed_distribution",
]
