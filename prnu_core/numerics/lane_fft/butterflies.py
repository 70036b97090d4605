"""The fast Fourier transform of a complex sequence in each lane (Gentleman and Sande, 1966)."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_allocating_kernel, inner_kernel
from prnu_core.numerics.lane_compiler import FLOATS, Emitter, Typed, operation
from prnu_core.numerics.lane_fft.short_transforms import Term, short_transform
from prnu_core.numerics.lanes import LANES, Lanes, get, put

Complex = tuple[Lanes, Lanes]


class Plan(NamedTuple):
    radices: NDArray[np.intp]
    waves: Plane
    """The cosine and the sine of −2πk / n."""
    rows: NDArray[np.intp]
    """In which each frequency ends up."""
    frequencies: NDArray[np.intp]
    """That end up in each row."""


_RADICES = (2, 3, 4, 5, 6, 8, 9, 10)  # the values of a larger one do not fit the registers


@lru_cache(maxsize=256)
def plan(length: int) -> Plan:
    """`length` has no prime factor above 5."""
    if pow(30, length.bit_length(), length):
        raise ValueError(f"{length} has a prime factor above 5")
    radices = _radices(length)
    waves = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    rows = np.arange(length).reshape(radices).transpose().flatten()
    pairs = waves.view(np.float32).reshape(-1, 2)
    return Plan(np.array(radices, np.intp), pairs, rows, np.argsort(rows))


@lru_cache(maxsize=1024)
def _radices(length: int) -> tuple[int, ...]:
    """The fewest, and of those the most even."""
    ways = [(each, *_radices(length // each)) for each in _RADICES if length % each == 0]
    return min(ways, key=lambda way: (len(way), sum(way)), default=())


@inner_allocating_kernel
def transform(cells: Plane, steps: Plan) -> None:
    """In place. A row of `cells` holds a vector of real parts, and then the imaginary ones.

    Swapping the two parts before and after gives the inverse, times the length.
    """
    radices, waves = steps.radices, steps.waves
    if len(cells) < len(waves) or cells.shape[1] < 2 * LANES:
        raise ValueError("the cells do not fit the plan")
    length = len(waves)
    for radix in radices:
        _split(cells, waves, radix, length)
        length //= radix


@operation(types.none)
def _split(emitter: Emitter, cells: Typed, waves: Typed, *numbers: Typed) -> None:
    """(radix, length): each transform of this length into `radix` shorter ones."""
    builder, (radix, length) = emitter.builder, (value for _, value in numbers)
    shape = emitter.context.make_array(waves[0])(emitter.context, builder, waves[1]).shape
    whole = builder.extract_value(shape, 0)
    pace = builder.udiv(whole, length)
    for each in _RADICES:
        with builder.if_then(builder.icmp_signed("==", radix, radix.type(each))):
            gap = builder.udiv(length, radix.type(each))
            with (
                cgutils.for_range_slice(builder, whole.type(0), whole, length) as (first, _),
                cgutils.for_range(builder, gap) as loop,
            ):
                steps = [radix.type(n) for n in range(each)]
                top, turn = builder.add(first, loop.index), builder.mul(loop.index, pace)
                rows = [builder.add(top, builder.mul(gap, n)) for n in steps]
                _butterfly(emitter, cells, rows, waves, [builder.mul(turn, n) for n in steps])


def _butterfly(
    emitter: Emitter, cells: Typed, rows: list[Any], waves: Typed, turns: list[Any]
) -> None:
    def address(plane: Typed, row: Any, column: int) -> Any:
        return emitter.address(plane, (types.intp, row), (types.intp, row.type(column)))

    def wave(turn: Any, part: int) -> Any:
        number = builder.bitcast(address(waves, turn, part), FLOATS.element.as_pointer())
        return emitter.lanes((types.float32, builder.load(number)))

    builder = emitter.builder
    places = [(address(cells, row, 0), address(cells, row, LANES)) for row in rows]
    terms = [Term(builder, *(builder.load(part, align=1) for part in each)) for each in places]
    for n, (term, place) in enumerate(zip(short_transform(terms), places, strict=True)):
        turned = term.turned(wave(turns[n], 0), wave(turns[n], 1)) if n else term
        builder.store(turned.real, place[0], align=1)
        builder.store(turned.imaginary, place[1], align=1)


@inner_kernel
def read(cells: Plane, n: int) -> Complex:
    return get(cells, n, 0), get(cells, n, LANES)


@inner_kernel
def write(cells: Plane, n: int, value: Complex) -> None:
    put(cells, n, 0, value[0])
    put(cells, n, LANES, value[1])
