"""The evidence for a fingerprint whose regions may lie a few pixels off, as a likelihood ratio.

By chance a block's product S at any shift has the mean 0 and the variance V, and the blocks are
independent. For one field of drifts d and one strength A, the z of the whole frame, the ratio

    L(d, A) = Π over the blocks of exp(a S(d) / √V − a² / 2),  with a = A √(V / Σ V),

has the expectation 1 by chance. So has any average of such ratios whose weights were fixed
beforehand, and terms that are left out only lower it. By Markov's inequality, chance then passes
e^t at most once in e^t, however many fields there are.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from prnu_core.geometry.drift.blocks import PEAK_RADIUS, BlockCorrelations
from prnu_core.geometry.drift.wander import Odds, Wander
from prnu_core.geometry.drift.warps import WarpSums, warps_up_to
from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.jit import kernel
from prnu_core.numerics.shapes import Shape

Field = NDArray[np.intp]
"""[row, column, (down, across)]: from each block to its place on the sensor, in pixels."""

GRADIENT = 0.45
"""Of the steepest warp, as a share of the reach. The steepest seen on a phone is a third."""

# Strengths from just short of a match upwards. The weak ones, which decide, get most of the prior.
_STRENGTHS = 7 * 1.25 ** np.arange(20)
_STRENGTH_LOG_PRIOR = np.log(0.25 * 0.75 ** np.arange(20))
_STRENGTHS_TRIED = 3  # for wandering fields: the warp's own z and the next ones above
_WANDER_REACH = 8
_WANDER_STEPS = (0.2, 0.6)  # pixels between neighbouring blocks
_ABSENT = 0.1  # the prior that a wandering block shows nothing, as a pasted-in or smoothed one
_NEGLIGIBLE = 8.0  # nats below the best term
_HOPELESS = 0.0  # nats; where a weak pattern is no likelier than none, a stronger one is not tried
_LEAST_LOG_ODDS = -100.0  # below a block's best shift; a jump from there gives far more
_MOST_TERMS = 2000  # only a foreign photo has more that are not negligible
_CLEAR = 10.0  # nats; chance passes it in 1 of 22,000
_LEAST_DISPLACEMENT = 0.3  # pixels, on average over the evidence


@dataclass(frozen=True)
class Drift:
    log_ratio: float
    field: Field
    """The likeliest; zero unless the evidence for it is clear and beats that for no drift."""
    products: Vector
    """Each block's, at `field`."""
    variances: Vector
    block: Shape
    surface: Plane
    """The frame's z at the 11 × 11 shifts around the alignment."""

    @property
    def is_displaced(self) -> bool:
        return bool(self.field.any())


def find_drift(blocks: BlockCorrelations) -> Drift:
    """Half of the prior is on affine warps, and half on fields that wander from one."""
    y, x = _centres(blocks)
    sums = WarpSums(warps_up_to(GRADIENT * blocks.reach, skewed=True), blocks.reach)
    sums.add(blocks.products, blocks.variances.sum(), y[:, 0], x[0])
    sigma, log_prior, counted = math.sqrt(sums.variance or 1), sums.log_prior(), _counted(sums)
    z = sums.sums.ravel()[counted, np.newaxis] / sigma
    terms = _STRENGTHS * (z - _STRENGTHS / 2) + _STRENGTH_LOG_PRIOR
    terms += log_prior.ravel()[counted, np.newaxis]
    affine = terms.max() + math.log(np.exp(terms - terms.max()).sum())

    centre, fits = (0, blocks.reach, blocks.reach), _wandering(blocks, sums, counted[0])
    log_ratio = float(np.logaddexp.reduce([affine, *(fit[0] for fit in fits)])) + math.log(0.5)

    in_place = max(max(sums.sums[centre] / sigma, 0) ** 2 / 2, _in_one_spot(blocks))
    field = np.zeros((*blocks.variances.shape, 2), np.intp)
    if log_ratio >= max(_CLEAR, in_place):
        _, warp, wander = max(fits, key=lambda fit: fit[0])
        likeliest = np.clip(warp + wander.likeliest(), -blocks.reach, blocks.reach)
        field = likeliest if _displacement(blocks, likeliest) >= _LEAST_DISPLACEMENT else field
    products = _around(blocks, field, 0)[:, :, 0, 0]
    near = slice(blocks.reach - PEAK_RADIUS, blocks.reach + PEAK_RADIUS + 1)
    surface = sums.sums[0, near, near] / np.float32(sigma)
    return Drift(log_ratio, field, products, blocks.variances, blocks.block, surface)


def wandering_log_ratio(blocks: BlockCorrelations, sums: WarpSums) -> float:
    """The wandering fields' part of `find_drift`'s ratio. `sums` are those of these blocks."""
    fits = _wandering(blocks, sums, _counted(sums)[0])
    return float(np.logaddexp.reduce([fit[0] for fit in fits]))


def _counted(sums: WarpSums) -> NDArray[np.intp]:
    """The places in the sums whose terms are not negligible, the likeliest first."""
    sigma = np.float32(math.sqrt(sums.variance or 1))
    places, merits = _likeliest(sums.sums.reshape(-1), sums.log_prior().reshape(-1), sigma)
    is_counted = merits > merits.max() - _NEGLIGIBLE
    counted: NDArray[np.intp] = places[is_counted][np.argsort(-merits[is_counted])[:_MOST_TERMS]]
    return counted


