"""Find a cut from the frame: every possible shift at once, by FFT."""

import math
from dataclasses import replace

import numpy as np

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.placement import Placement, Search
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform, crop_frames
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Weighted
from prnu_core.numerics.packed import multiply_conjugate
from prnu_core.numerics.shapes import Shape, turned

_SLACK = 16  # pixels by which the frame may stick out on one side of a larger picture


def search_crops(photo: QuestionedPhoto, fingerprint: Fingerprint, cache: PatternCache) -> Search:
    """Try the eight rotations and mirror images, at each shift that keeps the picture inside."""
    searched = 0
    best: tuple[float, Transform, Shape, Shape] | None = None
    for rotation in (0, 90, 180, 270):
        for frame in crop_frames(turned(photo.shape, rotation), fingerprint.shape):
            for mirrored in (False, True):
                transform = Transform(mirrored=mirrored, rotation=rotation)
                cut, _ = _inner(photo.upright(transform), frame)
                z, corner = _best_shift(cut, cache.spectrum(fingerprint, frame), frame)
                searched += (frame[0] - cut.shape[0] + 1) * (frame[1] - cut.shape[1] + 1)
                if best is None or z > best[0]:
                    best = (z, transform, frame, corner)
    if best is None:
        return Search(None, 0)
    _, transform, frame, (y, x) = best
    cut, (top, left) = _inner(photo.upright(transform), frame)
    canvas = placed(np.ascontiguousarray(cut), frame, (x, y))
    scale = max(frame) / max(fingerprint.shape)
    shift = (round((x - left) / scale), round((y - top) / scale))
    return Search(Placement(canvas, replace(transform, shift=shift, scale=scale)), searched)


def _inner(upright: Weighted, frame: Shape) -> tuple[Weighted, Shape]:
    """A developed RAW overhangs the frame; its middle does not. Also returns the margins."""
    excess = (upright.shape[0] - frame[0], upright.shape[1] - frame[1])
    if max(excess) <= 0:
        return upright, (0, 0)
    top, left = (max(over, 0) + _SLACK for over in excess)
    return upright[top:-top, left:-left], (top, left)


def _best_shift(cut: Weighted, spectrum: Pattern, frame: Shape) -> tuple[float, Shape]:
    grid = fourier.fast_grid(frame)
    cross = fourier.forward(cut, grid)
    energy, _ = multiply_conjugate(cross.view(np.float32), spectrum)
    surface = fourier.inverse(cross, (frame[0] - cut.shape[0] + 1, frame[1] - cut.shape[1] + 1))
    y, x = divmod(int(surface.argmax()), surface.shape[1])
    return float(surface[y, x]) / math.sqrt(max(energy, 1.0) / (grid[0] * grid[1])), (y, x)
