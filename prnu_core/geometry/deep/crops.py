"""Find a cut that was not rescaled, or only to span the frame: every shift at once, by FFT."""

import math
from collections.abc import Iterator

import numpy as np

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.space import FAMILIES
from prnu_core.geometry.placement import Geometry, Placement
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import TURNS, Transform, crop_frames, holds_frame
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Weighted, shape_of
from prnu_core.numerics.packed import multiply_conjugate, packed_spectrum, whole_energy
from prnu_core.numerics.shapes import Shape

_SLACK = 16  # pixels by which the frame may stick out on one side of a larger picture


def search_crops(
    photo: QuestionedPhoto, fingerprint: Fingerprint, cache: PatternCache
) -> Geometry | None:
    found = [
        each for turn in TURNS for each in _tried(photo.upright(turn), turn, fingerprint, cache)
    ]
    if not found:
        return None
    _, _, placement = max(found, key=lambda each: each[0])
    return Geometry(placement, FAMILIES * sum(shifts for _, shifts, _ in found))


def _tried(
    upright: Weighted, turn: Transform, fingerprint: Fingerprint, cache: PatternCache
) -> Iterator[tuple[float, int, Placement]]:
    """The best z, the number of shifts, and the best placement, for each size of the frame."""
    shape, sensor = shape_of(upright), fingerprint.shape
    for frame in crop_frames(shape, sensor):
        cut, (top, left) = _inner(upright, frame)
        z, shifts, (y, x) = _best_shift(cut, cache.spectrum(fingerprint, frame), frame)
        down, across = sensor[0] / frame[0], sensor[1] / frame[1]
        corner = (y - top) * down, (x - left) * across
        yield z, shifts, Placement.at(shape, corner, (down, across), turn)
    if holds_frame(shape, sensor):
        z, shifts, (y, x) = _best_shift(fingerprint.pattern, packed_spectrum(upright), shape)
        yield z, shifts, Placement.at(shape, (-y, -x), (1.0, 1.0), turn)


def _inner(upright: Weighted, frame: Shape) -> tuple[Weighted, Shape]:
    """A developed RAW overhangs the frame; its middle does not. Also returns the margins."""
    excess = (upright.shape[0] - frame[0], upright.shape[1] - frame[1])
    if max(excess) <= 0:
        return upright, (0, 0)
    top, left = (max(over, 0) + _SLACK for over in excess)
    return upright[top:-top, left:-left], (top, left)


def _best_shift(
    cut: Weighted | Pattern, spectrum: Pattern, frame: Shape
) -> tuple[float, int, Shape]:
    grid = fourier.fast_grid(frame)
    cross = fourier.forward(cut, grid)
    multiply_conjugate(cross, spectrum)
    energy = whole_energy(cross.view(np.float32))
    surface = fourier.inverse(cross, (frame[0] - cut.shape[0] + 1, frame[1] - cut.shape[1] + 1))
    y, x = divmod(int(surface.argmax()), surface.shape[1])
    z = float(surface[y, x]) / math.sqrt(max(energy, 1.0) / (grid[0] * grid[1]))
    return z, surface.size, (y, x)