def _wandering(
    blocks: BlockCorrelations, sums: WarpSums, likeliest: int
) -> list[tuple[float, Field, Wander]]:
    """The fields that wander from no drift at all, and from the likeliest warp."""
    (y, x), sigma, log_prior = _centres(blocks), math.sqrt(sums.variance or 1), sums.log_prior()
    centre: tuple[int, ...] = (0, blocks.reach, blocks.reach)
    best = tuple(map(int, np.unravel_index(likeliest, log_prior.shape)))
    fits = []
    for place in [best] if best == centre else [centre, best]:
        warp = sums.warps.drift(place[0], y, x) + np.array(place[1:]) - blocks.reach
        weight = math.log(0.5) + (0 if place == centre else float(log_prior[place]))
        fits += _wander_from(blocks, warp.astype(np.intp), float(sums.sums[place] / sigma), weight)
    return fits


def _displacement(blocks: BlockCorrelations, field: Field) -> float:
    evidence = np.maximum(_around(blocks, field, 0)[:, :, 0, 0], 0) ** 2 / (blocks.variances + 1)
    return float((np.linalg.norm(field, axis=2) * evidence).sum() / (evidence.sum() or 1))


@kernel
def _likeliest(sums: Plane, log_prior: Plane, sigma: np.float32) -> tuple[NDArray[np.intp], Plane]:
    """The places whose merit, z |z| / 2 + ln prior, is not negligible beside those before them."""
    factor, best = np.float32(0.5) / sigma**2, np.float32(-1e30)
    places, merits, count = np.empty(sums.size, np.intp), np.empty(sums.size, np.float32), 0
    for place in range(sums.size):
        merit = sums[place] * abs(sums[place]) * factor + log_prior[place]
        if merit > best - np.float32(_NEGLIGIBLE):
            places[count], merits[count], best, count = place, merit, max(best, merit), count + 1
    return places[:count], merits[:count]


def best_spot(products: Vector, variances: Vector) -> tuple[float, float]:
    """The product and the variance of the sixteenth of the frame that has the highest z."""
    window = [-(-count // 4) for count in products.shape]
    sums, spreads = (
        sliding_window_view(each, window).sum(axis=(2, 3)).ravel() for each in (products, variances)
    )
    best = int((sums / np.sqrt(spreads + 1)).argmax())
    return float(sums[best]), float(spreads[best])


def _in_one_spot(blocks: BlockCorrelations) -> float:
    """The log ratio of the best spot with no drift. A field that gives no more only fits noise."""
    aligned = blocks.products[:, :, blocks.reach, blocks.reach].astype(np.float64)
    product, variance = best_spot(aligned, blocks.variances)
    return max(product, 0) ** 2 / (2 * variance + 1)


def _centres(blocks: BlockCorrelations) -> tuple[Vector, Vector]:
    """In half long sides from the frame's centre: a column of y, and a row of x."""
    counts = blocks.variances.shape
    half = max(count * side for count, side in zip(counts, blocks.block, strict=True)) / 2
    y, x = (
        (np.arange(count) - (count - 1) / 2) * side / half
        for count, side in zip(counts, blocks.block, strict=True)
    )
    return y[:, np.newaxis], x[np.newaxis]


def _wander_from(
    blocks: BlockCorrelations, warp: Field, z: float, log_weight: float
) -> list[tuple[float, Field, Wander]]:
    products = np.moveaxis(_around(blocks, warp, _WANDER_REACH), (2, 3), (0, 1)).copy()
    total = blocks.variances.sum() or 1
    first = max(int(np.searchsorted(_STRENGTHS, z)) - 1, 0)
    fits = []
    tried = slice(first, first + _STRENGTHS_TRIED)
    for strength, log_prior in zip(_STRENGTHS[tried], _STRENGTH_LOG_PRIOR[tried], strict=True):
        present = products * (strength / math.sqrt(total))
        present -= strength**2 * blocks.variances / (2 * total)
        peaks = np.maximum(present.max(axis=(0, 1)), 0)
        odds = np.exp(np.maximum(present - peaks, _LEAST_LOG_ODDS, out=present), out=present)
        odds *= 1 - _ABSENT
        odds += _ABSENT * np.exp(np.maximum(-peaks, _LEAST_LOG_ODDS))
        for step in _WANDER_STEPS:
            wander = Wander(Odds(odds, float(peaks.sum())), step)
            weight = log_weight + log_prior - math.log(len(_WANDER_STEPS))
            fits.append((wander.log_ratio + weight, warp, wander))
        if max(each.log_ratio for *_, each in fits) < _HOPELESS:
            break
    return fits


def _around(blocks: BlockCorrelations, field: Field, reach: int) -> Vector:
    """Each block's products within `reach` of its drift, and 0 where they were not taken."""
    near = np.zeros((*field.shape[:2], 2 * reach + 1, 2 * reach + 1))
    _cut_out(blocks.products, field + (blocks.reach - reach), near)
    return near


@kernel
def _cut_out(products: Plane, corners: Field, near: Vector) -> None:
    for row, column in np.ndindex(corners.shape[:2]):
        (top, left), span, side = corners[row, column], products.shape[-1], near.shape[-1]
        for y in range(max(-top, 0), min(side, span - top)):
            for x in range(max(-left, 0), min(side, span - left)):
                near[row, column, y, x] = products[row, column, top + y, left + x]
