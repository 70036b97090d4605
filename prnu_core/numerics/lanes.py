"""Sixteen floats as one value in a kernel, for loops that the compiler does not vectorise well.

LLVM maps them to whatever vector registers the processor has. They take + − × and ÷, with each
other and with a number. `load` and `store` check their bounds, and the others do not.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, SupportsFloat

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_kernel, kernel

LANES = 16
Lanes = NDArray[np.float32]
"""For annotations. The values exist only inside kernels."""

_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_NUMBERS = _FLOATS(list(range(LANES)))
_INTEGERS = ir.VectorType(_INDEX, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def _operation(result: Any = _LANES) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a function for kernels out of one that takes an `_Emitter` and emits LLVM's code."""

    def declare(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            emitted = emit(_Emitter(context, builder), *zip(signature.args[0], values, strict=True))
            return context.get_dummy_value() if emitted is None else emitted

        def typed(_: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        typed.__doc__ = emit.__doc__
        declared: Callable[..., Any] = intrinsic(typed)
        return declared

    return declare


_Typed = tuple[Any, Any]
"""An argument: numba's type, and LLVM's value."""


class _Emitter:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def lanes(self, argument: _Typed) -> Any:
        kind, value = argument
        if kind == _LANES:
            return value
        number = self.context.cast(self.builder, value, kind, types.float32)
        first = self.builder.insert_element(_FLOATS(ir.Undefined), number, _INDEX(0))
        return self.shuffle(first, first, [0] * LANES)

    def shuffle(self, first: Any, second: Any, picks: Any) -> Any:
        return self.builder.shuffle_vector(first, second, _INTEGERS(list(picks)))

    def fold(self, combine: Callable[[Any, Any], Any], lanes: Any) -> Any:
        for half in (8, 4, 2, 1):
            lanes = combine(lanes, self.shuffle(lanes, lanes, (n ^ half for n in range(LANES))))
        return self.builder.extract_element(lanes, _INDEX(0))

    def call(self, name: str, result: Any, *values: Any) -> Any:
        signature = ir.FunctionType(result, [each.type for each in values])
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}")
        return self.builder.call(function, values)

    def address(self, plane: _Typed, y: _Typed, x: _Typed) -> Any:
        """Of plane[y, x], as the start of sixteen cells."""
        array, row, column = self._parts(plane, y, x)
        columns = self.builder.extract_value(array.shape, 1)
        cell = self.builder.gep(
            array.data, [self.builder.add(self.builder.mul(row, columns), column)]
        )
        return self.builder.bitcast(cell, self.cells(plane).as_pointer())

    def lies_inside(self, plane: _Typed, y: _Typed, x: _Typed) -> Any:
        """Whether all the sixteen cells do. In a loop along a row, this is one comparison."""
        builder, (column, width) = self.builder, self._column_and_width(plane, y, x)
        starts = builder.sub(width, width.type(LANES - 1))
        starts = builder.select(
            builder.icmp_signed(">", starts, width.type(0)), starts, width.type(0)
        )
        return builder.icmp_unsigned("<", column, starts)

    def mask(self, plane: _Typed, y: _Typed, x: _Typed) -> Any:
        builder, (column, width) = self.builder, self._column_and_width(plane, y, x)
        starts_inside = builder.icmp_unsigned("<", column, width)
        room = builder.select(starts_inside, builder.sub(width, column), width.type(0))
        return builder.fcmp_ordered("<", _NUMBERS, self.lanes((types.intp, room)))

    def _column_and_width(self, plane: _Typed, y: _Typed, x: _Typed) -> tuple[Any, Any]:
        """A row outside the plane has no width."""
        array, row, column = self._parts(plane, y, x)
        rows, columns = cgutils.unpack_tuple(self.builder, array.shape)
        is_inside = self.builder.icmp_unsigned("<", row, rows)
        return column, self.builder.select(is_inside, columns, columns.type(0))

    def cells(self, plane: _Typed) -> Any:
        return ir.VectorType(self.context.get_data_type(plane[0].dtype), LANES)

    def masked(self, action: str, plane: _Typed) -> str:
        kind = plane[0].dtype
        letter = "i" if isinstance(kind, types.Integer) else "f"
        return f"masked.{action}.v{LANES}{letter}{kind.bitwidth}.p0"

    def _parts(self, plane: _Typed, y: _Typed, x: _Typed) -> tuple[Any, Any, Any]:
        if plane[0].ndim != 2 or plane[0].layout != "C":
            raise TypeError("lanes are taken from contiguous planes")
        row, column = (self.context.cast(self.builder, v, k, types.intp) for k, v in (y, x))
        return self.context.make_array(plane[0])(self.context, self.builder, plane[1]), row, column


@_operation()
def load(emitter: _Emitter, plane: _Typed, y: _Typed, x: _Typed) -> Any:
    """plane[y, x : x + 16], of any type. It is 0 past the plane's end, and all 0 if x < 0."""
    builder, kind, cells = emitter.builder, plane[0].dtype, emitter.cells(plane)
    address, is_whole = emitter.address(plane, y, x), emitter.lies_inside(plane, y, x)
    loaded = cgutils.alloca_once(builder, cells)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(address, align=1), loaded)
        with part:
            name, mask = emitter.masked("load", plane), emitter.mask(plane, y, x)
            builder.store(emitter.call(name, cells, address, _INDEX(1), mask, cells(None)), loaded)
    value = builder.load(loaded)
    if isinstance(kind, types.Integer):
        return (builder.sitofp if kind.signed else builder.uitofp)(value, _FLOATS)
    return value if kind == types.float32 else builder.fptrunc(value, _FLOATS)


