"""Could a score come from a still scene that a reference shows too?"""

from collections.abc import Sequence

import numpy as np
import scipy.ndimage

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.placement import Placement
from prnu_core.matching.pce import sampled_pce
from prnu_core.matching.thresholds import signed_root
from prnu_core.noise.scenes import DRIFT_REACH, is_among, shows_any
from prnu_core.numerics.arrays import Luma, Pattern, Weighted
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.numerics.shapes import Shape

_LEAST_SMOOTH_SHARE = 0.4  # of the z that the smoothest quarter should have


def shows_references_scene(
    outline: Pattern,
    fingerprint: Fingerprint,
    placement: Placement | None,
    except_references: Sequence[int] = (),
) -> bool:
    """`outline` is that of a photo or a clip's frame. With no `placement` it is the whole frame."""
    if fingerprint.scenes is None:
        return False
    scenes = np.delete(fingerprint.scenes, list(except_references), axis=0)
    if placement:
        return _is_among_as_placed(outline, placement, fingerprint.shape, scenes)
    return shows_any(outline, scenes, DRIFT_REACH)


def _is_among_as_placed(
    outline: Pattern, placement: Placement, frame: Shape, scenes: Pattern
) -> bool:
    upright = to_sensor(outline, placement.transform)
    axes = []
    for axis, cells in enumerate(scenes.shape[1:]):
        own_cell = placement.shape[axis] * placement.pitch[axis] / upright.shape[axis]
        pitch = frame[axis] / cells / own_cell
        axes.append(Axis(-placement.corner[axis] / own_cell, pitch, cells))
    own, covered = (
        np.rint(resample(each, *axes)).clip(-1, 1).astype(np.int8)
        for each in (upright, np.ones_like(upright))
    )
    return is_among(own, scenes * covered)


def lies_on_edges(residual: Weighted, pattern: Pattern, luma: Luma) -> bool:
    """For a fingerprint that has no outlines. Unlike a scene, a sensor shows in smooth parts."""
    picture = luma.astype(np.float32)
    detail = np.abs(picture - scipy.ndimage.uniform_filter(picture, 9))
    busy = scipy.ndimage.maximum_filter(scipy.ndimage.uniform_filter(detail, 9), 17)
    variance = np.square(residual * pattern.astype(np.float32))
    order = np.argsort(busy[::4, ::4], axis=None)
    shares = np.cumsum(variance[::4, ::4].ravel()[order], dtype=np.float64)
    limit = busy[::4, ::4].ravel()[order[np.searchsorted(shares, shares[-1] / 4)]]
    whole, smooth = (
        signed_root(sampled_pce(each, pattern)) for each in (residual, residual * (busy <= limit))
    )
    return bool(smooth < _LEAST_SMOOTH_SHARE * whole / 2)
