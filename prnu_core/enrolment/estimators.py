"""The paper's PRNU estimators, as running sums: memory does not grow with the references."""

import numpy as np

from prnu_core.limits import WHITE
from prnu_core.numerics.arrays import Luma, Pattern, Plane
from prnu_core.numerics.jit import inner_kernel, kernel
from prnu_core.numerics.shapes import Shape
from prnu_core.numerics.sums import dot

_DARK_PRIOR = 0.05
"""Of the mean ‖x̂‖². Added to it, so that pixels which no reference lit shrink towards zero."""


class SimpleEstimator:
    """Equation (6), k̂ = ⟨y − x̂, x̂⟩ / ‖x̂‖², for each pixel. Saturated samples are left out."""

    def __init__(self, shape: Shape) -> None:
        self._correlation: Plane = np.zeros(shape, np.float32)
        self._energy: Plane = np.zeros(shape, np.float32)
        self._total_energy = 0.0

    def add(self, luma: Luma, residual: Plane | Pattern, step: float = 1.0) -> None:
        """`step` is the residual's unit, in grey levels."""
        sums = self._correlation, self._energy
        self._total_energy += _accumulate(luma, residual, np.float32(step), *sums)

    def estimate(self) -> Plane:
        estimate: Plane = self._energy + self._prior()
        np.divide(self._correlation, estimate, out=estimate)
        return estimate

    def estimate_without(self, luma: Luma, residual: Plane) -> Plane:
        """The estimate from all the references but this one, which was added before."""
        estimate = np.empty_like(self._energy)
        _divide_without(luma, residual, self._correlation, self._energy, self._prior(), estimate)
        return estimate

    def _prior(self) -> np.float32:
        return np.float32(1 + _DARK_PRIOR * self._total_energy / self._energy.size)


class QuadraticEstimator:
    """The positive root κ̂ of equation (5), less one. It tends to (6) when σ_n² ≫ σ_r²."""

    def __init__(self, shape: Shape, *, noise_variance: float, residue_variance: float) -> None:
        self._noise = noise_variance
        self._residue = residue_variance
        self._sums = np.zeros((3, *shape))

    def add(self, luma: Luma, residual: Plane) -> None:
        usable = luma < WHITE
        observed = np.where(usable, luma, 0.0)
        denoised = np.where(usable, observed - residual, 0.0)
        self._sums += (denoised * observed, denoised**2, observed**2)

    def estimate(self) -> Plane:
        cross, denoised, observed = self._sums
        a = cross * self._residue
        b = denoised * self._noise - observed * self._residue
        c = cross * self._noise
        root = np.sqrt(b * b + 4 * a * c)
        # Two forms of one root; each avoids cancellation on its side of b = 0.
        numerator = np.where(b >= 0, 2 * c, root - b)
        denominator = np.where(b >= 0, b + root, 2 * a)
        kappa = np.divide(numerator, denominator, out=np.ones_like(a), where=cross > 0)
        estimate: Plane = (kappa - 1).astype(np.float32)
        return estimate


@inner_kernel
def _denoised(level: np.uint8, noise: np.float32) -> np.float32:
    return np.float32(level) - noise if level < WHITE else np.float32(0)


@kernel
def _accumulate(
    luma: Luma, residual: Plane | Pattern, step: np.float32, correlation: Plane, energy: Plane
) -> float:
    """Returns the energy that was added."""
    added = 0.0
    line = np.empty(luma.shape[1], np.float32)
    for y in range(luma.shape[0]):
        levels, noise, products, squares = luma[y], residual[y], correlation[y], energy[y]
        for x in range(levels.size):
            line[x] = _denoised(levels[x], noise[x] * step)
        for x in range(levels.size):
            products[x] += noise[x] * step * line[x]
            squares[x] += line[x] * line[x]
        added += dot(line, line)
    return added


@kernel
def _divide_without(
    luma: Luma, residual: Plane, correlation: Plane, energy: Plane, prior: np.float32, out: Plane
) -> None:
    for y in range(luma.shape[0]):
        levels, noise, products, squares = luma[y], residual[y], correlation[y], energy[y]
        line = out[y]
        for x in range(levels.size):
            denoised = _denoised(levels[x], noise[x])
            line[x] = (products[x] - noise[x] * denoised) / (squares[x] - denoised**2 + prior)
