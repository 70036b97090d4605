"""Correlate every reference with every other, through a temporary file to keep memory flat."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from prnu_core.arrays import Luma, Pattern, Plane, Vector
from prnu_core.bands import TILE, band_residual
from prnu_core.cleaning import quantise
from prnu_core.periodic import remove_linear_pattern, remove_period, usual_period

_MAX_SKETCH_PIXELS = 8_000_000
_MIN_CHUNKS = 128
_MAX_CHUNK = 1 << 15
_NULL_SHIFT = 48  # a multiple of the JPEG grid, so that chance is measured with the grids aligned


def sketch(landscape: Luma) -> Pattern:
    """The noise in the middle rows. Turning the picture by 180° reverses the flat sketch."""
    height, width = landscape.shape
    rows = height if height == width else min(height, _MAX_SKETCH_PIXELS // width)
    margin = (height - rows) // 2
    middle = np.ascontiguousarray(landscape[margin : height - margin])
    noise: Plane = np.zeros(middle.shape, np.float32)
    for band in range(len(middle) // TILE):
        noise[band * TILE : (band + 1) * TILE] = band_residual(middle, band)
    remove_linear_pattern(noise)
    remove_period(noise, usual_period((noise.shape[0], noise.shape[1])))
    return quantise(noise)[0]


@dataclass(frozen=True)
class Pairs:
    """Indexed [quarter turns of j from i, i, j]. Turns that do not fit the frame hold 0."""

    z: Vector
    correlation: Vector
    turns: range
    """Those that fit."""


@dataclass(frozen=True)
class Stored:
    offsets: tuple[int, ...]
    """Of the sketch, and for a square frame also of the sketch turned back by 90°."""
    size: int


class SketchFile:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def add(self, noise: Pattern) -> Stored:
        offsets = []
        for turns in range(2 if noise.shape[0] == noise.shape[1] else 1):
            offsets.append(self._file.seek(0, 2))
            self._file.write(np.rot90(noise, -turns).tobytes())
        return Stored(tuple(offsets), noise.size)

    def pairs(self, stored: Sequence[Stored]) -> Pairs:
        """All sketches must be of one frame."""
        count, size = len(stored), stored[0].size
        products = np.zeros((4, count, count))
        chance = np.zeros((count, count))
        chunk = min(size // _MIN_CHUNKS, _MAX_CHUNK)
        for start in range(0, size - chunk + 1, chunk):
            upright = self._read(stored, 0, start, chunk)
            chance += np.square(upright @ np.roll(upright, _NULL_SHIFT, axis=1).T)
            for turns in range(len(stored[0].offsets)):
                forwards = self._read(stored, turns, start, chunk) if turns else upright
                backwards = self._read(stored, turns, size - start - chunk, chunk, step=-1)
                products[turns] += upright @ forwards.T
                products[turns + 2] += upright @ backwards.T
        norms = np.sqrt(np.maximum(products[0].diagonal(), 1))
        sigma = np.sqrt(np.maximum((chance + chance.T) / 2, 1))
        fitting = range(0, 4, 2 // len(stored[0].offsets))
        return Pairs(products / sigma, products / np.outer(norms, norms), fitting)

    def _read(
        self, stored: Sequence[Stored], turns: int, start: int, length: int, step: int = 1
    ) -> Plane:
        block = np.empty((len(stored), length), np.float32)
        for row, each in zip(block, stored, strict=True):
            self._file.seek(each.offsets[turns] + start)
            row[:] = np.frombuffer(self._file.read(length), np.int8)[::step]
        return block
