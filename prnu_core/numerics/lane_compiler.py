"""Teach numba the type of `lanes`, and emit LLVM's code for its operations."""

import os
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, models, register_model

# Those that numba compiles for, and by which it tells one processor's machine code from another's.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES

_FITTING = 16 if "+avx512f" in _FEATURES else 8

LANES = {"8": 8, "16": 16}.get(os.environ.get("CAMSIFT_LANES", ""), _FITTING)
"""A value that takes two registers crowds them, and an FFT then takes nearly twice as long.

The variable lets any processor test the other width.
"""

HALVES = [LANES >> n for n in range(1, LANES.bit_length())]

INDEX = ir.IntType(32)
FLOATS = ir.VectorType(ir.FloatType(), LANES)
NUMBERS = FLOATS(list(range(LANES)))
INTEGERS = ir.VectorType(INDEX, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


LANES_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, FLOATS))


def operation(result: Any = LANES_TYPE) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a function for kernels out of one that takes an `Emitter` and emits LLVM's code."""

    def declare(emit: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = cgutils.unpack_tuple(builder, arguments[0])
            emitted = emit(Emitter(context, builder), *zip(signature.args[0], values, strict=True))
            return context.get_dummy_value() if emitted is None else emitted

        def typed(_: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        typed.__doc__ = emit.__doc__
        declared: Callable[..., Any] = intrinsic(typed)
        return declared

    return declare


Typed = tuple[Any, Any]
"""An argument: numba's type, and LLVM's value."""


class Emitter:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def lanes(self, argument: Typed) -> Any:
        kind, value = argument
        if kind == LANES_TYPE:
            return value
        number = self.context.cast(self.builder, value, kind, types.float32)
        first = self.builder.insert_element(FLOATS(ir.Undefined), number, INDEX(0))
        return self.shuffle(first, first, [0] * LANES)

    def as_floats(self, plane: Typed, cells: Any) -> Any:
        kind, builder = plane[0].dtype, self.builder
        if isinstance(kind, types.Integer):
            return (builder.sitofp if kind.signed else builder.uitofp)(cells, FLOATS)
        return cells if kind == types.float32 else builder.fptrunc(cells, FLOATS)

    def shuffle(self, first: Any, second: Any, picks: Any) -> Any:
        return self.builder.shuffle_vector(first, second, INTEGERS(list(picks)))

    def fold(self, combine: Callable[[Any, Any], Any], lanes: Any) -> Any:
        for half in HALVES:
            lanes = combine(lanes, self.shuffle(lanes, lanes, (n ^ half for n in range(LANES))))
        return self.builder.extract_element(lanes, INDEX(0))

    def call(self, name: str, result: Any, *values: Any) -> Any:
        signature = ir.FunctionType(result, [each.type for each in values])
        function = cgutils.get_or_insert_function(self.builder.module, signature, f"llvm.{name}")
        return self.builder.call(function, values)

    def address(self, plane: Typed, y: Typed, x: Typed) -> Any:
        """Of plane[y, x], as the start of a vector."""
        array, row, column = self._parts(plane, y, x)
        columns = self.builder.extract_value(array.shape, 1)
        offset = self.builder.add(self.builder.mul(row, columns), column)
        cell = self.builder.gep(array.data, [offset])
        return self.builder.bitcast(cell, self.cells(plane).as_pointer())

    def trusted(self, plane: Typed, y: Typed, x: Typed) -> Any:
        """The `address` of cells that must lie inside."""
        if self.context.enable_boundscheck:
            with self.builder.if_then(self.builder.not_(self.lies_inside(plane, y, x))):
                self.context.call_conv.return_user_exc(self.builder, IndexError)
        return self.address(plane, y, x)

    def lies_inside(self, plane: Typed, y: Typed, x: Typed) -> Any:
        """Whether all of the vector does. In a loop along a row, this is one comparison."""
        builder, (column, width) = self.builder, self._column_and_width(plane, y, x)
        starts = builder.sub(width, width.type(LANES - 1))
        starts = builder.select(
            builder.icmp_signed(">", starts, width.type(0)), starts, width.type(0)
        )
        return builder.icmp_unsigned("<", column, starts)

    def mask(self, plane: Typed, y: Typed, x: Typed) -> Any:
        builder, (column, width) = self.builder, self._column_and_width(plane, y, x)
        starts_inside = builder.icmp_unsigned("<", column, width)
        room = builder.select(starts_inside, builder.sub(width, column), width.type(0))
        return builder.fcmp_ordered("<", NUMBERS, self.lanes((types.intp, room)))

    def _column_and_width(self, plane: Typed, y: Typed, x: Typed) -> tuple[Any, Any]:
        """A row outside the plane has no width."""
        array, row, column = self._parts(plane, y, x)
        rows, columns = cgutils.unpack_tuple(self.builder, array.shape)
        is_inside = self.builder.icmp_unsigned("<", row, rows)
        return column, self.builder.select(is_inside, columns, columns.type(0))

    def cells(self, plane: Typed) -> Any:
        return ir.VectorType(self.context.get_data_type(plane[0].dtype), LANES)

    def masked(self, action: str, plane: Typed) -> str:
        kind = plane[0].dtype
        letter = "i" if isinstance(kind, types.Integer) else "f"
        return f"masked.{action}.v{LANES}{letter}{kind.bitwidth}.p0"

    def _parts(self, plane: Typed, y: Typed, x: Typed) -> tuple[Any, Any, Any]:
        if plane[0].ndim != 2 or plane[0].layout != "C":
            raise TypeError("lanes are taken from contiguous planes")
        row, column = (self.context.cast(self.builder, v, k, types.intp) for k, v in (y, x))
        return self.context.make_array(plane[0])(self.context, self.builder, plane[1]), row, column
