"""A mixed-radix FFT of eight series at once, and with it the real 2D FFT of a plane.

The vector lanes hold different rows, so a butterfly is arithmetic alone, and each step works in the
cache. Nothing is put back in order, since the engine sorts the modes into rings anyway. A library
can't be joined to the steps around it like this: with OpenCV's FFT, the faster of the two that a
BSD licence allows, the way from frames to sorted modes takes a third longer.
"""

import numpy as np

from napari_ddm.compiled import inlined, uncounted
from napari_ddm.dicf.engine.factoring import AxisPlan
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
_HALF, _SINE_OF_THIRD = np.float32(0.5), np.float32(np.sin(2 * np.pi / 3))


@uncounted
def _transform(lines: np.ndarray, axis: AxisPlan, spare: np.ndarray) -> None:
    """Transform in place, by decimation in frequency."""
    span = len(axis.roots)
    if len(axis.powers):
        span //= len(axis.powers) + 1
        _rader_pass(lines, axis, span, spare)
    _passes(lines, 0, axis.radices, axis.roots, span, spare)


@inlined
def _rader_pass(lines: np.ndarray, axis: AxisPlan, apart: int, spare: np.ndarray) -> None:
    """A DFT of prime length p as a cyclic convolution, which two smooth FFTs carry out.

    With g a primitive root, X[gᵐ] = x[0] + Σ x[gᵏ] exp(−2πi gᵏ⁺ᵐ / p), over k < p − 1.
    Transforming twice reverses the order, which gives this sum in place of the one with gᵏ⁻ᵐ.
    """
    powers, place, response, roots = axis.powers, axis.inner_place, axis.response, axis.roots
    size, step = len(place), apart * LINE
    terms = len(spare) - 2 * size * LINE
    products = terms + size * LINE
    for j in range(apart):
        at = j * LINE
        first = load(lines, at)
        for k in range(len(powers)):
            store(spare, terms + k * LINE, load(lines, at + powers[k] * step))
        for k in range(len(powers), size):
            store(spare, terms + k * LINE, first - first)
        _passes(spare, terms, axis.inner_radices, axis.inner_roots, size, spare)
        store(lines, at, first + load(spare, terms))
        for k in range(size):
            store(spare, products + k * LINE, load(spare, terms + place[k] * LINE) * response[k])
        # This adds x[0] to every frequency.
        store(spare, products, first + load(spare, products))
        _passes(spare, products, axis.inner_radices, axis.inner_roots, size, spare)
        for k in range(len(powers)):
            value = load(spare, products + place[k] * LINE)
            store(lines, at + powers[k] * step, value * roots[np.uint64(powers[k] * j)])


@uncounted
def _passes(
    lines: np.ndarray,
    start: int,
    radices: np.ndarray,
    roots: np.ndarray,
    span: int,
    spare: np.ndarray,
) -> None:
    """Transform each stretch of `span` lines, in the series that begins at the float `start`."""
    n = len(roots)
    for radix in radices:
        span //= radix
        if radix == 4:
            _pass_of_four(lines, start, roots, span)
        elif radix == 2:  # always the last pass, where all roots are 1
            for at in range(start, start + n * LINE, 2 * LINE):
                a, b = load(lines, at), load(lines, at + LINE)
                store(lines, at, a + b)
                store(lines, at + LINE, a - b)
        elif radix == 3:
            _pass_of_three(lines, start, roots, span)
        else:
            _odd_pass(lines, start, roots, span, radix, spare)


@inlined
def _pass_of_three(lines: np.ndarray, start: int, roots: np.ndarray, apart: int) -> None:
    blocks, step = len(roots) // (3 * apart), apart * LINE
    for block in range(blocks):
        for j in range(apart):
            at, turn = start + (3 * apart * block + j) * LINE, j * blocks
            a, b, c = load(lines, at), load(lines, at + step), load(lines, at + 2 * step)
            cosines, sines = a - (b + c) * _HALF, times_i(c - b) * _SINE_OF_THIRD
            store(lines, at, a + (b + c))
            store(lines, at + step, (cosines + sines) * roots[np.uint64(turn)])
            store(lines, at + 2 * step, (cosines - sines) * roots[np.uint64(2 * turn)])


@inlined
def _pass_of_four(lines: np.ndarray, start: int, roots: np.ndarray, apart: int) -> None:
    blocks, step = len(roots) // (4 * apart), apart * LINE
    for block in range(blocks):
        for j in range(apart):
            at, turn = start + (4 * apart * block + j) * LINE, j * blocks
            a, b = load(lines, at), load(lines, at + step)
            c, d = load(lines, at + 2 * step), load(lines, at + 3 * step)
            even, odd, first, second = a + c, b + d, a - c, times_i(b - d)
            store(lines, at, even + odd)
            store(lines, at + step, (first - second) * roots[np.uint64(turn)])
            store(lines, at + 2 * step, (even - odd) * roots[np.uint64(2 * turn)])
            store(lines, at + 3 * step, (first + second) * roots[np.uint64(3 * turn)])


@inlined
def _odd_pass(
    lines: np.ndarray, start: int, roots: np.ndarray, apart: int, radix: int, spare: np.ndarray
) -> None:
    """A plain DFT of length `radix`, halved by pairing each term with its mirror image."""
    n, step = len(roots), apart * LINE
    blocks, half = n // (radix * apart), radix // 2
    for block in range(blocks):
        for j in range(apart):
            at, turn = start + (radix * apart * block + j) * LINE, j * blocks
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


@inlined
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


@inlined
def transform_columns(blocks: np.ndarray, axis: AxisPlan, spare: np.ndarray) -> None:
    """Finish what `transform_rows` began, leaving each block as complex64 (place of row, lane)."""
    for block in range(len(blocks)):
        lines = blocks[block]  # iterating would give a type of its own, to be compiled again
        _transform(lines, axis, spare)
        for at in range(0, len(axis.roots) * LINE, LINE):
            store(lines, at, interleaved(load(lines, at)))
