"""A vector of floats as one value in a kernel, for loops that the compiler vectorises badly.

It has as many lanes as suit the processor. It takes + − × and ÷, with another and with a number.
`load` and `store` check their bounds, and the others do so only under NUMBA_BOUNDSCHECK=1.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, SupportsFloat

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import overload
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_allocating_kernel, inner_kernel
from prnu_core.numerics.lane_compiler import (
    FLOATS,
    HALVES,
    INDEX,
    INTEGERS,
    LANES_TYPE,
    NUMBERS,
    Emitter,
    Typed,
    operation,
)
from prnu_core.numerics.lane_compiler import LANES as LANES

Lanes = NDArray[np.float32]
"""For annotations. The values exist only inside kernels."""


@operation()
def load(emitter: Emitter, plane: Typed, y: Typed, x: Typed) -> Any:
    """plane[y, x : x + LANES], of any type. It is 0 past the plane's end, and all 0 if x < 0."""
    builder, cells = emitter.builder, emitter.cells(plane)
    address, is_whole = emitter.address(plane, y, x), emitter.lies_inside(plane, y, x)
    loaded = cgutils.alloca_once(builder, cells)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(address, align=1), loaded)
        with part:
            name, mask = emitter.masked("load", plane), emitter.mask(plane, y, x)
            builder.store(emitter.call(name, cells, address, INDEX(1), mask, cells(None)), loaded)
    return emitter.as_floats(plane, builder.load(loaded))


@operation(types.none)
def store(emitter: Emitter, plane: Typed, y: Typed, x: Typed, value: Typed) -> None:
    """Set as much of plane[y, x : x + LANES] as there is. Integers are rounded, and must fit."""
    builder, lanes = emitter.builder, emitter.lanes(value)
    if isinstance(plane[0].dtype, types.Integer):
        rounded = builder.fptosi(emitter.call(f"rint.v{LANES}f32", FLOATS, lanes), INTEGERS)
        lanes = builder.trunc(rounded, emitter.cells(plane))
    address, is_whole = emitter.address(plane, y, x), emitter.lies_inside(plane, y, x)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(lanes, address, align=1)
        with part:
            name, mask = emitter.masked("store", plane), emitter.mask(plane, y, x)
            emitter.call(name, ir.VoidType(), lanes, address, INDEX(1), mask)


@operation()
def get(emitter: Emitter, plane: Typed, y: Typed, x: Typed) -> Any:
    """`load`, where all lanes are known to lie inside."""
    return emitter.as_floats(plane, emitter.builder.load(emitter.trusted(plane, y, x), align=1))


@operation(types.none)
def put(emitter: Emitter, plane: Typed, y: Typed, x: Typed, value: Typed) -> None:
    """`store` to floats, where all lanes are known to lie inside."""
    emitter.builder.store(emitter.lanes(value), emitter.trusted(plane, y, x), align=1)


@operation()
def every(emitter: Emitter, number: Typed) -> Any:
    """This number in every lane."""
    return emitter.lanes(number)


@operation()
def lane_numbers(_: Emitter) -> Any:
    return NUMBERS


@operation()
def root(emitter: Emitter, value: Typed) -> Any:
    return emitter.call(f"sqrt.v{LANES}f32", FLOATS, value[1])


@operation()
def if_less(emitter: Emitter, *arguments: Typed) -> Any:
    """(a, b, c, d): c in the lanes in which a < b, and d in the others."""
    a, b, c, d = map(emitter.lanes, arguments)
    return emitter.builder.select(emitter.builder.fcmp_ordered("<", a, b), c, d)


@operation(types.boolean)
def any_less(emitter: Emitter, *arguments: Typed) -> Any:
    """(a, b): whether a < b in any lane."""
    builder, bits = emitter.builder, ir.IntType(LANES)
    is_less = builder.fcmp_ordered("<", *map(emitter.lanes, arguments))
    return builder.icmp_unsigned("!=", builder.bitcast(is_less, bits), bits(0))


