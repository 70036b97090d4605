"""Sums of very many likelihood ratios, of which only the largest matter."""

import numpy as np

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    Lanes,
    across_lanes,
    every,
    greater,
    highest,
    if_less,
    lane_numbers,
    load,
)

_LEAST = -40.0  # anything lower counts as this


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
def log_sum_exp(values: Plane, factor: float, offsets: Plane) -> float:
    """ln Σ exp(factor · values + offsets), of planes with one row."""
    peaks = total = every(0)
    for x in range(0, values.size, LANES):
        terms = _terms(values, factor, offsets, x)
        peaks = greater(peaks, terms) if x else terms
    peak = highest(peaks)
    for x in range(0, values.size, LANES):
        total += _exp_of_negative(_terms(values, factor, offsets, x) - peak)
    return float(np.log(across_lanes(total)) + peak)


@inner_kernel
def _terms(values: Plane, factor: float, offsets: Plane, x: int) -> Lanes:
    terms = load(values, 0, x) * factor + load(offsets, 0, x)
    inside: Lanes = if_less(lane_numbers(), values.size - x, terms, -1e30)
    return inside
