"""The compiled motion of the cells over one block of frames."""

import math

import numpy as np

from napari_ddm.compiled import kernel

BLOCK = 16
# The columns of a cell's state, of a phase of its gait, and of the traits that all cells share.
POSITION, DIRECTION, SPEED, PHASE, TIME_LEFT, RUN_FACTOR = 0, 3, 6, 7, 8, 9
BEAT_RATE, HELIX_RATE, BEAT_ANGLE, HELIX_ANGLE, NORMAL, STATE_SIZE = 10, 11, 12, 13, 14, 17
MEAN, SHAPE, LOGNORMAL, MOVING, COSINE, EXACT_TURN, SPEED_FACTOR = range(7)
MEAN_SPEED, ORDER, ROTATION, DIFFUSIVITY, PLANAR, CURVATURE, BEAT, HELIX, ROD = range(9)
NON_MOTILE = -1


@kernel
def _turn(cell: np.ndarray, cosine: float, azimuth: float) -> None:
    """Turn the cell's direction by the angle with this cosine, towards `azimuth` around itself."""
    x, y, z = cell[DIRECTION], cell[DIRECTION + 1], cell[DIRECTION + 2]
    sine = math.sqrt(max(0.0, 1 - cosine * cosine))
    first, second = sine * math.cos(azimuth), sine * math.sin(azimuth)
    sign = 1.0 if z >= 0 else -1.0
    along = (first * x + second * y) / (1 + sign * z)
    x, y, z = (
        cosine * x + first - along * x,
        cosine * y + second - along * y,
        cosine * z - sign * (first * x + second * y),
    )
    norm = 1 / math.sqrt(x * x + y * y + z * z)
    cell[DIRECTION], cell[DIRECTION + 1], cell[DIRECTION + 2] = x * norm, y * norm, z * norm


@kernel
def _veer(cell: np.ndarray, angle: float) -> None:
    """Turn the cell's direction within the plane."""
    x, y, cosine, sine = cell[DIRECTION], cell[DIRECTION + 1], math.cos(angle), math.sin(angle)
    cell[DIRECTION], cell[DIRECTION + 1] = cosine * x - sine * y, sine * x + cosine * y


@kernel
def _wander(cell: np.ndarray, traits: np.ndarray, span: float, rng: np.random.Generator) -> None:
    """Let the direction diffuse for `span` seconds."""
    if traits[PLANAR]:
        _veer(cell, math.sqrt(2 * traits[ROTATION] * span) * rng.standard_normal())
    else:
        angle = math.sqrt(4 * traits[ROTATION] * span * rng.standard_exponential())
        _turn(cell, math.cos(angle), 2 * math.pi * rng.random())


@kernel
def _switch(
    cell: np.ndarray, phases: np.ndarray, traits: np.ndarray, rng: np.random.Generator
) -> None:
    """Begin the next phase: draw its duration and, for a run, its turn and perhaps its speed."""
    cell[PHASE] = (cell[PHASE] + 1) % len(phases)
    phase = phases[int(cell[PHASE])]
    if phase[LOGNORMAL]:
        variance = math.log1p(1 / phase[SHAPE])
        relative = math.exp(math.sqrt(variance) * rng.standard_normal() - variance / 2)
    else:
        relative = rng.standard_gamma(phase[SHAPE]) / phase[SHAPE]
    cell[TIME_LEFT] = phase[MEAN] * relative
    if not phase[MOVING]:
        return
    cell[TIME_LEFT] *= cell[RUN_FACTOR]
    cosine = mean = phase[COSINE]
    if traits[PLANAR]:
        draw = rng.random() - 0.5
        if phase[EXACT_TURN]:
            _veer(cell, math.copysign(math.acos(mean), draw))
        else:  # wrapped Cauchy
            _veer(cell, 2 * math.atan((1 - mean) / (1 + mean) * math.tan(math.pi * draw)))
    else:
        if not phase[EXACT_TURN]:
            cosine = 2 * rng.random() - 1
            if abs(mean) > 1e-6:  # Henyey-Greenstein
                cosine = (1 + mean**2 - ((1 - mean**2) / (1 + mean * cosine)) ** 2) / (2 * mean)
        _turn(cell, cosine, 2 * math.pi * rng.random())
    if math.isfinite(traits[ORDER]):
        cell[SPEED] = traits[MEAN_SPEED] * rng.standard_gamma(traits[ORDER]) / traits[ORDER]


@kernel
def _spiral(cell: np.ndarray, traits: np.ndarray, span: float, moved: np.ndarray) -> None:
    """Add the step around a helix to `moved`. In a plane, only its shadow remains."""
    before = cell[HELIX_ANGLE]
    cell[HELIX_ANGLE] += cell[HELIX_RATE] * span
    first = traits[HELIX] * (math.cos(cell[HELIX_ANGLE]) - math.cos(before))
    second = traits[HELIX] * (math.sin(cell[HELIX_ANGLE]) - math.sin(before))
    x, y, z = cell[DIRECTION], cell[DIRECTION + 1], cell[DIRECTION + 2]
    if traits[PLANAR]:
        moved[0] -= second * y
        moved[1] += second * x
        return
    along = cell[NORMAL] * x + cell[NORMAL + 1] * y + cell[NORMAL + 2] * z
    a, b, c = cell[NORMAL] - along * x, cell[NORMAL + 1] - along * y, cell[NORMAL + 2] - along * z
    norm = 1 / math.sqrt(a * a + b * b + c * c)
    a, b, c = a * norm, b * norm, c * norm
    cell[NORMAL], cell[NORMAL + 1], cell[NORMAL + 2] = a, b, c
    moved[0] += first * a + second * (y * c - z * b)
    moved[1] += first * b + second * (z * a - x * c)
    moved[2] += first * c + second * (x * b - y * a)


