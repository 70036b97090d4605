"""Add a clip's frames up on one grid: as they are, or each moved to where it fits best.

Frames are not independent, so none of their scores are ever added. Their noise is, and the sum is
tested as one picture, whose chance is measured at its own other shifts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import from_sensor, to_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.geometry.placement import Geometry, Placement
from prnu_core.matching.pce import sampled_pce
from prnu_core.matching.thresholds import search_penalty
from prnu_core.numerics.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.numerics.quantising import as_residual
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.numerics.shapes import Area, turned
from prnu_core.video.modes import Variants, correlate
from prnu_core.video.record import Moment
from prnu_core.video.samples import Sample

_FINENESS = 2  # places for each pixel of a frame's shift
_PATIENCE = 3  # frames in a row that add nothing; a clear one may only repeat one that was taken


@dataclass(frozen=True)
class Stack:
    residual: Weighted
    """In the clip's own rotation."""
    geometry: Geometry
    pce: float
    """A quick estimate, to choose between stacks."""
    times: tuple[float, ...]
    moments: tuple[Moment, ...] = ()
    """Of all the samples, if each was moved."""
    is_shifted: bool = False
    """Whether a frame of the sum lay off the mode."""

    @property
    def merit(self) -> float:
        return self.pce - search_penalty(self.geometry.searched)


def summed(samples: Sequence[Sample]) -> Plane:
    total = np.zeros(samples[0].residual.shape, np.float32)
    for each in samples:
        total += each.residual
    return total


def pattern_in(mode: Placement, fingerprint: Fingerprint, cache: PatternCache) -> Pattern:
    shape = turned(mode.shape, mode.rotation)
    return Overlay(fingerprint, shape, mode, cache).cut(Area(0, 0, *shape))


def stack_moved(
    samples: Sequence[Sample],
    variants: Variants,
    modes_tried: int,
    fingerprint: Fingerprint,
    cache: PatternCache,
) -> Stack:
    """The clearest frames first, for as long as each adds more than its search costs.

    The alignments are all the sets of that many frames, times all the places open to each frame.
    """
    fits = [_best_place(correlate(each.residual, variants, fingerprint, cache)) for each in samples]
    moments = tuple(
        Moment(each.frame.time, round(z, 1), *shift)
        for each, (z, _, shift) in zip(samples, fits, strict=True)
    )
    places = len(variants) * (_FINENESS * (2 * variants.reach + 1)) ** 2
    by_chance = search_penalty(len(samples) * places)
    pattern = pattern_in(variants.mode, fingerprint, cache)
    total = np.zeros(samples[0].residual.shape, np.float32)
    best: Stack | None = None
    idle = 0
    for index in sorted(range(len(samples)), key=lambda each: -fits[each][0]):
        _, warp, shift = fits[index]
        more = total + _moved(samples[index].residual, variants.mode, shift, variants.warps[warp])
        times = (*(best.times if best else ()), samples[index].frame.time)
        # Twice for each frame, so that all the lengths together stay within the allowance.
        alignments = math.comb(len(samples), len(times)) * (2 * places) ** len(times)
        geometry = Geometry(variants.mode, modes_tried * alignments)
        residual = as_residual(more)
        is_shifted = any(shift) or bool(best and best.is_shifted)
        pce = sampled_pce(residual, pattern)
        stack = Stack(residual, geometry, pce, times, moments, is_shifted)
        if best is None or stack.merit > best.merit:
            best, total, idle = stack, more, 0
        elif (idle := idle + 1) >= _PATIENCE and fits[index][0] ** 2 < by_chance:
            break
    assert best is not None
    return best


def _best_place(z: Plane) -> tuple[float, int, tuple[float, float]]:
    """The z, the warp, and the shift to half a pixel."""
    warp, shifts = int(z.max(axis=(1, 2)).argmax()), np.arange(z.shape[1])
    fine = np.sinc(np.subtract.outer(np.arange(_FINENESS * shifts[-1] + 1) / _FINENESS, shifts))
    surface = fine @ z[warp] @ fine.T
    down, across = (
        each / _FINENESS - len(shifts) // 2 for each in divmod(int(surface.argmax()), len(surface))
    )
    return float(surface.max()), warp, (down, across)


def _moved(
    residual: Weighted, mode: Placement, shift: tuple[float, float], warp: tuple[float, float]
) -> Plane:
    upright = to_sensor(residual, mode.transform)
    if any(warp):
        scaling, angle = warp
        back = np.linalg.inv([[1 + scaling, angle], [-angle, 1 + scaling]])
        centre = (np.array(upright.shape) - 1) / 2
        offset = centre - back @ (centre + shift)
        moved: Plane = scipy.ndimage.affine_transform(upright.astype(np.float32), back, offset)
    else:
        moved = resample(
            upright, *(Axis(-by, 1, n) for by, n in zip(shift, shape_of(upright), strict=True))
        )
    return from_sensor(moved, mode.transform)
