"""`Lanes`: eight complex numbers that a kernel adds and multiplies at once, as if they were one.

In memory they fill one cache line, the real parts before the imaginary ones. Positions count
floats in a contiguous float32 array.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types

from napari_ddm.dicf.engine.vectors import (
    ANY_ORDER,
    SMALL,
    VECTOR,
    WORD,
    Generated,
    intrinsic,
    pointers,
)

LANES = VECTOR.count
_PAIR = ir.LiteralStructType([VECTOR, VECTOR])


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@extending.register_model(LanesType)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _PAIR)


_LANES = LanesType()


def _join(builder: Any, real: Any, imaginary: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), real, 0), imaginary, 1)


def _split(builder: Any, value: Any) -> list[Any]:
    return [builder.extract_value(value, part) for part in (0, 1)]


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(SMALL, len(order))(order))


def _spread(builder: Any, number: Any) -> Any:
    one = builder.insert_element(VECTOR(None), number, SMALL(0))
    return _shuffle(builder, one, one, [0] * LANES)


def _vector_at(builder: Any, array: Any, *offsets: Any) -> Any:
    for offset in offsets:
        array = builder.gep(array, [offset])
    return builder.bitcast(array, VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Generated:
    """Return the lanes at a position."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at = pointers(context, builder, signature, arguments)
        halves = (_vector_at(builder, array, at, WORD(half)) for half in (0, LANES))
        return _join(builder, *(builder.load(half, align=4) for half in halves))

    return _LANES(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Generated:
    """Write lanes to a position."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, at, value = pointers(context, builder, signature, arguments)
        for half, part in zip((0, LANES), _split(builder, value), strict=True):
            builder.store(part, _vector_at(builder, array, at, WORD(half)), align=4)

    return types.void(array, types.int64, value), generate


def _rearranging(rule: Callable[[Any, Any, Any], list[Any]]) -> Callable[[Any], Any]:
    def declare(_: Any, value: Any) -> Generated:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _join(builder, *rule(builder, *_split(builder, arguments[0])))

        return _LANES(value), generate

    return intrinsic(declare)


conjugate = _rearranging(lambda builder, real, imaginary: [real, builder.fneg(imaginary)])
times_i = _rearranging(lambda builder, real, imaginary: [builder.fneg(imaginary), real])
interleaved = _rearranging(
    lambda builder, real, imaginary: [
        _shuffle(builder, real, imaginary, [half + i // 2 + i % 2 * LANES for i in range(LANES)])
        for half in (0, LANES // 2)
    ]
)
"""Lanes that, once stored, read as eight complex64."""


@intrinsic
def transpose(
    _: Any, source: Any, start: Any, step: Any, out: Any, at: Any, stride: Any
) -> Generated:
    """Set out.flat[at + j × stride + i] = source.flat[start + i × step + j] for i, j < `LANES`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, start, step, out, at, stride = pointers(context, builder, signature, arguments)
        rows = [
            builder.load(_vector_at(builder, source, start, builder.mul(step, WORD(i))), align=4)
            for i in range(LANES)
        ]
        # Swap the off-diagonal blocks of side 4, then those of side 2 within them, then of side 1.
        for side in (4, 2, 1):
            upper = [j + LANES - side if j & side else j for j in range(LANES)]
            for i in (i for i in range(LANES) if not i & side):
                rows[i], rows[i + side] = (
                    _shuffle(builder, rows[i], rows[i + side], [j + shift for j in upper])
                    for shift in (0, side)
                )
        for j, row in enumerate(rows):
            builder.store(row, _vector_at(builder, out, at, builder.mul(stride, WORD(j))), align=4)

    word = types.int64
    return types.void(source, word, word, out, word, word), generate


def _lane_by_lane(operation: Any, instruction: str) -> None:
    @extending.lower_builtin(operation, LanesType, LanesType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(*(_split(builder, value) for value in arguments), strict=True)
        apply = getattr(builder, instruction)
        return _join(builder, *(apply(left, right, flags=ANY_ORDER) for left, right in pairs))

    extending.type_callable(operation)(
        lambda _: lambda left, right: _LANES if left == right == _LANES else None
    )


_lane_by_lane(operator.add, "fadd")
_lane_by_lane(operator.sub, "fsub")


@extending.type_callable(operator.mul)
def _type_product(_: Any) -> Callable[[Any, Any], Any]:
    factors = (types.float32, types.complex64)
    return lambda left, right: _LANES if left == _LANES and right in factors else None


@extending.lower_builtin(operator.mul, LanesType, types.Number)
def _product(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    def times(vector: Any, number: Any) -> Any:
        return builder.fmul(vector, _spread(builder, number), flags=ANY_ORDER)

    (a, b), factor = _split(builder, arguments[0]), arguments[1]
    if signature.args[1] == types.float32:
        return _join(builder, times(a, factor), times(b, factor))
    c, d = _split(builder, factor)
    real = builder.fsub(times(a, c), times(b, d), flags=ANY_ORDER)
    return _join(builder, real, builder.fadd(times(a, d), times(b, c), flags=ANY_ORDER))
