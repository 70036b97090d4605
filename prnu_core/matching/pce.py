"""The signed peak-to-correlation energy of a residual and a pattern that lie on one grid."""

from dataclasses import dataclass

import numpy as np

from prnu_core.fingerprint import Fingerprint
from prnu_core.geometry.alignment import to_sensor
from prnu_core.geometry.drift.blocks import PEAK_RADIUS
from prnu_core.geometry.transforms import whole_frame_transforms
from prnu_core.numerics import fourier
from prnu_core.numerics.arrays import Pattern, Plane, Weighted, shape_of
from prnu_core.numerics.jit import summing_kernel
from prnu_core.numerics.packed import multiply_conjugate, whole_energy
from prnu_core.numerics.shapes import turned
from prnu_core.numerics.tiles import TILE, as_tiles, correlate_tiles

_SAMPLED_TILES = 4096  # their mean square is then good to √(2 / 4096), or 2%


@dataclass(frozen=True)
class Peak:
    pce: float
    surface: Plane
    """The correlation at the 11 × 11 shifts around the alignment, in standard deviations."""


def aligned_pce(
    residual: Weighted, pattern: Pattern, packed: Pattern, least_variance: float = 1.0
) -> Peak:
    """The squared correlation at no shift, with its sign, over the mean square at other shifts.

    With r the residual, k the pattern, and C(s) = Σ r(p) k(p + s) their circular correlation on a
    grid of N cells:

        PCE = sign(C(0)) · C(0)² / (E · o)
        E = the mean of C(s)² over all s outside the 11 × 11 around 0    (Goljan, 2008)
        o = N · max(Σ r²k² / (Σ r² · Σ k²), 1 / pixels)

    Where both put their energy in the same pixels, as in a vignetted frame, chance correlates
    better at no shift than at the others, by the factor o. It is 1 for even noise. Σ C(s)² comes
    from the spectra by Parseval's theorem. `packed` is the pattern's `packed_spectrum`.
    E · o is taken to be at least `least_variance`.
    """
    grid = fourier.fast_grid(shape_of(pattern))
    cells = grid[0] * grid[1]
    product, residual_energy, pattern_energy, joint_energy = moments(residual, pattern)
    cross, span = fourier.forward(residual, grid), 2 * PEAK_RADIUS + 1
    multiply_conjugate(cross, packed)
    cross_energy = whole_energy(cross.view(np.float32))
    if not cross_energy:
        return Peak(0.0, np.zeros((span, span), np.float32))
    near = fourier.inverse(cross, (span, span), (-PEAK_RADIUS, -PEAK_RADIUS))
    # Parseval gives back the packing's factor.
    unit = np.sqrt(pattern_energy / whole_energy(packed))
    surface = near * (unit * np.sqrt(cells))
    far_energy = cells * cross_energy * unit**2 - float(np.square(surface, dtype=np.float64).sum())
    overlap = max(joint_energy / (residual_energy * pattern_energy), 1 / pattern.size) * cells
    sigma = np.sqrt(max(far_energy / (cells - surface.size) * overlap, least_variance, 1.0))
    z = float(product / sigma)
    return Peak(z * abs(z), (surface / sigma).astype(np.float32))


def sampled_pce(residual: Weighted | Pattern, pattern: Pattern) -> float:
    """The PCE with no FFT: the energy is sampled, from tiles laid on other tiles of the pattern.

    It is good to a few per cent on a photo's frame, which is enough for checks at enrolment.
    """
    ours, theirs = (as_tiles(plane).reshape(-1, TILE * TILE) for plane in (residual, pattern))
    product = correlate_tiles(ours, theirs)[0]
    shifts = range(1, 2 + min(_SAMPLED_TILES // len(ours), len(ours) - 2))
    energy = np.mean([correlate_tiles(ours, np.roll(theirs, by, axis=0))[1] for by in shifts])
    return product * abs(product) / max(float(energy), 1.0)


@summing_kernel
def moments(residual: Weighted, pattern: Pattern) -> tuple[float, float, float, float]:
    """Σ rp, Σ r², Σ p² and Σ r²p²."""
    product = residual_energy = pattern_energy = joint_energy = 0.0
    for y in range(residual.shape[0]):
        ours, theirs = residual[y], pattern[y]
        rp = rr = pp = rrpp = np.float32(0)
        for x in range(ours.size):
            r, p = np.float32(ours[x]), np.float32(theirs[x])
            rp += r * p
            rr += r * r
            pp += p * p
            rrpp += (r * p) * (r * p)
        product += float(rp)
        residual_energy += float(rr)
        pattern_energy += float(pp)
        joint_energy += float(rrpp)
    return product, residual_energy, pattern_energy, joint_energy


def similarity(first: Fingerprint, second: Fingerprint) -> float:
    """The PCE between two fingerprints in their best rotation; 0 if their frames differ."""
    return max(
        (
            sampled_pce(to_sensor(first.pattern, transform).astype(np.int16), second.pattern)
            for transform in whole_frame_transforms(first.shape, second.shape)
            if turned(first.shape, transform.rotation) == second.shape
        ),
        default=0.0,
    )
