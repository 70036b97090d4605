"""The distributions of u′: under H1 as trained for a camera (section 2.4), and under H0."""

import math
from dataclasses import dataclass

import numpy as np

from prnu_core.fingerprint import Training
from prnu_core.numerics.arrays import Vector

_MAX_BINS = 12  # μ(v) is nearly a line, so more add only noise
_MIN_PAIRS_A_BIN = 400  # a bin's mean is then good to a twentieth of the spread of u′
_MIN_VARIANCE = 0.05  # keeps a bin of blank subsets from deciding a test alone


def laws_at(training: Training, v: Vector) -> tuple[Vector, Vector]:
    """μ(v) and σ²(v): linear between the bins, level beyond them."""
    return np.interp(v, training.v, training.means), np.interp(v, training.v, training.variances)


def rescaled(training: Training, subset_size: int, *, as_published: bool = False) -> Training:
    """The laws for subsets of another size. v and μ grow by √(M_t / M_tr).

    The paper scales σ² by that root too. But u′ is normalised: its noise keeps a variance of
    1 at any size, and only the excess, which is the spread of μ, grows, by M_t / M_tr.
    """
    ratio = subset_size / training.subset_size
    root = math.sqrt(ratio)

    def scale(variance: float) -> float:
        if as_published:
            return variance * root
        return min(variance, 1) + max(variance - 1, 0) * ratio

    return Training(
        subset_size=subset_size,
        v=tuple(v * root for v in training.v),
        means=tuple(mean * root for mean in training.means),
        variances=tuple(map(scale, training.variances)),
        fixed_mean=training.fixed_mean * root,
        fixed_variance=scale(training.fixed_variance),
    )


def train(normalised: Vector, v: Vector, *, subset_size: int) -> Training:
    """Bin leave-one-out pairs (u′, v) by v, with equally many pairs in each bin."""
    count = min(max(len(v) // _MIN_PAIRS_A_BIN, 1), _MAX_BINS)
    bins = np.array_split(np.argsort(v, kind="stable"), count)
    return Training(
        subset_size=subset_size,
        v=tuple(float(v[members].mean()) for members in bins),
        means=tuple(float(normalised[members].mean()) for members in bins),
        variances=tuple(max(float(normalised[members].var()), _MIN_VARIANCE) for members in bins),
        fixed_mean=float(normalised.mean()),
        fixed_variance=max(float(normalised.var()), _MIN_VARIANCE),
    )


@dataclass(frozen=True)
class GeneralisedGaussian:
    """The zero-mean density of u′ under H0, with scale α₀ and shape c₀."""

    scale: float
    shape: float

    def log_density(self, values: Vector) -> Vector:
        normaliser = math.log(self.shape / (2 * self.scale)) - math.lgamma(1 / self.shape)
        return normaliser - (np.abs(values) / self.scale) ** self.shape


def fit_null(normalised: Vector) -> GeneralisedGaussian:
    """The maximum-likelihood fit to values of u′ from other cameras' photos."""
    from scipy.stats import gennorm  # slow to import, and no worker needs it

    shape, _, scale = gennorm.fit(normalised, floc=0)
    return GeneralisedGaussian(scale=float(scale), shape=float(shape))
