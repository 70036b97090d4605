"""From the blocks' correlations to a map of regions that are large enough to tell."""

import math

import numpy as np

from prnu_core.geometry.drift.search import Drift, best_spot
from prnu_core.matching.regions import Region, RegionMap, Showing
from prnu_core.numerics.arrays import Vector

_WANTED_Z = 5.0  # of an average region
_MOST_POOLED = 4  # blocks along a region's side


def map_regions(drift: Drift) -> RegionMap:
    """A region's products add up in proportion to their variance, so it is expected to have
    z = c √V. The factor c is fitted to the frame, and again without the regions that lack it.
    """
    total = max(float(drift.products.sum()), 1.0)
    block_z = total / math.sqrt(max(drift.variances.sum(), 1.0) * drift.products.size)
    side = min(math.ceil(_WANTED_Z / block_z), _MOST_POOLED)
    products, variances = _pooled(drift.products, side), _pooled(drift.variances, side) + 1
    down, across = (
        np.rint(_pooled(drift.field[:, :, axis] * drift.variances, side) / variances)
        for axis in (0, 1)
    )

    def regions(fitted_to: Vector) -> list[list[Region]]:
        factor = (products * fitted_to).sum() / max((variances * fitted_to).sum(), 1.0)
        values = np.dstack([products / variances**0.5, factor * variances**0.5, down, across])
        return [
            [Region(round(z, 1), round(expected, 1), int(y), int(x)) for z, expected, y, x in row]
            for row in values.tolist()
        ]

    first = regions(np.ones_like(products))
    rows = regions(
        np.array([[each.showing is not Showing.MISSING for each in row] for row in first])
    )
    return RegionMap(tuple(map(tuple, rows)), round(_spot_share(drift), 2))


def _spot_share(drift: Drift) -> float:
    """The best spot's z², over that and the z² of the rest of the frame."""
    product, variance = best_spot(drift.products, drift.variances)
    spot = max(product, 0) ** 2 / (variance + 1)
    rest = max(drift.products.sum() - product, 0) ** 2 / (
        max(drift.variances.sum() - variance, 0) + 1
    )
    return float(spot / (spot + rest or 1))


def _pooled(blocks: Vector, side: int) -> Vector:
    """The blocks summed into regions of about this side, as nearly equal as can be."""
    for axis in (0, 1):
        count = max(round(blocks.shape[axis] / side), 1)
        starts = np.rint(np.arange(count) * blocks.shape[axis] / count).astype(int)
        blocks = np.add.reduceat(blocks, starts, axis)
    return blocks
