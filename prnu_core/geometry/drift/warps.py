"""Add up the blocks' correlations along each of a family of affine warps.

A phone aligns its exposures by moving the whole frame: it shifts it, turns it and scales it, by up
to about 0.3%. A warp's gradients are in pixels of drift over half the frame's long side.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.exponentials import log_sum_exp
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    every,
    get,
    if_less,
    lane_numbers,
    load,
    put,
    scratch_plane,
    store,
)

_STEP = 1.5  # between gradients; a peak is about two pixels wide
_SKEW_ODDS = 0.25  # of each skewed warp, against the one that only turns and scales
_AT_ONCE = 4  # gradients, for which a row of blocks is read while it is in the processor's cache
_ROWS = 6  # that `_sum_windows` takes at once
_USUAL_DRIFT = 1.5  # pixels; the scale of the priors, whose tails fall with the cube of it


@dataclass(frozen=True, eq=False)
class Warps:
    across: Vector
    """The distinct gradients along a row, each as (down, across)."""
    which: NDArray[np.intp]
    """Each warp's index into `across`, in rising order."""
    down: Vector
    """Each warp's gradient along a column."""
    log_prior: Vector
    """For each warp. The first is no warp at all."""

    @cached_property
    def steepest(self) -> float:
        return float(max(np.abs(self.across).max(), np.abs(self.down).max()))

    def drift(self, warp: int, y: Vector, x: Vector) -> Vector:
        """As (down, across) at each place, given in half long sides from the centre."""
        along_row = np.multiply.outer(x, self.across[self.which[warp]])
        drift: Vector = np.rint(along_row) + np.rint(np.multiply.outer(y, self.down[warp]))
        return drift


def warps_up_to(gradient: float, *, skewed: bool, step: float = _STEP) -> Warps:
    """Turns and scalings. `skewed` adds what a rolling shutter does to each."""
    return _warps(int(gradient / step), step, skewed)


@cache
def _warps(count: int, step: float, skewed: bool) -> Warps:
    steps = [step * n for n in sorted(range(-count, count + 1), key=abs)]
    across = list(itertools.product(steps, repeat=2))
    skews = list(itertools.product((0.0, -step, step) if skewed else (0.0,), repeat=2))
    which, down, odds = [], [], []
    for index, (turn, scale) in enumerate(across):
        for stretch, shear in skews:
            which.append(index)
            down.append((scale + stretch, shear - turn))
            odds.append(_odds(turn**2 + scale**2) * (_SKEW_ODDS if stretch or shear else 1))
    prior = np.array(odds)
    prior[0] = prior.sum() / 2  # most photos are not warped at all
    return Warps(np.array(across), np.array(which), np.array(down), np.log(prior / prior.sum()))


@cache
def shift_log_prior(reach: int) -> Vector:
    """For the shifts from −reach to reach, down and across."""
    squares = np.arange(-reach, reach + 1.0) ** 2
    odds = _odds(np.add.outer(squares, squares))
    log_prior: Vector = np.log(odds / odds.sum())
    return log_prior


def _odds(squared_drift: Vector | float) -> Vector:
    return np.asarray((1 + squared_drift / _USUAL_DRIFT**2) ** -1.5)