@kernel
def _swim(
    cell: np.ndarray,
    phases: np.ndarray,
    traits: np.ndarray,
    interval: float,
    rng: np.random.Generator,
    path: np.ndarray,
) -> None:
    """Fill `path` (frame, column) with the distance swum and the direction, switching on time."""
    for frame in range(1, BLOCK + 1):
        moved, left = path[frame], interval
        for axis in range(3):
            moved[axis] = path[frame - 1, axis]
        if cell[PHASE] == NON_MOTILE:
            _wander(cell, traits, interval, rng)
            left = 0.0
        while left > 0:
            span, phase = min(left, cell[TIME_LEFT]), phases[int(cell[PHASE])]
            # Half the run, a kick of the direction, the other half: second order in the step.
            for half in range(2 if phase[MOVING] else 0):
                length = stride = cell[SPEED] * phase[SPEED_FACTOR] * span / 2
                if traits[BEAT]:
                    stride -= traits[BEAT] * math.sin(cell[BEAT_ANGLE])
                    cell[BEAT_ANGLE] += cell[BEAT_RATE] * span / 2
                    stride += traits[BEAT] * math.sin(cell[BEAT_ANGLE])
                for axis in range(3):
                    moved[axis] += stride * cell[DIRECTION + axis]
                if traits[HELIX]:
                    _spiral(cell, traits, span / 2, moved)
                if half == 0 and traits[CURVATURE]:
                    _veer(cell, 2 * length * traits[CURVATURE])
                if half == 0 and traits[ROTATION] > 0:
                    _wander(cell, traits, span, rng)
            left -= span
            cell[TIME_LEFT] -= span
            if cell[TIME_LEFT] <= 0:
                _switch(cell, phases, traits, rng)
        for axis in range(3):
            moved[DIRECTION + axis] = cell[DIRECTION + axis]


@kernel
def advance(
    state: np.ndarray,
    phases: np.ndarray,
    traits: np.ndarray,
    interval: float,
    box: np.ndarray,
    view: np.ndarray,
    rng: np.random.Generator,
    bridge_rng: np.random.Generator,
    positions: np.ndarray,
) -> int:
    """Move `state` on by a block. The traits' `ORDER` is finite if each run draws a new speed.

    Unless `positions` (frame, cell, column) is empty, the cells that may come within `view` of the
    box's centre are recorded there, and their number is returned. Brownian motion is drawn for the
    whole block and filled in as a bridge from its own stream, so recording changes no later frame.
    """
    path, walk = np.zeros((BLOCK + 1, 6)), np.zeros(BLOCK + 1)
    start, jump = np.empty(3), np.empty(3)
    steps = np.full(3, math.sqrt(2 * traits[DIFFUSIVITY] * interval))
    steps[2] *= 1 - traits[PLANAR]
    straight = not (traits[ROTATION] or traits[CURVATURE] or traits[BEAT] or traits[HELIX])
    seen = 0
    for index in range(len(state)):
        cell = state[index]
        motile = cell[PHASE] != NON_MOTILE
        if motile:
            steady = straight and cell[TIME_LEFT] > BLOCK * interval
        else:
            steady = not (traits[ROD] and traits[ROTATION])
        phase = phases[int(cell[PHASE])]
        speed = cell[SPEED] * phase[SPEED_FACTOR] if motile and phase[MOVING] else 0.0
        for frame in range(BLOCK + 1 if steady else 1):
            for axis in range(3):
                path[frame, axis] = speed * cell[DIRECTION + axis] * interval * frame
                path[frame, DIRECTION + axis] = cell[DIRECTION + axis]
        if steady:
            cell[TIME_LEFT] -= BLOCK * interval
        else:
            _swim(cell, phases, traits, interval, rng, path)

        visible = len(positions) > 0
        for axis in range(3):
            step = steps[axis]
            jump[axis] = step * math.sqrt(BLOCK) * rng.standard_normal()
            start[axis] = cell[POSITION + axis]
            cell[POSITION + axis] += path[BLOCK, axis] + jump[axis]
            if visible and math.isfinite(box[axis]):
                start[axis] -= box[axis] * math.floor(start[axis] / box[axis] + 0.5)
                if abs(start[axis]) > view[axis]:
                    reach = 0.0
                    for frame in range(BLOCK):
                        reach = max(reach, abs(path[frame, axis]))
                    visible = abs(start[axis]) - reach - abs(jump[axis]) - 16 * step < view[axis]
        if not visible:
            continue
        for axis in range(3):
            for frame in range(BLOCK):
                walk[frame + 1] = walk[frame] + steps[axis] * bridge_rng.standard_normal()
            pull = (jump[axis] - walk[BLOCK]) / BLOCK
            for frame in range(BLOCK):
                offset = path[frame, axis] + walk[frame] + pull * frame
                positions[frame, seen, axis] = start[axis] + offset
        for column in range(3, positions.shape[2]):
            for frame in range(BLOCK):
                positions[frame, seen, column] = path[frame, column]
        seen += 1
    return seen
