"""Sums of very many likelihood ratios, of which only the largest matter."""

import numpy as np

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    Lanes,
    across_lanes,
    any_less,
    every,
    greater,
    highest,
    if_less,
    lane_numbers,
    load,
)

_LEAST = -40.0  # anything lower counts as this
_NEGLIGIBLE = -16.0  # below the highest; a hundred thousand such terms add a hundredth to it


@inner_kernel
def _exp_of_negative(power: Lanes) -> Lanes:
    """To five digits down to e^−20: Taylor's series of a 32nd of the power, squared five times."""
    t = greater(power, _LEAST) * (1 / 32)
    rest = 1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320)))
    value: Lanes = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * rest))))
    for _ in range(5):
        value = value * value
    return value


@kernel
def log_sum_exp(values: Plane, factor: float) -> float:
    """ln Σ exp(factor · values), of a plane with one row. `factor` is not negative."""
    peaks, total = every(values[0, 0]), every(0)
    for x in range(0, values.size, LANES):
        peaks = greater(peaks, _inside(values, x))
    peak = highest(peaks)
    for x in range(0, values.size, LANES):
        terms = (load(values, 0, x) - peak) * factor
        terms = if_less(lane_numbers(), values.size - x, terms, _LEAST)
        if any_less(_NEGLIGIBLE, terms):
            total += _exp_of_negative(terms)
    return float(np.log(across_lanes(total)) + factor * peak)


@inner_kernel
def _inside(values: Plane, x: int) -> Lanes:
    inside: Lanes = if_less(lane_numbers(), values.size - x, load(values, 0, x), values[0, 0])
    return inside
