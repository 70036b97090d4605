"""Find a centred digital zoom: every factor on a central window, then the best few in full."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.placement import Placement, Search
from prnu_core.geometry.questioned import QuestionedPhoto
from prnu_core.geometry.transforms import Transform, scaled_frame, whole_frame_transforms
from prnu_core.limits import MAX_ZOOM
from prnu_core.numerics.arrays import Pattern, Vector, Weighted, robust_sigma
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.shapes import turned
from prnu_core.numerics.sums import dot

_REACH = 720  # from the centre to the edge of the window, in the sensor's pixels
_DRIFT = 0.8  # pixels by which the window's edge moves from one factor to the next
_FINALISTS = 3  # the window is noisy, so the true factor is not always its best
_PROMISING = 3.5  # standard deviations on the window
_FINE_STEPS = np.linspace(-1, 1, 9)
_OFFSETS = list(itertools.product((0.0, -0.5, 0.5), repeat=2))
# Each is its own inverse, so the pattern can be flipped in place of the picture.
_FLIPS = [Transform(mirrored=m, rotation=r) for m in (False, True) for r in (0, 180)]


@dataclass(frozen=True)
class _Zoom:
    factor: float
    offset: tuple[float, float] = (0.0, 0.0)
    """Of the cut's centre from the frame's: a cut of odd size lies half a pixel off."""

    def axis(self, axis: int, size: int, reach: int) -> tuple[int, Vector]:
        """The first sensor pixel that the picture covers, and where the covered ones lie in it."""
        first = math.ceil(size / 2 - min(reach, size / self.factor / 2 - 1))
        centres = np.arange(first, size - first) + 0.5
        return first, (centres - size / 2 - self.offset[axis]) * self.factor + size / 2


def search_zoom(photo: QuestionedPhoto, fingerprint: Fingerprint, cache: PatternCache) -> Search:
    fits = whole_frame_transforms(photo.shape, fingerprint.shape)
    searched = 0
    finalists: list[tuple[float, Transform, _Zoom]] = []
    for base in (fit for fit in fits if fit.rotation < 180):
        upright = turned(photo.shape, base.rotation)
        frame = scaled_frame(photo.shape, fingerprint.shape, base)
        if frame != upright:
            continue
        pattern = cache.scaled(fingerprint, frame)
        step = _DRIFT / min(_REACH, max(pattern.shape) / 2)
        factors = np.exp(np.arange(step, math.log(MAX_ZOOM) + step, step))
        searched += factors.size * len(_FLIPS) * _FINE_STEPS.size * len(_OFFSETS)
        for index, flip in _promising(photo.upright(base), pattern, factors):
            transform = replace(
                base, mirrored=flip.mirrored, rotation=base.rotation + flip.rotation
            )
            score, zoom = _refine(photo.upright(transform), pattern, float(factors[index]), step)
            finalists.append((score, transform, zoom))
    if not finalists:
        return Search(None, searched)
    _, transform, zoom = max(finalists, key=lambda finalist: finalist[0])
    x, y = (round(side * (1 - 1 / zoom.factor) / 2) for side in fingerprint.shape[::-1])
    found = replace(transform, shift=(x, y), scale=transform.scale * zoom.factor)
    return Search(Placement(_unzoom(photo.upright(transform), zoom), found), searched)


def _promising(
    residual: Weighted, pattern: Pattern, factors: Vector
) -> list[tuple[int, Transform]]:
    flipped = np.stack([to_sensor(pattern, flip) for flip in _FLIPS])
    scores = np.array([_scores(residual, flipped, _Zoom(factor), _REACH) for factor in factors])
    noise = robust_sigma(scores)
    ranked = np.argsort(-scores, axis=None)[:_FINALISTS]
    places = [divmod(int(place), len(_FLIPS)) for place in ranked]
    return [(i, _FLIPS[flip]) for i, flip in places if scores[i, flip] > _PROMISING * noise]


def _refine(
    residual: Weighted, pattern: Pattern, factor: float, step: float
) -> tuple[float, _Zoom]:
    def scored(zoom: _Zoom) -> tuple[float, _Zoom]:
        return float(_scores(residual, pattern[np.newaxis], zoom, max(pattern.shape))[0]), zoom

    def best(zooms: list[_Zoom]) -> tuple[float, _Zoom]:
        return max(map(scored, zooms), key=lambda pair: pair[0])

    _, zoom = best([_Zoom(max(factor * math.exp(step * part), 1.0)) for part in _FINE_STEPS])
    return best([_Zoom(zoom.factor, (y, x)) for y, x in _OFFSETS])


def _scores(residual: Weighted, patterns: Pattern, zoom: _Zoom, reach: int) -> Vector:
    top, rows = zoom.axis(0, residual.shape[0], reach)
    left, columns = zoom.axis(1, residual.shape[1], reach)
    return _sample(residual, rows.astype(np.uint32), columns.astype(np.uint32), patterns, top, left)


def _unzoom(residual: Weighted, zoom: _Zoom) -> Weighted:
    top, rows = zoom.axis(0, residual.shape[0], max(residual.shape))
    left, columns = zoom.axis(1, residual.shape[1], max(residual.shape))
    half = zoom.factor / 2
    box = (columns[0] - half, rows[0] - half, columns[-1] + half, rows[-1] + half)
    image = Image.fromarray(residual.astype(np.float32))
    cut = image.resize((columns.size, rows.size), Image.Resampling.LANCZOS, box)
    canvas = np.zeros_like(residual)
    canvas[top : top + rows.size, left : left + columns.size] = np.rint(np.asarray(cut))
    return canvas


@kernel
def _sample(
    residual: Weighted,
    rows: NDArray[np.uint32],
    columns: NDArray[np.uint32],
    patterns: Pattern,
    top: int,
    left: int,
) -> Vector:
    """Correlate each pattern, from (top, left), with the residual's pixels at rows × columns."""
    products = np.zeros(len(patterns))
    line = np.empty(columns.size, np.float32)
    energy = 1.0
    for y in range(rows.size):
        source = residual[rows[y]]
        for x in range(line.size):
            line[x] = source[columns[x]]
        energy += dot(line, line)
        for index in range(len(patterns)):
            products[index] += dot(line, patterns[index, top + y, left : left + line.size])
    return products / math.sqrt(energy)
