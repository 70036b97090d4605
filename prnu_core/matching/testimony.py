"""What each part of a fingerprint says of one picture, and what their own agreement predicts.

If the references share only the sensor's pattern, the z of two of them is the product of two
strengths, and so is the z of one of them against a picture.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prnu_core.numerics.arrays import Vector, Weighted
from prnu_core.numerics.tiles import TILE, as_tiles, tile_products
from prnu_core.parts import Parts, unpack

Chosen = NDArray[np.intp]
"""The places of some of the parts."""

_SAMPLED_TILES = 8192  # their mean square is then good to √(2 / 8192), or 1.6%
_CLEAR_AGREEMENT = 2.5  # standard deviations


@dataclass(frozen=True)
class Testimony:
    z: Vector
    by_chance: Vector
    """The correlations between those z, were the picture another camera's."""
    agreement: Vector
    """The z of each part against each other one, and 0 against itself."""

    def joint_z(self, chosen: Chosen) -> float:
        return float(self.z[chosen].sum()) / self._spread(chosen)

    def predicted_z(self, chosen: Chosen, others: Chosen) -> float:
        """The joint z that the `chosen` should have, if the `others` have theirs from the sensor.

        Their strength is taken on the low side, and never above that of the others.
        """
        theirs = max(self._within(others)[0], 1.0)
        own, own_sigma = self._within(chosen)
        between, between_sigma = self._between(chosen, others)
        share = max(
            math.sqrt(max(own - 2 * own_sigma, 0) / theirs), (between - between_sigma) / theirs
        )
        return min(share, 1) * float(np.median(self.z[others])) * len(chosen) / self._spread(chosen)

    def tier_z(self, chosen: Chosen, others: Chosen) -> float:
        """By how many standard deviations the `chosen` agree more than the sensor explains."""
        (own, own_sigma), (theirs, their_sigma) = self._within(chosen), self._within(others)
        if len(chosen) < 2 or theirs <= _CLEAR_AGREEMENT * their_sigma:
            return 0.0
        between, between_sigma = self._between(chosen, others)
        ratio = max(between, 0) / theirs
        sigma = math.hypot(own_sigma, 2 * ratio * between_sigma, ratio**2 * their_sigma)
        return (own - ratio**2 * theirs) / (sigma * self._scatter(chosen, others))

    def expected(self) -> Vector:
        """The picture's total, shared out by each part's usual agreement with the others."""
        count = len(self.z)
        with_others = self.agreement[~np.eye(count, dtype=bool)].reshape(count, -1)
        shares: Vector = np.maximum(np.median(with_others, axis=1), 0.1)
        return shares * float(self.z.sum() / shares.sum())

    def _within(self, chosen: Chosen) -> tuple[float, float]:
        """The mean z of their pairs, and its standard deviation by chance."""
        pairs = math.comb(len(chosen), 2) or 1
        return float(self.agreement[np.ix_(chosen, chosen)].sum()) / (2 * pairs), pairs**-0.5

    def _between(self, first: Chosen, second: Chosen) -> tuple[float, float]:
        block = self.agreement[np.ix_(first, second)]
        return float(block.mean()), block.size**-0.5

    def _spread(self, chosen: Chosen) -> float:
        return math.sqrt(max(self.by_chance[np.ix_(chosen, chosen)].sum(), 1.0))

    def _scatter(self, first: Chosen, second: Chosen) -> float:
        """How far pairs lie from the product of their strengths, in and between the two sets.

        Chance gives 1. Real scenes give more, since some are smooth and bright in the same places.
        """
        strengths = np.maximum(self.agreement.sum(axis=1), 1)
        products = np.outer(strengths, strengths) * (1 - np.eye(len(strengths)))
        squares = 0.0
        for rows, columns in itertools.product((first, second), repeat=2):
            block = np.ix_(rows, columns)
            fitted = products[block] * self.agreement[block].sum() / products[block].sum()
            squares += float(np.square(self.agreement[block] - fitted).sum()) / 2
        count = len(first) + len(second)
        return max(math.sqrt(squares / max(math.comb(count, 2) - count - 1, 1)), 1.0)


def hear_parts(residual: Weighted, parts: Parts) -> Testimony:
    """`residual` lies on the sensor's grid. Chance is measured with its tiles on other tiles."""
    ours = as_tiles(residual).reshape(-1, TILE * TILE)
    shifts = range(1, 2 + min(_SAMPLED_TILES // len(ours), len(ours) // 2))
    products, displaced = [], []
    for part in parts.listed:
        theirs = unpack(parts.read(part.digest)).reshape(ours.shape)
        products.append(tile_products(ours, theirs).sum())
        displaced.append(np.concatenate([tile_products(ours[by:], theirs[:-by]) for by in shifts]))
    samples = np.array(displaced)
    covariance = samples @ samples.T * (len(ours) / samples.shape[1])
    sigma = np.sqrt(np.maximum(covariance.diagonal(), 1))
    agreement = np.array([each.agreement for each in parts.listed])
    return Testimony(np.array(products) / sigma, covariance / np.outer(sigma, sigma), agreement)
