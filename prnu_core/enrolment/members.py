"""The references in use, and the sum of their weighted noise."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from prnu_core.enrolment.overlays import find_overlays, scale_cells
from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.enrolment.threads import map_in_order
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.drift.restoring import restored
from prnu_core.geometry.drift.search import Drift
from prnu_core.geometry.transforms import Transform
from prnu_core.noise.periodic import without_usual_patterns
from prnu_core.noise.scenes import outline
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.noise.weighting import weigh
from prnu_core.numerics.arrays import Luma, Pattern, Plane, Weighted
from prnu_core.numerics.quantising import in_steps
from prnu_core.numerics.sums import add_scaled

_NOISE_STEP = 12.0  # of a weighted residual, which rarely passes 1,500
RESIDUAL_STEP = 1 / 8  # grey levels; the denoiser leaves hardly anything above 15


@dataclass(frozen=True, eq=False)
class Member:
    luma: Stored
    rotation: int
    residual: Stored
    """The plain wavelet residual in the sensor's rotation, for the paper's estimate."""
    noise: Stored
    """Its weighted residual in the sensor's rotation, without the patterns of rows and blocks."""
    drift: Drift | None = None
    """None if it lies in place."""
    shares_scene: bool = False
    """With another reference, so that their agreement says nothing of the sensor."""

    @classmethod
    def denoise(cls, scratch: Scratch, luma: Stored, rotation: int) -> "Member":
        upright = upright_luma(scratch, luma, rotation)
        noise = wavelet_residual(upright)
        residual = scratch.add(in_steps(noise, RESIDUAL_STEP))
        return cls(luma, rotation, residual, scratch.add(as_stored_noise(weigh(noise, upright))))

    def placed(self, scratch: Scratch) -> Pattern:
        """`noise`, with any drift taken back."""
        noise = scratch.read(self.noise)
        return restored(noise, self.drift) if self.drift else noise

    def outline(self, scratch: Scratch) -> Pattern:
        return outline(upright_luma(scratch, self.luma, self.rotation))


class Denoiser:
    """Makes the member for a reference in a rotation, once, however often the choice is redone."""

    def __init__(self, scratch: Scratch, lumas: dict[int, Stored]) -> None:
        self.scratch = scratch
        self.lumas = lumas
        """By their references' places among those offered."""
        self.member = cache(lambda index, turn: Member.denoise(scratch, lumas[index], turn))


def as_stored_noise(weighted: Weighted) -> Pattern:
    return without_usual_patterns(weighted, _NOISE_STEP)


def upright_luma(scratch: Scratch, luma: Stored, rotation: int) -> Luma:
    return np.ascontiguousarray(to_sensor(scratch.read(luma), Transform(rotation=rotation)))


def without_overlays(scratch: Scratch, members: list[Member]) -> tuple[list[Member], Plane]:
    """The references with any date stamp or watermark cleared, and the sum of their noise."""
    total = summed_noise(scratch, members)
    gains = find_overlays(total, (scratch.read(each.noise) for each in members))
    if gains is None:
        return members, total
    cleared = []
    for member in members:
        noise = scratch.read(member.noise).astype(np.float32)
        scale_cells(noise, gains)
        cleared.append(replace(member, noise=scratch.add(noise.astype(np.int8))))
    scale_cells(total, gains)
    return cleared, total


def summed_noise(
    scratch: Scratch, members: list[Member], weights: list[float] | None = None
) -> Plane:
    """Σ r √luma / (local variance + 1) over the references.

    That is the pattern's likeliest shape where each reference shows little of it. Unlike equation
    (6) it is not divided by the sum of the weights, so it is strongest where it is best known.
    """
    total = np.zeros(members[0].noise.shape, np.float32)
    noises = map_in_order(lambda each: each.placed(scratch), members)
    for noise, weight in zip(noises, weights or [1.0] * len(members), strict=True):
        add_scaled(total, noise, np.float32(weight))
    return total