@_operation(types.none)
def store(emitter: _Emitter, plane: _Typed, y: _Typed, x: _Typed, value: _Typed) -> None:
    """Set as much of plane[y, x : x + 16] as there is. Integers are rounded, and must fit."""
    builder, lanes = emitter.builder, emitter.lanes(value)
    if isinstance(plane[0].dtype, types.Integer):
        rounded = builder.fptosi(emitter.call(f"rint.v{LANES}f32", _FLOATS, lanes), _INTEGERS)
        lanes = builder.trunc(rounded, emitter.cells(plane))
    address, is_whole = emitter.address(plane, y, x), emitter.lies_inside(plane, y, x)
    with builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            builder.store(lanes, address, align=1)
        with part:
            name, mask = emitter.masked("store", plane), emitter.mask(plane, y, x)
            emitter.call(name, ir.VoidType(), lanes, address, _INDEX(1), mask)


@_operation()
def get(emitter: _Emitter, plane: _Typed, y: _Typed, x: _Typed) -> Any:
    """`load` from floats, where all sixteen are known to lie inside."""
    return emitter.builder.load(emitter.address(plane, y, x), align=1)


@_operation(types.none)
def put(emitter: _Emitter, plane: _Typed, y: _Typed, x: _Typed, value: _Typed) -> None:
    """`store` to floats, where all sixteen are known to lie inside."""
    emitter.builder.store(emitter.lanes(value), emitter.address(plane, y, x), align=1)


@_operation()
def every(emitter: _Emitter, number: _Typed) -> Any:
    """This number in every lane."""
    return emitter.lanes(number)


@_operation()
def lane_numbers(_: _Emitter) -> Any:
    return _NUMBERS


@_operation()
def root(emitter: _Emitter, value: _Typed) -> Any:
    return emitter.call(f"sqrt.v{LANES}f32", _FLOATS, value[1])


@_operation()
def if_less(emitter: _Emitter, *arguments: _Typed) -> Any:
    """(a, b, c, d): c in the lanes in which a < b, and d in the others."""
    a, b, c, d = map(emitter.lanes, arguments)
    return emitter.builder.select(emitter.builder.fcmp_ordered("<", a, b), c, d)


