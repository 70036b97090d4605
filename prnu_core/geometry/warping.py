"""Carry noise between a picture and the sensor, by a placement."""

import math

import numpy as np

from prnu_core.geometry.alignment import placed
from prnu_core.geometry.cache import Reduced
from prnu_core.geometry.placement import Placement
from prnu_core.noise.periodic import JPEG_GRID, remove_period
from prnu_core.numerics.arrays import Plane, Vector, Weighted
from prnu_core.numerics.interpolation import sample_radially
from prnu_core.numerics.resampling import Axis, resample
from prnu_core.numerics.shapes import Area, Shape

_BEYOND_CORNERS = 1.15  # in half diagonals, for the margins around a picture


def pattern_under(level: Reduced, placement: Placement, area: Area) -> Plane:
    """The pattern that this area of the upright picture shows."""
    wider = area.grown(_bend_margin(placement))
    axes = (
        Axis((corner + start * pitch) / level.pitch, pitch / level.pitch, count)
        for corner, pitch, start, count in zip(
            placement.corner, placement.pitch, wider[:2], wider.shape, strict=True
        )
    )
    straight = resample(level.pattern, *axes)
    if not any(placement.bend):
        return straight
    centre, bent = np.array(placement.shape) / 2, np.empty(area.shape, np.float32)
    sample_radially(straight, centre - wider[:2], _factors(placement), bent, centre - area[:2])
    return bent


def onto_sensor(upright: Weighted, placement: Placement, frame: Shape) -> Weighted:
    """The residual in its place on the frame, with zeros around it."""
    if placement.is_plain_cut:
        return placed(upright, frame, placement.transform.shift)
    noise = upright.astype(np.float32)
    remove_period(noise, JPEG_GRID)  # once rescaled, the picture's own grid could not be removed
    margin = _bend_margin(placement)
    if margin:
        noise = _straightened(noise, placement, margin)
    axes = (
        Axis(margin - corner / pitch, 1 / pitch, count)
        for corner, pitch, count in zip(placement.corner, placement.pitch, frame, strict=True)
    )
    canvas = resample(noise, *axes)
    return np.rint(canvas, out=canvas).astype(np.int16)


def _straightened(noise: Plane, placement: Placement, margin: int) -> Plane:
    factors = _factors(placement)
    radii = np.arange(factors.size) + 1e-6
    inverse = np.interp(radii, radii * factors, 1 / factors)
    centre = np.array(noise.shape) / 2
    straight = np.empty((len(noise) + 2 * margin, noise.shape[1] + 2 * margin), np.float32)
    sample_radially(noise, centre, inverse, straight, centre + margin)
    return straight


def _factors(placement: Placement) -> Vector:
    """1 + a u² + b u⁴, for each whole radius in the picture's pixels."""
    half_diagonal, (a, b) = math.hypot(*placement.shape) / 2, placement.bend
    squares = (np.arange(_BEYOND_CORNERS * half_diagonal) / half_diagonal) ** 2
    factors: Vector = 1 + a * squares + b * squares**2
    return factors


def _bend_margin(placement: Placement) -> int:
    if not any(placement.bend):
        return 0
    return math.ceil(sum(map(abs, placement.bend)) * max(placement.shape) / 2) + 3
