"""Correlate every reference with every other, a stretch at a time to keep memory flat."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.enrolment.threads import map_in_order
from prnu_core.noise.periodic import without_usual_patterns
from prnu_core.noise.quick import band_residual
from prnu_core.numerics.arrays import Luma, Pattern, Plane, Vector
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.quantising import usual_step

_MAX_SKETCH_PIXELS = 8_000_000  # bounds the temporary file
_MIN_CHUNKS = 128  # their sums give the spread by chance, to about 6%
_MAX_CHUNK = 1 << 15  # pixels of each reference in memory at once
_NULL_SHIFT = 48  # a multiple of the JPEG grid, so that chance is measured with the grids aligned


def sketch(landscape: Luma) -> Pattern:
    """The noise in the middle rows. Turning the picture by 180° reverses the flat sketch."""
    height, width = landscape.shape
    rows = height if height == width else min(height, _MAX_SKETCH_PIXELS // width)
    margin = (height - rows) // 2
    noise = band_residual(landscape[margin : height - margin], height - 2 * margin)
    return without_usual_patterns(noise, usual_step(noise))


@dataclass(frozen=True)
class Pairs:
    """Indexed [quarter turns of j from i, i, j]. Turns that do not fit the frame hold 0."""

    z: Vector
    correlation: Vector
    turns: range
    """Those that fit."""


Sketch = tuple[Stored, ...]
"""The sketch, and for a square frame also the sketch turned back by 90°."""


def store_sketch(scratch: Scratch, noise: Pattern) -> Sketch:
    is_square = noise.shape[0] == noise.shape[1]
    return tuple(scratch.add(np.rot90(noise, -turns)) for turns in range(2 if is_square else 1))


def correlate_pairs(
    scratch: Scratch, sketches: Sequence[Sketch], on_progress: Callable[[], None] = lambda: None
) -> Pairs:
    """Correlate each sketch with each other one. All must be of one frame size."""
    size = math.prod(sketches[0][0].shape)
    chunk = min(size // _MIN_CHUNKS, _MAX_CHUNK)

    def read(turns: int, start: int) -> tuple[Plane, Plane]:
        """A stretch of each sketch, and the opposite stretch backwards."""
        ahead, behind = np.empty((2, len(sketches), chunk), np.float32)
        for each, forwards, backwards in zip(sketches, ahead, behind, strict=True):
            opposite = scratch.read_part(each[turns], size - start - chunk, chunk)
            _widen(scratch.read_part(each[turns], start, chunk), opposite, forwards, backwards)
        return ahead, behind

    def correlate(start: int) -> Vector:
        """Two stretches' products in the four turns, and their squared products by chance."""
        sums = np.zeros((5, len(sketches), len(sketches)))
        ahead, behind = read(0, start)
        for each in (ahead, behind):
            sums[0] += each @ each.T
            sums[4] += np.square(each @ np.roll(each, _NULL_SHIFT, axis=1).T)
        opposed = ahead @ behind.T
        sums[2] = opposed + opposed.T
        if len(sketches[0]) > 1:
            turned = read(1, start)
            sums[1] = ahead @ turned[0].T + behind @ turned[1].T
            sums[3] = ahead @ turned[1].T + behind @ turned[0].T
        return sums

    totals = np.zeros((5, len(sketches), len(sketches)))
    for sums in map_in_order(correlate, range(0, size // 2 - chunk + 1, chunk)):
        totals += sums
        on_progress()
    products, chance = totals[:4], totals[4]
    norms = np.sqrt(np.maximum(products[0].diagonal(), 1))
    sigma = np.sqrt(np.maximum((chance + chance.T) / 2, 1))
    fitting = range(0, 4, 2 // len(sketches[0]))
    return Pairs(products / sigma, products / np.outer(norms, norms), fitting)


@kernel
def _widen(stretch: Pattern, opposite: Pattern, forwards: Plane, backwards: Plane) -> None:
    for at in range(stretch.size):
        forwards[at] = stretch[at]
    for at in range(opposite.size):
        backwards[at] = opposite[np.uintp(opposite.size - 1 - at)]
