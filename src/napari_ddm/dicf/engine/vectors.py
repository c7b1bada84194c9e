"""Vector instructions and cache lines, for which numba has no words of its own.

They are written in LLVM's portable form, which compiles for any processor.
"""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from napari_ddm.dicf.pairs import GROUP
from napari_ddm.dicf.rings import PACK

LINE_BYTES = 8 * PACK
WORD, SMALL, _FLOAT = ir.IntType(64), ir.IntType(32), ir.FloatType()
# 256 bits: `GROUP` sums of this width fit in the registers of both x86 and ARM.
VECTOR = ir.VectorType(_FLOAT, 8)
ANY_ORDER = ("reassoc", "contract", "nsz")
# numba's annotations count the typing context as an argument, which no caller passes.
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic
Generated = tuple[Any, Callable[..., Any]]


def aligned_empty(shape: tuple[int, ...], dtype: type[np.generic]) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line."""
    size = prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + LINE_BYTES, np.uint8)
    skip = -raw.ctypes.data % LINE_BYTES
    return raw[skip : skip + size].view(dtype).reshape(shape)


def pointers(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments, with each array replaced by the address of its first element."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


@intrinsic
def stream_pack(_: Any, source: Any, index: Any, start: Any, out: Any, at: Any) -> Generated:
    """In a kernel, set out.flat[at + i] = source[index.flat[start + i]] for the `PACK` of i.

    The line is neither read first nor kept in the cache, where it would push out the frame being
    transformed. All arrays are contiguous, `out` is uint64 from `aligned_empty`, and `at` is a
    multiple of `PACK`. Call `finish_streaming` before another thread reads `out`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, index, start, out, at = pointers(context, builder, signature, arguments)
        line = ir.Constant(ir.VectorType(WORD, PACK), ir.Undefined)
        for i in range(PACK):
            position = builder.load(builder.gep(index, [builder.add(start, WORD(i))]))
            value = builder.load(builder.gep(source, [builder.zext(position, WORD)]))
            line = builder.insert_element(line, value, SMALL(i))
        target = builder.bitcast(builder.gep(out, [at]), line.type.as_pointer())
        store = builder.store(line, target, align=LINE_BYTES)
        store.set_metadata("nontemporal", builder.module.add_metadata([SMALL(1)]))

    return types.void(source, index, types.int64, out, types.int64), generate


@intrinsic
def finish_streaming(_: Any) -> Generated:
    """In a kernel, wait until all streamed lines are visible to other threads."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.fence("seq_cst")

    return types.void(), generate


@intrinsic
def scale_pack(
    _: Any, source: Any, start: Any, scale: Any, first: Any, out: Any, at: Any
) -> Generated:
    """In a kernel, set out.flat[at + i] = source.flat[start + i] × scale[first + i] for a pack.

    The arrays are contiguous float32, and i counts real and imaginary parts.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        given = pointers(context, builder, signature, arguments)
        line = ir.VectorType(_FLOAT, 2 * PACK).as_pointer()
        source, scale, out = (
            builder.bitcast(builder.gep(array, [offset]), line)
            for array, offset in zip(given[::2], given[1::2], strict=True)
        )
        product = builder.fmul(builder.load(source, align=4), builder.load(scale, align=4))
        builder.store(product, out, align=4)

    return types.void(source, types.int64, scale, types.int64, out, types.int64), generate


@intrinsic
def sum_run(_: Any, series: Any, runs: Any, run: Any, sums: Any) -> Generated:
    """In a kernel, add the squared differences of one row of `Pairs.runs` to `sums`.

    `series` is a pack's time series, from `aligned_empty`. Left to itself, the compiler runs out
    of registers for more than four lags, and the loop takes half as long again.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        series, runs, run, sums = pointers(context, builder, signature, arguments)
        row = builder.gep(runs, [builder.mul(run, WORD(2 + 2 * GROUP))])
        first, length, *rest = (
            builder.load(builder.gep(row, [WORD(i)])) for i in range(2 + 2 * GROUP)
        )
        partners, slots = rest[:GROUP], rest[GROUP:]
        vectors = builder.bitcast(series, VECTOR.as_pointer())
        per_frame = WORD(2 * PACK // VECTOR.count)
        starts = [builder.gep(vectors, [builder.mul(t, per_frame)]) for t in (first, *partners)]
        totals = [cgutils.alloca_once_value(builder, VECTOR(None)) for _ in partners]
        with cgutils.for_range(builder, builder.mul(length, per_frame)) as loop:
            value, *others = (
                builder.load(builder.gep(start, [loop.index]), align=32) for start in starts
            )
            for other, total in zip(others, totals, strict=True):
                difference = builder.fsub(value, other, flags=ANY_ORDER)
                square = builder.fmul(difference, difference, flags=ANY_ORDER)
                builder.store(builder.fadd(builder.load(total), square, flags=ANY_ORDER), total)
        add_lanes = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(_FLOAT, [_FLOAT, VECTOR]),
            f"llvm.vector.reduce.fadd.v{VECTOR.count}f32",
        )
        for slot, total in zip(slots, totals, strict=True):
            part = builder.call(add_lanes, [_FLOAT(0), builder.load(total)], fastmath=ANY_ORDER)
            target = builder.gep(sums, [slot])
            wide = builder.fpext(part, ir.DoubleType())
            builder.store(builder.fadd(builder.load(target), wide), target)

    return types.void(series, runs, types.int64, sums), generate
