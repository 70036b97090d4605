"""A fingerprint as it would lie in a picture's file, cut and scaled only where it is asked for."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import area_in_picture, area_on_sensor, from_sensor, placed
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.placement import Placement
from prnu_core.geometry.transforms import Transform
from prnu_core.geometry.warping import pattern_under
from prnu_core.noise.periodic import JPEG_GRID, remove_period
from prnu_core.numerics.arrays import Pattern
from prnu_core.numerics.quantising import in_steps
from prnu_core.numerics.shapes import Area, Shape, turned

Form = TypeVar("Form")

_LEAST_REDUCTION = 1.25  # from a smaller copy, which has lost a little of its finest detail

Fit = Transform | Placement
"""How a picture lies on the sensor: as its whole frame, or in any other way."""


class Overlay:
    def __init__(
        self, fingerprint: Fingerprint, shape: Shape, fit: Fit, cache: PatternCache
    ) -> None:
        self._fingerprint, self._shape, self._cache = fingerprint, shape, cache
        self._placement = (
            fit if isinstance(fit, Placement) else _whole(fit, shape, fingerprint.shape)
        )
        self._turn = Transform(mirrored=fit.mirrored, rotation=fit.rotation)

    @property
    def covered(self) -> Area:
        """The part of the picture that the fingerprint lies over."""
        placement, frame = self._placement, self._fingerprint.shape
        corner = (
            round(-at / pitch) for at, pitch in zip(placement.corner, placement.pitch, strict=True)
        )
        sides = (round(side / pitch) for side, pitch in zip(frame, placement.pitch, strict=True))
        upright = Area(*corner, *sides).within(placement.shape) or Area(0, 0, 0, 0)
        return area_in_picture(upright, placement.shape, self._turn)

    def prepared(
        self, kind: str, area: Area, margin: int, prepare: Callable[[Pattern], Form]
    ) -> Form:
        """`prepare` of this area and its margin, which is remembered by `kind`."""
        form = (kind, self._placement, area)
        return self._cache.get(
            self._fingerprint, form, lambda: prepare(self.cut(area.grown(margin)))
        )

    def cut(self, area: Area) -> Pattern:
        """Zero where the area lies beyond the sensor."""
        upright = area_on_sensor(area, self._shape, self._turn)
        if self._placement.is_plain_cut:
            y, x = map(round, self._placement.corner)
            shift = (-x - upright.left, -y - upright.top)
            part = placed(self._fingerprint.pattern, upright.shape, shift)
        else:
            part = self._scaled(upright)
        return np.ascontiguousarray(from_sensor(part, self._turn))

    def _scaled(self, area: Area) -> Pattern:
        pitch = self._placement.pitch[1]
        level = self._cache.reduced(self._fingerprint, pitch / _LEAST_REDUCTION)
        part = pattern_under(level, self._placement, area)
        remove_period(part, JPEG_GRID)  # the copy's own grid; this zeroes the mean too
        # One step for all areas, so that the fingerprint stays strongest where it is best known.
        return in_steps(part, min(level.pitch / pitch, 1.0))


def _whole(transform: Transform, picture: Shape, frame: Shape) -> Placement:
    upright = turned(picture, transform.rotation)
    pitch = (1.0, 1.0) if transform.scale == 1 else (frame[0] / upright[0], frame[1] / upright[1])
    return Placement.at(upright, transform.shift[::-1], pitch, transform)
