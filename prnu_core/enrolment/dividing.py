"""Divide a fingerprint into parts, each of which is one reference's noise, or a few references'."""

import math
from collections.abc import Callable

import numpy as np

from prnu_core.enrolment.cleaning import Cleaning
from prnu_core.enrolment.threads import map_in_order
from prnu_core.enrolment.tiers import order_by_likeness
from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.quantising import STEPS_PER_SIGMA, in_steps, usual_step
from prnu_core.numerics.tiles import as_tiles
from prnu_core.parts import MOST_PARTS, Part, Parts, digest_of, pack

_STEPS_PER_SIGMA = 2.4  # of a part; rounding and clipping then cost it about 1% of its z


def divide(z: Vector, summed: Callable[[list[int]], Plane], cleaning: Cleaning) -> Parts | None:
    """`z` is that of each pair of references, and `summed` adds up the noise of those named.

    References that must share a part are chosen for their likeness, so that a pattern which only
    some of them carry does not get into every part.
    """
    if len(z) < 2:
        return None
    order = order_by_likeness(z) if len(z) > MOST_PARTS else range(len(z))
    chosen = [sorted(each.tolist()) for each in np.array_split(order, min(len(z), MOST_PARTS))]

    def packed(places: list[int]) -> bytes:
        cleaned = cleaning.applied_to(summed(places))
        step = usual_step(cleaned) * STEPS_PER_SIGMA / _STEPS_PER_SIGMA
        return pack(as_tiles(in_steps(cleaned, step)))

    def agreement(first: list[int], second: list[int]) -> float:
        total = float(z[np.ix_(first, second)].sum()) / math.sqrt(len(first) * len(second))
        return 0.0 if first is second else round(total, 1)

    contents = list(map_in_order(packed, chosen))
    listed = tuple(
        Part(tuple(places), digest_of(content), tuple(agreement(places, each) for each in chosen))
        for places, content in zip(chosen, contents, strict=True)
    )
    kept = {part.digest: content for part, content in zip(listed, contents, strict=True)}
    return Parts(listed, kept.__getitem__)
