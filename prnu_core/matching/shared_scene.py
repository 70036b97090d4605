"""Does a reference show a picture's scene, in the same place on the sensor?"""

import numpy as np

from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.placement import Placement
from prnu_core.noise.scenes import is_among
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.numerics.shapes import Shape


def is_references_scene(
    outline: Pattern, placement: Placement, frame: Shape, scenes: Pattern | None
) -> bool:
    """`outline` is that of a picture which lies so on the sensor's `frame`."""
    if scenes is None:
        return False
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
