"""The fast Fourier transform of sixteen complex sequences at once (Gentleman and Sande, 1966).

SciPy's uses no wide vector registers, and takes three times as long on the drift's blocks.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_kernel, kernel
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


_IN_CACHE = 320  # cells that fit the fastest cache, and so get all their passes in one go
_SIN_60 = math.sin(math.pi / 3)
_COS_72, _COS_144 = (math.cos(2 * math.pi * n / 5) for n in (1, 2))
_SIN_72, _SIN_144 = (math.sin(2 * math.pi * n / 5) for n in (1, 2))


@lru_cache(maxsize=256)
def fast_length(least: int) -> int:
    """The first from this on that has no prime factor above 5, and so divides a power of 30."""
    return next(n for n in itertools.count(int(least)) if pow(30, n.bit_length(), n) == 0)


@lru_cache(maxsize=256)
def plan(length: int) -> Plan:
    """`length` has no prime factor above 5."""
    radices, rest = [], length
    for radix in (4, 5, 3, 2):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest != 1:
        raise ValueError(f"{length} has a prime factor above 5")
    waves = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    rows = np.arange(length).reshape(radices).transpose().flatten()
    pairs = waves.view(np.float32).reshape(-1, 2)
    return Plan(np.array(radices, np.intp), pairs, rows, np.argsort(rows))


@kernel
def transform(cells: Plane, steps: Plan) -> None:
    """In place. A row of `cells` holds sixteen real parts, and then the imaginary ones.

    Swapping the two parts before and after gives the inverse, times the length.
    """
    radices, waves = steps.radices, steps.waves
    length, done = len(waves), 0
    while length > _IN_CACHE:
        _pass(cells, waves, radices[done], length, 0, len(waves))
        length, done = length // radices[done], done + 1
    for start in range(0, len(waves), length):
        part = length
        for index in range(done, len(radices)):
            _pass(cells, waves, radices[index], part, start, start + length)
            part //= radices[index]


@inner_kernel
def _pass(cells: Plane, waves: Plane, radix: int, length: int, start: int, stop: int) -> None:
    """Split each transform of this length into `radix` shorter ones."""
    gap, pace = length // radix, len(waves) // length
    for first in range(start, stop, length):
        for offset in range(gap):
            n, turn = first + offset, offset * pace
            a, b = read(cells, n), read(cells, n + gap)
            if radix == 2:
                a, b = _both(a, b)
            elif radix == 3:
                a, b, c = _of_three(a, b, read(cells, n + 2 * gap))
                write(cells, n + 2 * gap, _turned(c, waves, 2 * turn))
            elif radix == 4:
                a, b, c, d = _of_four(a, b, read(cells, n + 2 * gap), read(cells, n + 3 * gap))
                write(cells, n + 2 * gap, _turned(c, waves, 2 * turn))
                write(cells, n + 3 * gap, _turned(d, waves, 3 * turn))
            else:
                c, d = read(cells, n + 2 * gap), read(cells, n + 3 * gap)
                a, b, c, d, e = _of_five(a, b, c, d, read(cells, n + 4 * gap))
                write(cells, n + 2 * gap, _turned(c, waves, 2 * turn))
                write(cells, n + 3 * gap, _turned(d, waves, 3 * turn))
                write(cells, n + 4 * gap, _turned(e, waves, 4 * turn))
            write(cells, n, a)
            write(cells, n + gap, _turned(b, waves, turn))


@inner_kernel
def read(cells: Plane, n: int) -> Complex:
    return get(cells, n, 0), get(cells, n, LANES)


@inner_kernel
def write(cells: Plane, n: int, value: Complex) -> None:
    put(cells, n, 0, value[0])
    put(cells, n, LANES, value[1])


@inner_kernel
def _turned(a: Complex, waves: Plane, turn: int) -> Complex:
    cos, sin = waves[np.uintp(turn), 0], waves[np.uintp(turn), 1]
    return a[0] * cos - a[1] * sin, a[0] * sin + a[1] * cos


@inner_kernel
def _both(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """a + b and a − b."""
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@inner_kernel
def _crosswise(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """a − ib and a + ib."""
    return (a[0] + b[1], a[1] - b[0]), (a[0] - b[1], a[1] + b[0])


@inner_kernel
def _plus(a: Complex, b: Complex, factor: float) -> Complex:
    return a[0] + b[0] * factor, a[1] + b[1] * factor


@inner_kernel
def _times(a: Complex, factor: float) -> Complex:
    return a[0] * factor, a[1] * factor


@inner_kernel
def _of_three(a: Complex, b: Complex, c: Complex) -> tuple[Complex, Complex, Complex]:
    total, difference = _both(b, c)
    second, third = _crosswise(_plus(a, total, -0.5), _times(difference, _SIN_60))
    return _plus(a, total, 1.0), second, third


@inner_kernel
def _of_four(a: Complex, b: Complex, c: Complex, d: Complex) -> tuple[Complex, ...]:
    even, odd = _both(a, c), _both(b, d)
    first, third = _both(even[0], odd[0])
    second, fourth = _crosswise(even[1], odd[1])
    return first, second, third, fourth


@inner_kernel
def _of_five(a: Complex, b: Complex, c: Complex, d: Complex, e: Complex) -> tuple[Complex, ...]:
    outer, inner = _both(b, e), _both(c, d)
    second, fifth = _crosswise(
        _plus(_plus(a, outer[0], _COS_72), inner[0], _COS_144),
        _plus(_times(outer[1], _SIN_72), inner[1], _SIN_144),
    )
    third, fourth = _crosswise(
        _plus(_plus(a, outer[0], _COS_144), inner[0], _COS_72),
        _plus(_times(outer[1], _SIN_144), inner[1], -_SIN_72),
    )
    return _plus(_plus(a, outer[0], 1.0), inner[0], 1.0), second, third, fourth, fifth