@operation(types.float32)
def across_lanes(emitter: Emitter, value: Typed) -> Any:
    """Their sum."""
    return emitter.fold(emitter.builder.fadd, value[1])


@operation(types.float32)
def highest(emitter: Emitter, value: Typed) -> Any:
    return emitter.fold(partial(emitter.call, f"maxnum.v{LANES}f32", FLOATS), value[1])


_TWO = types.UniTuple(LANES_TYPE, 2)
_UNZIPPED = (range(0, 2 * LANES, 2), range(1, 2 * LANES, 2))
_ZIPPED = [[start + n // 2 + n % 2 * LANES for n in range(LANES)] for start in (0, LANES // 2)]


@operation(_TWO)
def unzip(emitter: Emitter, first: Typed, second: Typed) -> Any:
    """The even and the odd cells of two vectors in a row."""
    halves = [emitter.shuffle(first[1], second[1], picks) for picks in _UNZIPPED]
    return emitter.context.make_tuple(emitter.builder, _TWO, halves)


@operation(_TWO)
def interleave(emitter: Emitter, even: Typed, odd: Typed) -> Any:
    """Undo `unzip`."""
    halves = [emitter.shuffle(even[1], odd[1], picks) for picks in _ZIPPED]
    return emitter.context.make_tuple(emitter.builder, _TWO, halves)


_NINE = types.UniTuple(LANES_TYPE, 9)


@operation(_NINE)
def around(emitter: Emitter, before: Typed, here: Typed, after: Typed) -> Any:
    """Of three vectors in a row: those that start 4 before `here`, 3 before, ... and 4 after."""
    starts = range(LANES - 4, LANES)
    left = [emitter.shuffle(before[1], here[1], range(n, n + LANES)) for n in starts]
    right = [emitter.shuffle(here[1], after[1], range(n, n + LANES)) for n in range(5)]
    return emitter.context.make_tuple(emitter.builder, _NINE, left + right)


@operation(types.none)
def transpose(emitter: Emitter, *corners: Typed) -> None:
    """(plane, y, x, floats, y, x): a square of vectors from one place, to the same or another.

    All must lie inside.
    """
    builder = emitter.builder

    def addresses(plane: Typed, y: Typed, x: Typed) -> list[Any]:
        top = emitter.context.cast(builder, y[1], y[0], types.intp)
        places = [(types.intp, builder.add(top, top.type(row))) for row in range(LANES)]
        return [emitter.trusted(plane, row, x) for row in places]

    loaded = [builder.load(each, align=1) for each in addresses(*corners[:3])]
    rows = [emitter.as_floats(corners[0], each) for each in loaded]
    for _ in HALVES:  # each round moves one bit of the row's number into the lane's
        pairs = zip(rows[: LANES // 2], rows[LANES // 2 :], strict=True)
        rows = [emitter.shuffle(*pair, picks) for pair in pairs for picks in _ZIPPED]
    for row, address in zip(rows, addresses(*corners[3:]), strict=True):
        builder.store(row, address, align=1)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @operation()
    def apply(emitter: Emitter, *arguments: Typed) -> Any:
        emit = getattr(emitter.builder, instruction)
        return emit(*map(emitter.lanes, arguments), flags=["contract"])

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if LANES_TYPE in (a, b) else None)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@inner_kernel
def lesser(a: Lanes | SupportsFloat, b: Lanes | SupportsFloat) -> Lanes:
    chosen: Lanes = if_less(a, b, a, b)
    return chosen


@inner_kernel
def greater(a: Lanes | SupportsFloat, b: Lanes | SupportsFloat) -> Lanes:
    chosen: Lanes = if_less(b, a, a, b)
    return chosen


@inner_allocating_kernel
def scratch_plane(rows: int, columns: int) -> Plane:
    """Zeros for a kernel, at least this wide, with each row aligned."""
    width = -(-columns // LANES) * LANES
    cells = np.zeros(rows * width + LANES, np.float32)
    skipped = -np.intp(cells.ctypes.data // 4) % LANES
    return cells[skipped : skipped + rows * width].reshape(rows, width)
