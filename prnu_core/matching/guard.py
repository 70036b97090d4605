"""How much of a score could a model's processing pattern explain?

A sensor's pattern correlates with a photo at one alignment alone. A pattern that repeats does so
again one step away. That *echo* shows how strongly this photo and this fingerprint share it.
"""

import math
from typing import NamedTuple

import numpy as np

from prnu_core.noise.periodic import JPEG_GRID, remove_linear_pattern, remove_period
from prnu_core.noise.repeats import Step, displaced_product, find_steps
from prnu_core.numerics.arrays import Pattern, Weighted, shape_of
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.shapes import Shape

# In standard deviations. There are no steps unless something repeats, so these can be low.
_LEAST_MEAN_ECHO = 3.5
_LEAST_SINGLE_ECHO = 4.5

# What a pattern adds to the aligned z, in echoes. That is 1 if all of it repeats, up to 2.7 on the
# Galaxy A33, A53 and S10, and up to 13 on the iPhone 16 Pro. Nothing shows how much of a pattern
# does not repeat, so this allows for more than twice the most that was seen.
_MOST_ECHOES = 30.0
# The echo of a faint pattern can hide in the noise while the rest of it gives a match. So it is
# taken to be this many standard deviations above what was measured.
_UNSEEN_ECHO = 2.0
# The autocorrelation of a pronounced pattern. Those Galaxys show 0.07 or more in a fingerprint, and
# 0.013 or more in one photo.
_PRONOUNCED_IN_FINGERPRINT = 0.015
_PRONOUNCED_IN_PHOTO = 0.008

_NULL_STEPS = (Step(17, 22), Step(19, -29))  # two, in case one of them is a pattern's


class _Echo(NamedTuple):
    size: float
    sigma: float
    least: float
    """In standard deviations, for it to be beyond chance."""


def explained_pce(
    residual: Weighted,
    pattern: Pattern,
    steps: list[Step],
    grid: Shape = JPEG_GRID,
    *,
    is_in_references: bool = False,
) -> float:
    """The highest PCE that a repeating pattern could give this pair; 0 if they share none.

    `pattern` is the fingerprint with its repeating part left in, and `steps` are its own. It lies
    on the residual's grid, at the alignment that was scored. `grid` is a period that it has
    been rid of, so that what the photo has of that can add nothing. `is_in_references`
    says that what repeats is common to the references, and not just one reference's scene.
    """
    photo = without_grid(residual, grid)
    # The sum of the two shows a shared pattern that is too faint to see in either.
    shared_steps = find_steps((photo >> 1) + (pattern >> 1))
    if not steps and not shared_steps:
        return 0.0
    repeating = max(_highest(steps), _highest(find_steps(photo)))
    own, shared = (_echoes(photo, pattern, each, repeating) for each in (steps, shared_steps))
    echoes = [each.size for each in own + shared if each.size > each.least * each.sigma]
    if is_in_references and own and not is_pronounced(steps):
        echoes.append(max(own[-1].size, 0) + _UNSEEN_ECHO * own[-1].sigma)
    return (max([0.0, *echoes]) * _MOST_ECHOES) ** 2


def is_pronounced(steps: list[Step]) -> bool:
    """Whether a fingerprint with these steps repeats as clearly as a Galaxy's does."""
    return _highest(steps) >= _PRONOUNCED_IN_FINGERPRINT


def has_pronounced_pattern(noise: Pattern) -> bool:
    """Whether one photo's noise repeats as that of a phone with a processing pattern does."""
    return _highest(find_steps(noise)) >= _PRONOUNCED_IN_PHOTO


def without_grid(residual: Weighted, grid: Shape = JPEG_GRID) -> Pattern:
    noise = residual.astype(np.float32)
    remove_linear_pattern(noise)
    remove_period(noise, grid)
    return quantise(noise)[0]


def _echoes(photo: Pattern, pattern: Pattern, steps: list[Step], repeating: float) -> list[_Echo]:
    """Of each step, and then of the first 1, 2, 4, ... together. The last is that of all.

    With C(d) the correlation at the step d, o(d) its overlap, and σ the spread of the aligned
    correlation, n steps have the echo Σ (C(d) + C(−d)) / (2 σ Σ o(d)), in units of the aligned z.
    By chance its variance is (1 + (2n − 1) a) / (2 Σ o(d)), where a = `repeating` is the
    autocorrelation that ties the steps to each other.
    """
    shape = shape_of(photo)
    variance = min(
        displaced_product(photo, pattern, step)[1] / step.overlap(shape) for step in _NULL_STEPS
    )
    overlaps = np.array([2 * step.overlap(shape) for step in steps])
    products = np.array(
        [
            displaced_product(photo, pattern, step)[0] + displaced_product(pattern, photo, step)[0]
            for step in steps
        ]
    ) / math.sqrt(max(variance, 1.0))
    singles = [(slice(index, index + 1), _LEAST_SINGLE_ECHO) for index in range(len(steps))]
    firsts = [(slice(2**power), _LEAST_MEAN_ECHO) for power in range((2 * len(steps)).bit_length())]
    echoes = []
    for chosen, least in singles + firsts:
        count, overlap = len(overlaps[chosen]), float(overlaps[chosen].sum())
        sigma = math.sqrt((1 + (2 * count - 1) * repeating) / overlap)
        echoes.append(_Echo(float(products[chosen].sum()) / overlap, sigma, least))
    return echoes


def _highest(steps: list[Step]) -> float:
    return steps[0].correlation if steps else 0.0
