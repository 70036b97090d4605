"""Hold each member of a group to the fingerprint of the others."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prnu_core.enrolment.cleaning import repeating_steps
from prnu_core.enrolment.grouping import pair_scores
from prnu_core.enrolment.overlays import fade_overlays
from prnu_core.enrolment.pairs import Pairs
from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.matching.guard import explained_pce
from prnu_core.matching.pce import sampled_pce
from prnu_core.matching.thresholds import beyond_pattern
from prnu_core.noise.repeats import Step
from prnu_core.numerics.arrays import Pattern, Plane, Vector, Weighted
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.sums import add_scaled

_REGIONS = 200
# A sensor shows all over the frame. What k regions share, as with a date stamp, gives at most √k.
_LEAST_SPREAD_Z = 4.0


@dataclass(frozen=True)
class Photo:
    index: int
    """In its sample."""
    turns: int
    """Quarter turns from the group's frame."""
    stored: Stored
    stored_outline: Pattern
    model: str

    def noise(self, scratch: Scratch) -> Pattern:
        return np.ascontiguousarray(np.rot90(scratch.read(self.stored), -self.turns))

    @property
    def outline(self) -> Pattern:
        return np.rot90(self.stored_outline, -self.turns)


@dataclass(frozen=True)
class Confirmed:
    photos: list[Photo]
    pces: list[float]
    """Each one's, against the others."""
    agreement: Vector
    """The z of each pair."""


def agreement(pairs: Pairs, photos: Sequence[Photo]) -> Vector:
    return pair_scores(pairs, {each.index: each.turns for each in photos})


def summed_noise(scratch: Scratch, photos: Sequence[Photo]) -> Plane:
    total = np.zeros(photos[0].stored.shape, np.float32)
    for each in photos:
        add_scaled(total, each.noise(scratch), np.float32(1))
    return total


def confirm(
    scratch: Scratch,
    photos: list[Photo],
    pairs: Pairs,
    is_void: NDArray[np.bool_],
    least_z: float,
    on_progress: Callable[[], None],
) -> Confirmed | None:
    """Test each photo against the others. Those that fail leave, and the rest start again."""
    while len(photos) > 1:
        total = summed_noise(scratch, photos)
        steps = repeating_steps(total)
        pces = []
        for photo in photos:
            on_progress()
            others = total.copy()
            for each in (each for each in photos if is_void[photo.index, each.index]):
                add_scaled(others, each.noise(scratch), np.float32(-1))
            pces.append(_sensor_pce(photo.noise(scratch).astype(np.int16), others, steps))
        staying = [each for each, pce in zip(photos, pces, strict=True) if pce >= least_z**2]
        if len(staying) == len(photos):
            return Confirmed(photos, pces, agreement(pairs, photos))
        photos = staying
    return None


def _sensor_pce(noise: Weighted, others: Plane, steps: list[Step]) -> float:
    fade_overlays(others)
    pattern = quantise(others)[0]
    if _spread_z(noise, pattern) < _LEAST_SPREAD_Z:
        return 0.0
    pce = sampled_pce(noise, pattern)
    return beyond_pattern(pce, explained_pce(noise, pattern, steps)) if steps else pce


def _spread_z(noise: Weighted, pattern: Pattern) -> float:
    """Σ t / √(Σ t²), over the regions' products t."""
    side = max(math.isqrt(noise.size // _REGIONS), 1)
    lefts = np.arange(0, noise.shape[1], side)
    rows = (
        np.einsum("ij,ij->j", noise[top : top + side], pattern[top : top + side], dtype=np.float32)
        for top in range(0, len(noise), side)
    )
    products = np.array([np.add.reduceat(each, lefts) for each in rows], np.float64)
    return float(products.sum() / (np.linalg.norm(products) or 1))
