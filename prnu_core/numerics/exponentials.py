"""Sums of very many likelihood ratios, of which only the largest matter."""

import numpy as np

from prnu_core.numerics.arrays import Plane
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.lanes import (
    LANES,
    Lanes,
    across_lanes,
    every,
    get,
    greater,
    highest,
)

_LEAST = -40.0  # anything lower counts as this


@inner_kernel
def exp_of_negative(power: Lanes) -> Lanes:
    """To five digits down to e^−20: Taylor's series of a 32nd of the power, squared five times."""
    t = greater(power, _LEAST) * (1 / 32)
    value: Lanes = every(1)
    for order in range(8, 0, -1):
        value = 1 + value * (t * (1 / order))
    for _ in range(5):
        value = value * value
    return value


@kernel
def log_sum_exp(values: Plane, factor: float, offsets: Plane) -> float:
    """ln Σ exp(factor · values + offsets), of planes with one row."""
    whole = values.size // LANES * LANES
    rest = values[0, whole:] * factor + offsets[0, whole:]
    peaks = every(rest.max() if rest.size else values[0, 0] * factor + offsets[0, 0])
    for x in range(0, whole, LANES):
        peaks = greater(peaks, get(values, 0, x) * factor + get(offsets, 0, x))
    peak, total = highest(peaks), every(0)
    for x in range(0, whole, LANES):
        total += exp_of_negative(get(values, 0, x) * factor + get(offsets, 0, x) - peak)
    return float(np.log(across_lanes(total) + np.exp(rest - peak).sum()) + peak)
