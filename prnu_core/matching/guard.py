"""How much of a score could a model's processing pattern explain?

A sensor's pattern correlates with a photo at one alignment alone. A pattern that repeats does so
again one step away. That *echo* shows how strongly this photo and this fingerprint share it.
"""

import math

import numpy as np

from prnu_core.noise.periodic import JPEG_GRID, remove_linear_pattern, remove_period
from prnu_core.noise.repeats import Step, displaced_product, find_steps
from prnu_core.numerics.arrays import Pattern, Weighted, shape_of
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.shapes import Shape

# In standard deviations. There are no steps unless something repeats, so these can be low.
_LEAST_MEAN_ECHO = 3.5
_LEAST_SINGLE_ECHO = 4.5

# What a pattern adds to the aligned z, in echoes. That is 1 if all of it repeats, and up to 2.7 on
# the Galaxy A33, A53 and S10. Nothing shows how much of a pattern does not repeat, so one as
# pronounced as theirs is allowed ten times that, and a faint one twice.
_ECHOES_IF_PRONOUNCED = 30.0
_ECHOES_IF_FAINT = 5.0
# The autocorrelation of a pronounced pattern. Those phones show 0.07 or more in a fingerprint, and
# 0.013 or more in one photo.
_PRONOUNCED_IN_FINGERPRINT = 0.015
_PRONOUNCED_IN_PHOTO = 0.008

_NULL_STEPS = (Step(17, 22), Step(19, -29))  # two, in case one of them is a pattern's


def explained_pce(
    residual: Weighted, pattern: Pattern, steps: list[Step], grid: Shape = JPEG_GRID
) -> float:
    """The highest PCE that a repeating pattern could give this pair; 0 if they share none.

    `pattern` is the fingerprint with its repeating part left in, and `steps` are its own. It lies
    on the residual's grid, at the alignment that was scored. `grid` is a period that it has
    been rid of, so that what the photo has of that can add nothing.
    """
    photo = without_grid(residual, grid)
    # The sum of the two shows a shared pattern that is too faint to see in either.
    shared_steps = find_steps((photo >> 1) + (pattern >> 1))
    if not steps and not shared_steps:
        return 0.0
    in_fingerprint, in_photo = _highest(steps), _highest(find_steps(photo))
    echo = max(
        _strongest_echo(photo, pattern, each, max(in_fingerprint, in_photo))
        for each in (steps, shared_steps)
    )
    is_faint = not is_pronounced(steps) and in_photo < _PRONOUNCED_IN_PHOTO
    return (echo * (_ECHOES_IF_FAINT if is_faint else _ECHOES_IF_PRONOUNCED)) ** 2


def is_pronounced(steps: list[Step]) -> bool:
    """Of a fingerprint's steps."""
    return _highest(steps) >= _PRONOUNCED_IN_FINGERPRINT


def has_pronounced_pattern(noise: Pattern) -> bool:
    """Whether one photo's noise repeats as that of a phone with a processing pattern does."""
    return _highest(find_steps(noise)) >= _PRONOUNCED_IN_PHOTO


def without_grid(residual: Weighted, grid: Shape = JPEG_GRID) -> Pattern:
    noise = residual.astype(np.float32)
    remove_linear_pattern(noise)
    remove_period(noise, grid)
    return quantise(noise)[0]


def _strongest_echo(photo: Pattern, pattern: Pattern, steps: list[Step], repeating: float) -> float:
    """The highest echo beyond chance, of one step or of the first 1, 2, 4, ... together.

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
    echoes = [0.0]
    for chosen, least in singles + firsts:
        count, overlap = len(overlaps[chosen]), overlaps[chosen].sum()
        echo = products[chosen].sum() / overlap
        if echo > least * math.sqrt((1 + (2 * count - 1) * repeating) / overlap):
            echoes.append(float(echo))
    return max(echoes)


def _highest(steps: list[Step]) -> float:
    return steps[0].correlation if steps else 0.0
