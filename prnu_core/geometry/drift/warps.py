"""Add up the blocks' correlations along each of a family of affine warps.

A phone aligns its exposures by moving the whole frame: it shifts it, turns it and scales it, by up
to about 0.3%. A warp's gradients are in pixels of drift over half the frame's long side.
"""

import itertools
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.jit import kernel

_STEP = 1.5  # between gradients; a peak is about two pixels wide
_SKEW_ODDS = 0.25  # of each skewed warp, against the one that only turns and scales
_USUAL_DRIFT = 1.5  # pixels; the scale of the priors, whose tails fall with the cube of it


@dataclass(frozen=True, eq=False)
class Warps:
    across: Vector
    """The distinct gradients along a row, each as (down, across)."""
    which: NDArray[np.intp]
    """Each warp's index into `across`."""
    down: Vector
    """Each warp's gradient along a column."""
    log_prior: Vector
    """For each warp. The first is no warp at all."""

    def drift(self, warp: int, y: Vector, x: Vector) -> Vector:
        """As (down, across) at each place, given in half long sides from the centre."""
        along_row = np.multiply.outer(x, self.across[self.which[warp]])
        drift: Vector = np.rint(along_row) + np.rint(np.multiply.outer(y, self.down[warp]))
        return drift


def warps_up_to(gradient: float, *, skewed: bool) -> Warps:
    """Turns and scalings. `skewed` adds what a rolling shutter does to each."""
    return _warps(int(gradient / _STEP), skewed)


@cache
def _warps(count: int, skewed: bool) -> Warps:
    steps = [_STEP * step for step in sorted(range(-count, count + 1), key=abs)]
    across = list(itertools.product(steps, repeat=2))
    skews = list(itertools.product((0.0, -_STEP, _STEP) if skewed else (0.0,), repeat=2))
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
    log_odds = np.log(_odds(np.add.outer(squares, squares)))
    log_prior: Vector = log_odds - logsumexp(log_odds)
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

    def add_row(self, products: Plane, variance: float, y: float, x: Vector) -> None:
        """A row of blocks, whose centres lie at `y` and `x`, in half long sides from the centre."""
        warps = self.warps
        _add_row(products, y, x, warps.across, warps.which, warps.down, self.sums)
        self.variance += variance

    def z(self) -> Plane:
        return self.sums * np.float32((self.variance or 1) ** -0.5)

    def log_prior(self) -> Plane:
        return _joint_log_prior(self.warps, self.sums.shape[-1] // 2)


@lru_cache(maxsize=8)
def _joint_log_prior(warps: Warps, reach: int) -> Plane:
    by_shift = shift_log_prior(reach).astype(np.float32)
    return np.add.outer(warps.log_prior.astype(np.float32), by_shift)


@kernel
def _add_row(
    products: Plane,
    y: float,
    x: Vector,
    across: Vector,
    which: NDArray[np.intp],
    down: Vector,
    sums: Plane,
) -> None:
    rows = np.zeros((len(across), products.shape[1], products.shape[2]), np.float32)
    for index in range(len(across)):
        for column in range(len(products)):
            _add_shifted(products[column], across[index], x[column], rows[index])
    for warp in range(len(down)):
        _add_shifted(rows[which[warp]], down[warp], y, sums[warp])


@kernel
def _add_shifted(source: Plane, gradient: Vector, place: float, total: Plane) -> None:
    span = len(source)
    down, across = int(np.rint(gradient[0] * place)), int(np.rint(gradient[1] * place))
    first, last = max(-across, 0), min(span - across, span)
    for y in range(max(-down, 0), min(span - down, span)):
        ours, theirs = total[y, first:last], source[y + down, first + across : last + across]
        for x in range(ours.size):
            ours[x] += theirs[x]
