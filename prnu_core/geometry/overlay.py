"""A fingerprint as it would lie in a picture's file, cut and scaled only where it is asked for."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import area_on_sensor, from_sensor, placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.transforms import Transform
from prnu_core.noise.periodic import JPEG_GRID, remove_period
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.quantising import in_steps
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.numerics.shapes import Area, Shape, turned

Form = TypeVar("Form")

_LEAST_REDUCTION = 1.25  # from a smaller copy, which has lost a little of its finest detail


class Overlay:
    def __init__(
        self, fingerprint: Fingerprint, shape: Shape, transform: Transform, cache: PatternCache
    ) -> None:
        self._fingerprint, self._shape, self._transform = fingerprint, shape, transform
        self._cache = cache

    def prepared(
        self, kind: str, area: Area, margin: int, prepare: Callable[[Pattern], Form]
    ) -> Form:
        """`prepare` of this area and its margin, which is remembered by `kind`."""
        form = (kind, self._shape, self._transform, area)
        return self._cache.get(
            self._fingerprint, form, lambda: prepare(self.cut(area.grown(margin)))
        )

    def cut(self, area: Area) -> Pattern:
        """Zero where the area lies beyond the sensor."""
        transform, pattern = self._transform, self._fingerprint.pattern
        upright = area_on_sensor(area, self._shape, transform)
        if transform.scale == 1:
            x, y = transform.shift
            part = placed(pattern, upright.shape, (-x - upright.left, -y - upright.top))
        else:
            part = self._scaled(upright)
        return np.ascontiguousarray(from_sensor(part, transform))

    def _scaled(self, area: Area) -> Pattern:
        rows, columns = turned(self._shape, self._transform.rotation)
        down, across = self._fingerprint.shape[0] / rows, self._fingerprint.shape[1] / columns
        level = self._cache.reduced(self._fingerprint, across / _LEAST_REDUCTION)
        down, across = down / level.pitch, across / level.pitch
        part = resample(
            level.pattern,
            Axis(area.top * down, down, area.rows),
            Axis(area.left * across, across, area.columns),
        )
        remove_period(part, JPEG_GRID)  # the copy's own grid; this zeroes the mean too
        # One step for all areas, so that the fingerprint stays strongest where it is best known.
        return in_steps(part, min(1 / across, 1.0))
