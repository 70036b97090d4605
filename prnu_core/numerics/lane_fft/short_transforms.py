"""Write out the Fourier transform of a few values, as straight code for the compiler."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from prnu_core.numerics.lane_compiler import FLOATS, LANES

_FLAGS = ("contract", "nsz")


@dataclass(frozen=True)
class Term:
    """A vector of complex numbers in LLVM's code. Arithmetic on it emits more code."""

    builder: Any
    real: Any
    imaginary: Any

    def __add__(self, other: "Term") -> "Term":
        return self._by_parts(self.builder.fadd, other.real, other.imaginary)

    def __sub__(self, other: "Term") -> "Term":
        return self._by_parts(self.builder.fsub, other.real, other.imaginary)

    def times(self, factor: Any) -> "Term":
        """By a real number, or by lanes."""
        lanes = FLOATS([factor] * LANES) if isinstance(factor, float) else factor
        return self._by_parts(self.builder.fmul, lanes, lanes)

    def times_i(self) -> "Term":
        return Term(self.builder, self.builder.fneg(self.imaginary), self.real)

    def turned(self, cos: Any, sin: Any) -> "Term":
        return self.times(cos) + self.times(sin).times_i()

    def _by_parts(self, emit: Any, real: Any, imaginary: Any) -> "Term":
        parts = emit(self.real, real, flags=_FLAGS), emit(self.imaginary, imaginary, flags=_FLAGS)
        return Term(self.builder, *parts)


def short_transform(terms: Sequence[Term]) -> list[Term]:
    count = len(terms)
    if count == 2:
        return [terms[0] + terms[1], terms[0] - terms[1]]
    first = next((each for each in range(2, count) if count % each == 0), None)
    if first is None:
        return _of_odd_prime(terms)
    second = count // first
    if math.gcd(first, second) == 1:  # Good's mapping needs no turns between the two steps
        picks = [[(second * a + first * b) % count for a in range(first)] for b in range(second)]
        inner = [short_transform([terms[n] for n in each]) for each in picks]
        outer = [short_transform(each) for each in zip(*inner, strict=True)]
        return [outer[k % first][k % second] for k in range(count)]
    inner = [short_transform(terms[b::second]) for b in range(second)]
    outer = [
        short_transform([_rotated(each[k], -k * b / count) for b, each in enumerate(inner)])
        for k in range(first)
    ]
    return [outer[k % first][k // first] for k in range(count)]


def _of_odd_prime(terms: Sequence[Term]) -> list[Term]:
    """Opposite frequencies share their sums of cosines and of sines."""
    half = range(1, len(terms) // 2 + 1)
    sums, differences = [terms[n] + terms[-n] for n in half], [terms[n] - terms[-n] for n in half]
    bins = [sum(sums, terms[0])] * len(terms)
    for k in half:
        angles = [2 * math.pi * n * k / len(terms) for n in half]
        even = sum(map(Term.times, sums, map(math.cos, angles)), terms[0])
        odd = reduce(Term.__add__, map(Term.times, differences, map(math.sin, angles))).times_i()
        bins[k], bins[-k] = even - odd, even + odd
    return bins


def _rotated(term: Term, turns: float) -> Term:
    if (4 * turns).is_integer():
        for _ in range(int(4 * turns) % 4):
            term = term.times_i()
        return term
    wave = cmath.exp(2j * math.pi * turns)
    return term.turned(wave.real, wave.imag)
