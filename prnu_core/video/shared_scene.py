"""Notice a still scene that a clip shares with the references: it correlates as a sensor does."""

from collections.abc import Sequence

import numpy as np
import scipy.ndimage

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.placement import Placement
from prnu_core.matching.pce import sampled_pce
from prnu_core.noise.scenes import show_one_scene
from prnu_core.numerics.arrays import Luma, Pattern, Weighted
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.video.samples import Sample
from prnu_core.video.stacks import signed_root

_LEAST_SMOOTH_SHARE = 0.4  # of the z that the smoothest quarter should have


def of_references_scenes(
    samples: Sequence[Sample], mode: Placement, fingerprint: Fingerprint
) -> list[bool]:
    """For each sample, whether a reference shows its scene in the same place on the sensor."""
    scenes = fingerprint.scenes
    if scenes is None:
        return [False] * len(samples)

    def on_sensor(outline: Pattern) -> Pattern:
        upright = to_sensor(outline, mode.transform)
        axes = []
        for axis, cells in enumerate(scenes.shape[1:]):
            own_cell = mode.shape[axis] * mode.pitch[axis] / upright.shape[axis]
            pitch = fingerprint.shape[axis] / cells / own_cell
            axes.append(Axis(-mode.corner[axis] / own_cell, pitch, cells))
        return np.rint(resample(upright, *axes)).clip(-1, 1).astype(np.int8)

    covered = on_sensor(np.ones_like(samples[0].outline))
    outlines = (on_sensor(each.outline) for each in samples)
    return [any(show_one_scene(own, scene, covered) for scene in scenes) for own in outlines]


def lies_on_edges(residual: Weighted, pattern: Pattern, luma: Luma) -> bool:
    """For a fingerprint with no scenes. A sensor shows in the smooth parts too."""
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
