"""A mixed-radix FFT of eight series at once, and with it the real 2D FFT of a plane.

The vector lanes hold different rows, so a butterfly is arithmetic alone, and each step works in the
cache. Nothing is put back in order, since the engine sorts the modes into rings anyway. A library
can't be joined to the steps around it like this: with OpenCV's FFT, the faster of the two that a
BSD licence allows, the way from frames to sorted modes takes a third longer.
"""

from typing import NamedTuple

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.dicf.engine.lanes import (
    LANES,
    conjugate,
    interleaved,
    load,
    store,
    times_i,
    transpose,
)

LINE = 2 * LANES
"""The floats of one set of lanes, and the real rows that are transformed together."""
_HALF = np.float32(0.5)


class AxisPlan(NamedTuple):
    """How to transform series of length n.

    Attributes:
        radices: The factors of n, one per pass: fours, perhaps a two, and odd primes.
        roots: exp(−2πi j / n).
        place: Where each frequency ends up.
    """

    radices: np.ndarray
    roots: np.ndarray
    place: np.ndarray


def plan_axis(n: int) -> AxisPlan:
    """Return the passes for series of length `n`."""
    radices, left = [], n
    for radix in (*range(3, n + 1, 2), 4, 2):
        while left % radix == 0:
            radices.append(radix)
            left //= radix
    frequency, place, span = np.arange(n), np.zeros(n, np.int64), n
    for radix in radices:
        span //= radix
        frequency, digit = np.divmod(frequency, radix)
        place += digit * span
    roots = np.exp(-2j * np.pi * np.arange(n) / n).astype(np.complex64)
    return AxisPlan(np.array(radices, np.int64), roots, place)


@kernel
def _transform(lines: np.ndarray, axis: AxisPlan, spare: np.ndarray) -> None:
    """Transform in place, by decimation in frequency. `spare` holds the largest radix's lines."""
    n = span = len(axis.roots)
    for radix in axis.radices:
        if radix == 4:
            _pass_of_four(lines, axis.roots, span // 4)
        elif radix == 2:  # always the last pass, where all roots are 1
            for at in range(0, n * LINE, 2 * LINE):
                a, b = load(lines, at), load(lines, at + LINE)
                store(lines, at, a + b)
                store(lines, at + LINE, a - b)
        else:
            _odd_pass(lines, axis.roots, span // radix, radix, spare)
        span //= radix


@kernel
def _pass_of_four(lines: np.ndarray, roots: np.ndarray, apart: int) -> None:
    blocks, step = len(roots) // (4 * apart), apart * LINE
    for block in range(blocks):
        for j in range(apart):
            at, turn = (4 * apart * block + j) * LINE, j * blocks
            a, b = load(lines, at), load(lines, at + step)
            c, d = load(lines, at + 2 * step), load(lines, at + 3 * step)
            even, odd, first, second = a + c, b + d, a - c, times_i(b - d)
            store(lines, at, even + odd)
            store(lines, at + step, (first - second) * roots[np.uint64(turn)])
            store(lines, at + 2 * step, (even - odd) * roots[np.uint64(2 * turn)])
            store(lines, at + 3 * step, (first + second) * roots[np.uint64(3 * turn)])


@kernel
def _odd_pass(
    lines: np.ndarray, roots: np.ndarray, apart: int, radix: int, spare: np.ndarray
) -> None:
    """A plain DFT of length `radix`, halved by pairing each term with its mirror image."""
    n, step = len(roots), apart * LINE
    blocks, half = n // (radix * apart), radix // 2
    for block in range(blocks):
        for j in range(apart):
            at, turn = (radix * apart * block + j) * LINE, j * blocks
            first = total = load(lines, at)
            for p in range(1, half + 1):
                a, b = load(lines, at + p * step), load(lines, at + (radix - p) * step)
                store(spare, p * LINE, a + b)
                store(spare, (radix - p) * LINE, times_i(a - b))
                total = total + (a + b)
            store(lines, at, total)
            for q in range(1, half + 1):
                angle = advance = q * apart * blocks
                root = roots[np.uint64(angle)]
                cosines = first + load(spare, LINE) * root.real
                sines = load(spare, (radix - 1) * LINE) * root.imag
                for p in range(2, half + 1):
                    angle += advance if angle + advance < n else advance - n
                    root = roots[np.uint64(angle)]
                    cosines = cosines + load(spare, p * LINE) * root.real
                    sines = sines + load(spare, (radix - p) * LINE) * root.imag
                mirror = radix - q
                store(lines, at + q * step, (cosines + sines) * roots[np.uint64(q * turn)])
                store(
                    lines, at + mirror * step, (cosines - sines) * roots[np.uint64(mirror * turn)]
                )


@kernel
def transform_rows(
    rows: np.ndarray,
    axis: AxisPlan,
    lines: np.ndarray,
    spare: np.ndarray,
    out: np.ndarray,
    top: int,
) -> None:
    """Transform `LINE` real rows, into rows from `top` on of `out` (block of columns, floats).

    Half of the rows pose as the imaginary parts of the others, and symmetry parts them again.
    """
    width, stride = len(axis.roots), rows.shape[1]
    for x in range(0, width, LANES):
        transpose(rows, x, stride, lines, x * LINE, LINE)
        transpose(rows, x + LANES * stride, stride, lines, x * LINE + LANES, LINE)
    _transform(lines, axis, spare)
    for block in range(len(out)):
        for lane in range(LANES):
            k = min(block * LANES + lane, width // 2)
            both = load(lines, axis.place[k] * LINE)
            mirrored = conjugate(load(lines, axis.place[-k] * LINE))
            store(spare, lane * LINE, (both + mirrored) * _HALF)
            store(spare, (LANES + lane) * LINE, times_i(mirrored - both) * _HALF)
        for start in (0, LANES, LANES * LINE, LANES * LINE + LANES):
            transpose(spare, start, LINE, out, block * out.shape[1] + top * LINE + start, LINE)


@kernel
def transform_columns(blocks: np.ndarray, axis: AxisPlan, spare: np.ndarray) -> None:
    """Finish what `transform_rows` began, leaving each block as complex64 (place of row, lane)."""
    for lines in blocks:
        _transform(lines, axis, spare)
        for at in range(0, len(axis.roots) * LINE, LINE):
            store(lines, at, interleaved(load(lines, at)))