class WarpSums:
    """Σ over the blocks of S(block, shift + the warp's drift there), for each warp and shift.

    A drift beyond the blocks' reach adds nothing, which only lowers the sum's variance.
    """

    def __init__(self, warps: Warps, reach: int) -> None:
        self.warps = warps
        self.sums: Plane = np.zeros((len(warps.down), 2 * reach + 1, 2 * reach + 1), np.float32)
        self.variance = 0.0

    def add(self, products: Plane, variance: float, y: Vector, x: Vector) -> None:
        """Rows of blocks, whose centres lie at `y` and `x`, in half long sides from the centre."""
        warps = self.warps
        margin = int(warps.steepest * max(*np.abs(y), *np.abs(x))) + 1
        _add(products, y, x, warps.across, warps.which, warps.down, margin, self.sums)
        self.variance += variance

    def log_mean(self, strength: float) -> float:
        """ln of the mean of exp(strength · z), with each warp and shift as likely as any other."""
        factor = strength / math.sqrt(self.variance or 1)
        return log_sum_exp(self.sums.reshape(1, -1), factor) - math.log(self.sums.size)

    def log_prior(self) -> Plane:
        return _joint_log_prior(self.warps, self.sums.shape[-1] // 2)


@lru_cache(maxsize=8)
def _joint_log_prior(warps: Warps, reach: int) -> Plane:
    by_shift = shift_log_prior(reach).astype(np.float32)
    return np.add.outer(warps.log_prior.astype(np.float32), by_shift)


@kernel
def _add(
    products: Plane,
    y: Vector,
    x: Vector,
    across: Vector,
    which: NDArray[np.intp],
    down: Vector,
    margin: int,
    sums: Plane,
) -> None:
    """Along each row first, which serves all the warps that have the same gradient there."""
    span = products.shape[-1]
    side, width = span + 2 * margin, -(-(span + 2 * margin) // LANES) * LANES
    # Surfaces one below the other, each with zeros around it.
    blocks = scratch_plane(y.size * x.size * side + _ROWS, width)
    rows = scratch_plane(_AT_ONCE * y.size * side + _ROWS, width)
    blocks_in_line, rows_in_line = blocks.reshape(1, -1), rows.reshape(1, -1)
    total = scratch_plane(span + _ROWS, span)
    along_row, along_column = np.empty(x.size, np.intp), np.empty(y.size, np.intp)
    for row in range(y.size):
        for column in range(x.size):
            top = (row * x.size + column) * side + margin
            _place(products[row, column], span, blocks, top, margin)
    warp = 0
    for first in range(0, len(across), _AT_ONCE):
        for row in range(y.size):
            for index in range(min(_AT_ONCE, len(across) - first)):
                _find_corners(
                    across[first + index], x, row * x.size, side, width, margin, along_row
                )
                _sum_windows(blocks_in_line, width, along_row, span, total)
                _place(total, span, rows, (index * y.size + row) * side + margin, margin)
        while warp < len(which) and which[warp] < first + _AT_ONCE:
            own = (which[warp] - first) * y.size
            _find_corners(down[warp], y, own, side, width, margin, along_column)
            _sum_windows(rows_in_line, width, along_column, span, total)
            _add_to(sums[warp], total)
            warp += 1


@inner_kernel
def _place(surface: Plane, span: int, padded: Plane, top: int, left: int) -> None:
    for x in range(0, span, LANES):
        for y in range(span):
            cells = if_less(lane_numbers(), span - x, load(surface, y, x), 0)
            store(padded, top + y, left + x, cells)


@inner_kernel
def _add_to(sums: Plane, total: Plane) -> None:
    for x in range(0, len(sums), LANES):
        for y in range(len(sums)):
            store(sums, y, x, load(sums, y, x) + get(total, y, x))


@inner_kernel
def _find_corners(
    gradient: Vector,
    places: Vector,
    first: int,
    side: int,
    width: int,
    margin: int,
    corners: NDArray[np.intp],
) -> None:
    for n in range(places.size):
        top = (first + n) * side + margin + int(np.rint(gradient[0] * places[n]))
        corners[n] = top * width + margin + int(np.rint(gradient[1] * places[n]))


@inner_kernel
def _sum_windows(
    in_line: Plane, width: int, corners: NDArray[np.intp], span: int, total: Plane
) -> None:
    """Several rows at a time, to keep the processor's adders busy."""
    for y in range(0, span, _ROWS):
        for x in range(0, span, LANES):
            a = b = c = d = e = f = every(0)
            for n in range(len(corners)):
                at = corners[n] + y * width + x
                a, b = a + get(in_line, 0, at), b + get(in_line, 0, at + width)
                c, d = c + get(in_line, 0, at + 2 * width), d + get(in_line, 0, at + 3 * width)
                e, f = e + get(in_line, 0, at + 4 * width), f + get(in_line, 0, at + 5 * width)
            put(total, y, x, a)
            put(total, y + 1, x, b)
            put(total, y + 2, x, c)
            put(total, y + 3, x, d)
            put(total, y + 4, x, e)
            put(total, y + 5, x, f)
