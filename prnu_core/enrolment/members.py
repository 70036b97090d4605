"""The references in use, and the sum of their weighted noise."""

from dataclasses import dataclass, replace

import numpy as np

from prnu_core.enrolment.overlays import find_overlays, scale_cells
from prnu_core.enrolment.scratch import Scratch, Stored
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.transforms import Transform
from prnu_core.noise.periodic import remove_linear_pattern, remove_period, usual_period
from prnu_core.noise.wavelet import wavelet_residual
from prnu_core.noise.weighting import weigh_for_full_test
from prnu_core.numerics.arrays import Luma, Pattern, Plane, shape_of
from prnu_core.numerics.quantising import in_steps
from prnu_core.numerics.sums import add_scaled

_NOISE_STEP = 12.0  # of a weighted residual, which rarely passes 1,500
_RESIDUAL_STEP = 1 / 8  # grey levels; the denoiser leaves hardly anything above 15


@dataclass(frozen=True)
class Member:
    luma: Stored
    rotation: int
    residual: Stored
    """The plain wavelet residual in the sensor's rotation, for the paper's estimate."""
    noise: Stored
    """Its weighted residual in the sensor's rotation, without the patterns of rows and blocks."""
    placed: Stored
    """The same, with any drift taken back."""

    @classmethod
    def denoise(cls, scratch: Scratch, luma: Stored, rotation: int) -> "Member":
        upright = upright_luma(scratch, luma, rotation)
        noise = wavelet_residual(upright)
        residual = scratch.add(in_steps(noise, _RESIDUAL_STEP))
        noise[:] = weigh_for_full_test(noise, upright)
        stored = scratch.add(as_stored_noise(noise))
        return cls(luma, rotation, residual, stored, stored)

    def plain_residual(self, scratch: Scratch) -> Plane:
        residual: Plane = scratch.read(self.residual) * np.float32(_RESIDUAL_STEP)
        return residual


def as_stored_noise(weighted: Plane) -> Pattern:
    """Without the patterns of rows and blocks, in one byte a pixel. `weighted` is used up."""
    remove_linear_pattern(weighted)
    remove_period(weighted, usual_period(shape_of(weighted)))
    return in_steps(weighted, _NOISE_STEP)


def upright_luma(scratch: Scratch, luma: Stored, rotation: int) -> Luma:
    return np.ascontiguousarray(to_sensor(scratch.read(luma), Transform(rotation=rotation)))


def without_overlays(scratch: Scratch, members: list[Member]) -> list[Member]:
    noises = (scratch.read(each.noise) for each in members)
    gains = find_overlays(summed_noise(scratch, members), noises)
    if gains is None:
        return members
    cleared = []
    for member in members:
        noise = scratch.read(member.noise).astype(np.float32)
        scale_cells(noise, gains)
        stored = scratch.add(noise.astype(np.int8))
        cleared.append(replace(member, noise=stored, placed=stored))
    return cleared


def summed_noise(
    scratch: Scratch, members: list[Member], weights: list[float] | None = None
) -> Plane:
    """Σ r √luma / (local variance + 1) over the references.

    That is the pattern's likeliest shape where each reference shows little of it. Unlike equation
    (6) it is not divided by the sum of the weights, so it is strongest where it is best known.
    """
    total = np.zeros(members[0].placed.shape, np.float32)
    for member, weight in zip(members, weights or [1.0] * len(members), strict=True):
        add_scaled(total, scratch.read(member.placed), np.float32(weight))
    return total