@_operation(types.float32)
def across_lanes(emitter: _Emitter, value: _Typed) -> Any:
    """Their sum."""
    return emitter.fold(emitter.builder.fadd, value[1])


@_operation(types.float32)
def highest(emitter: _Emitter, value: _Typed) -> Any:
    return emitter.fold(partial(emitter.call, f"maxnum.v{LANES}f32", _FLOATS), value[1])


_TWO = types.UniTuple(_LANES, 2)
_UNZIPPED = (range(0, 2 * LANES, 2), range(1, 2 * LANES, 2))
_ZIPPED = [[start + n // 2 + n % 2 * LANES for n in range(LANES)] for start in (0, LANES // 2)]


@_operation(_TWO)
def unzip(emitter: _Emitter, first: _Typed, second: _Typed) -> Any:
    """The even and the odd of 32 cells."""
    halves = [emitter.shuffle(first[1], second[1], picks) for picks in _UNZIPPED]
    return emitter.context.make_tuple(emitter.builder, _TWO, halves)


@_operation(_TWO)
def interleave(emitter: _Emitter, even: _Typed, odd: _Typed) -> Any:
    """Undo `unzip`."""
    halves = [emitter.shuffle(even[1], odd[1], picks) for picks in _ZIPPED]
    return emitter.context.make_tuple(emitter.builder, _TWO, halves)


_NINE = types.UniTuple(_LANES, 9)


@_operation(_NINE)
def around(emitter: _Emitter, before: _Typed, here: _Typed, after: _Typed) -> Any:
    """Of 48 cells in a row: the sixteen that start 4 before `here`, 3 before, ... and 4 after."""
    starts = range(LANES - 4, LANES)
    left = [emitter.shuffle(before[1], here[1], range(n, n + LANES)) for n in starts]
    right = [emitter.shuffle(here[1], after[1], range(n, n + LANES)) for n in range(5)]
    return emitter.context.make_tuple(emitter.builder, _NINE, left + right)


@_operation(types.none)
def transpose(emitter: _Emitter, plane: _Typed, y: _Typed, x: _Typed) -> None:
    """The 16 × 16 floats from plane[y, x] on, in place. All must lie inside."""
    builder = emitter.builder
    top = emitter.context.cast(builder, y[1], y[0], types.intp)
    places = [(types.intp, builder.add(top, top.type(row))) for row in range(LANES)]
    addresses = [emitter.address(plane, row, x) for row in places]
    rows = [builder.load(address, align=1) for address in addresses]
    for _ in range(4):  # each round moves one bit of the row's number into the lane's
        pairs = zip(rows[: LANES // 2], rows[LANES // 2 :], strict=True)
        rows = [emitter.shuffle(*pair, picks) for pair in pairs for picks in _ZIPPED]
    for row, address in zip(rows, addresses, strict=True):
        builder.store(row, address, align=1)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @_operation()
    def apply(emitter: _Emitter, *arguments: _Typed) -> Any:
        emit = getattr(emitter.builder, instruction)
        return emit(*map(emitter.lanes, arguments), flags=["contract"])

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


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


def aligned_plane(rows: int, columns: int) -> Plane:
    """As `np.empty`, starting at a line of the processor's cache."""
    cells = np.empty(rows * columns + LANES, np.float32)
    skipped = -(cells.ctypes.data // 4) % LANES
    return cells[skipped : skipped + rows * columns].reshape(rows, columns)


@kernel
def scratch_plane(rows: int, columns: int) -> Plane:
    """Zeros for a kernel, at least this wide, with each row aligned."""
    width = -(-columns // LANES) * LANES
    cells = np.zeros(rows * width + LANES, np.float32)
    skipped = -np.intp(cells.ctypes.data // 4) % LANES
    return cells[skipped : skipped + rows * width].reshape(rows, width)
