"""Optional parameters that any gait can have. Each is absent until it is fixed or freed."""

from dataclasses import replace

from napari_ddm.models.model import Parameter

SLOWEST_STROKE = 2.0
"""In Hz. A slower swing is the path itself, as it is to a tracker."""
ROTATIONAL_DIFFUSIVITY = Parameter(
    "rotational_diffusivity",
    "Rotational diffusivity",
    "rad²/s",
    "How fast the direction wanders during a run.",
    default=0.0,
    bounds=(0.005, 20.0),
    optional=True,
    span=(0.0, 0.1),
    refits=3,  # since it lengthens the run time ever faster
)
CELL_LENGTH = Parameter(
    "cell_length",
    "Cell length",
    "µm",
    "Length of a rod that swims along its axis, as it appears in the image; 0 for a round cell.",
    default=0.0,
    bounds=(0.3, 12.0),
    allowed=(0.0, 1e4),
    optional=True,
    trials=(2.0,),
    span=(0.0, 3.5),
    refits=3,
    acts_squared=True,
    remedy="Add a movie at a higher magnification, or fix it at the length that you see.",
)
CIRCLING_RADIUS = Parameter(
    "circling_radius",
    "Circling radius",
    "µm",
    "Radius of the circles that cells swim in a plane, as near a wall; 0 for no circles.",
    default=0.0,
    bounds=(2.0, 500.0),
    optional=True,
    trials=(40.0, 8.0, 15.0, 25.0, 80.0),
    remedy="Add a movie at a lower magnification, or fix it at the radius that you see.",
)
RUN_TIME_CV = Parameter(
    "run_time_cv",
    "Run time variation",
    "",
    "How much the mean run time differs between cells: standard deviation / mean, log-normal.",
    default=0.0,
    bounds=(0.05, 1.5),
    allowed=(0.0, 2.0),
    optional=True,
    trials=(0.5,),
)
_BEAT_REMEDY = "Record at ten frames or more per beat, and at a higher magnification."
BEAT_AMPLITUDE = Parameter(
    "beat_amplitude",
    "Beat amplitude",
    "µm",
    "A of the back-and-forth motion A sin(2πft) along the path; 0 for no beat.",
    default=0.0,
    bounds=(0.02, 10.0),
    allowed=(0.0, 50.0),
    optional=True,
    trials=(0.7,),
    remedy=_BEAT_REMEDY,
)
BEAT_FREQUENCY = Parameter(
    "beat_frequency",
    "Beat frequency",
    "Hz",
    "Mean frequency of the beat.",
    default=50.0,
    bounds=(2.0, 500.0),
    optional=True,
    trials=(50.0, *(5 * 1.2**step for step in range(20))),
    remedy=_BEAT_REMEDY,
)
BEAT_FREQUENCY_SD = Parameter(
    "beat_frequency_sd",
    "Beat frequency spread",
    "Hz",
    "Standard deviation of the beat's frequency between cells.",
    default=0.0,
    bounds=(0.1, 100.0),
    optional=True,
    trials=(5.0,),
    remedy=_BEAT_REMEDY,
)
HELIX_RADIUS = Parameter(
    "helix_radius",
    "Sway or helix radius",
    "µm",
    "How far a cell swings to either side of its path, along whose axis the speed is counted: a "
    "helix in 3D, and a sway in a plane. 0 for none.",
    default=0.0,
    bounds=(0.1, 30.0),
    allowed=(0.0, 100.0),
    optional=True,
    trials=(4.0, 1.5, 8.0),
    remedy="Add a movie at a lower magnification, or fix it at the radius that you see.",
)
HELIX_FREQUENCY = Parameter(
    "helix_frequency",
    "Sway or helix frequency",
    "Hz",
    "Swings from side to side and back, or turns of the helix, per second.",
    default=2.0,
    bounds=(0.1, 30.0),
    optional=True,
    trials=(2.0, 0.5, 0.8, 1.3, 3.0, 5.0, 8.0),
    remedy=HELIX_RADIUS.remedy,
)
HELIX_FREQUENCY_SD = replace(
    BEAT_FREQUENCY_SD,
    name="helix_frequency_sd",
    label="Sway or helix frequency spread",
    description="Standard deviation of that frequency between cells.",
    trials=(1.0,),
)
SHAPE_AND_PATH = (ROTATIONAL_DIFFUSIVITY, CELL_LENGTH, CIRCLING_RADIUS)
BEAT = (BEAT_AMPLITUDE, BEAT_FREQUENCY, BEAT_FREQUENCY_SD)
HELIX = (HELIX_RADIUS, HELIX_FREQUENCY, HELIX_FREQUENCY_SD)
STROKES = (*BEAT, *HELIX)
