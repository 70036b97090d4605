"""Correlate in square tiles. Neighbouring pixels are correlated, and tiles' sums hardly are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Pattern, Vector, Weighted
from prnu_core.numerics.jit import kernel

TILE = 32
"""The side of a tile, and the height of a band: two rows of a JPEG's largest blocks."""


def as_tiles(plane: NDArray[Any]) -> NDArray[Any]:
    """Reorder the whole tiles of `plane` as (band, tile, pixel), so that each is contiguous."""
    bands, columns = plane.shape[0] // TILE, plane.shape[1] // TILE
    whole = np.ascontiguousarray(plane[: bands * TILE, : columns * TILE])
    # Moving each tile's row as one item is several times faster than moving its pixels.
    runs = whole.view(f"V{TILE * plane.itemsize}").reshape(bands, TILE, columns)
    return runs.transpose(0, 2, 1).copy().view(plane.dtype).reshape(bands, columns, TILE * TILE)


@kernel
def correlate_tiles(residual: Weighted | Pattern, pattern: Pattern) -> tuple[float, float, int]:
    """The sum of the tiles' dot products, the sum of their squares, and how many are not 0."""
    total = squares = 0.0
    live = 0
    for tile in range(residual.shape[0]):
        ours, theirs = residual[tile], pattern[tile]
        product = np.int32(0)
        for pixel in range(ours.size):
            product = np.int32(product + np.int32(ours[pixel]) * np.int32(theirs[pixel]))
        total += float(product)
        squares += float(product) ** 2
        live += 1 if product else 0
    return total, squares, live


@kernel
def tile_products(residual: Weighted | Pattern, pattern: Pattern) -> Vector:
    """The dot product of each pair of tiles, from `as_tiles` with one tile in a row."""
    products = np.empty(residual.shape[0])
    for tile in range(residual.shape[0]):
        ours, theirs = residual[tile], pattern[tile]
        product = np.int32(0)
        for pixel in range(ours.size):
            product = np.int32(product + np.int32(ours[pixel]) * np.int32(theirs[pixel]))
        products[tile] = product
    return products


@kernel
def tile_sums(residual: Weighted | Pattern, pattern: Pattern) -> Vector:
    """Σ rp, Σ r² and Σ p² in each whole tile of two planes, as [which, row, column]."""
    sums = np.zeros((3, residual.shape[0] // TILE, residual.shape[1] // TILE))
    band = np.empty((3, sums.shape[2] * TILE), np.float32)
    products, ours, theirs = band[0], band[1], band[2]
    for row in range(sums.shape[1]):
        band[:] = 0
        for y in range(row * TILE, (row + 1) * TILE):
            first, second = residual[y], pattern[y]
            for x in range(products.size):
                r, p = np.float32(first[x]), np.float32(second[x])
                products[x] += r * p
                ours[x] += r * r
                theirs[x] += p * p
        for which in range(3):
            for x in range(products.size):
                sums[which, row, x // TILE] += band[which, x]
    return sums
