"""The statistics u, u′ and v, and the pseudorandom subsets that they are taken on."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.limits import WHITE
from prnu_core.numerics.arrays import Luma, Plane, Vector, shape_of
from prnu_core.numerics.shapes import Shape
from prnu_core.screening.paper.targets import MAX_SUBSETS, SUBSET_SIZE

_SEED = 151003730


@dataclass(frozen=True)
class Observations:
    """One value of each statistic for each subset."""

    u: Vector
    """Equation (10)."""
    normalised: Vector
    """u′ = u / σ̂_u, as in equation (13)."""
    v: Vector
    """Equation (14)."""


def statistics(residual: Vector, expected: Vector) -> Observations:
    """`residual` is y − x̂ and `expected` is k̂ ∘ x̂, each with one subset a row."""
    u = (residual * expected).sum(axis=-1)
    sigma = np.sqrt(fast_variance(residual, expected))
    inverse = np.divide(1, sigma, out=np.zeros_like(sigma), where=sigma > 0)
    return Observations(u=u, normalised=u * inverse, v=(expected**2).sum(axis=-1) * inverse)


def fast_variance(residual: Vector, expected: Vector) -> Vector:
    """Equation (23), for each row."""
    variance: Vector = (expected**2).sum(axis=-1) * (residual**2).mean(axis=-1)
    return variance


def shift_variance(residual: Vector, expected: Vector, *, exclusion_radius: int = 5) -> float:
    """Equation (12) for one two-dimensional block: all circular shifts at once, by FFT."""
    spectrum = np.fft.rfft2(residual).conj() * np.fft.rfft2(expected)
    correlation = np.fft.irfft2(spectrum, s=residual.shape)
    near = [np.minimum(np.arange(n), n - np.arange(n)) <= exclusion_radius for n in residual.shape]
    return float(np.mean(correlation[~np.outer(*near)] ** 2))


def observe(
    luma: Luma, residual: Plane, prnu: NDArray[Any], *, step: float, subset_size: int = SUBSET_SIZE
) -> Observations:
    """The statistics of a picture against k̂ = `prnu` × `step`. Saturated pixels add nothing."""
    chosen = subsets(shape_of(luma), subset_size)
    levels = chosen.take(luma)
    noise = np.where(levels < WHITE, chosen.take(residual), 0).astype(np.float64)
    denoised = np.where(levels < WHITE, levels - noise, 0)
    return statistics(noise, chosen.take(prnu) * step * denoised)


class Subsets:
    """Up to N disjoint subsets of `size` pixels. A frame always gets the same ones."""

    def __init__(self, shape: Shape, size: int) -> None:
        total = shape[0] * shape[1]
        generator = np.random.default_rng(_SEED)
        chosen = generator.choice(total, (min(MAX_SUBSETS, total // size), size), replace=False)
        # Reading the frame in order, and shuffling afterwards, is several times faster.
        self._in_order, self._places = np.unique(chosen, return_inverse=True)
        self._pixels = np.divmod(self._in_order, shape[1])

    def take(self, plane: NDArray[Any]) -> NDArray[Any]:
        """One subset a row."""
        in_order = plane.take(self._in_order) if plane.flags.c_contiguous else plane[self._pixels]
        values: NDArray[Any] = in_order.take(self._places)
        return values


subsets = lru_cache(maxsize=8)(Subsets)
