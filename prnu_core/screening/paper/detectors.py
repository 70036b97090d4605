"""The paper's detectors, and the likelihood ratio that its SPRT sums."""

import numpy as np
from numpy.typing import NDArray

from prnu_core.fingerprint import Training
from prnu_core.numerics.arrays import Vector
from prnu_core.screening.paper.models import GeneralisedGaussian, laws_at
from prnu_core.screening.paper.statistics import Observations


def karlin_rubin(
    normalised: Vector, null: GeneralisedGaussian, *, false_pass: float
) -> NDArray[np.bool_]:
    """Equation (13): u′ against the threshold η₂ that H0 passes with chance `false_pass`."""
    from scipy.stats import gennorm  # slow to import, and no worker needs it

    return normalised > float(gennorm.isf(false_pass, null.shape, scale=null.scale))


def improved_statistic(
    normalised: Vector, null: GeneralisedGaussian, *, mean: Vector | float, variance: Vector | float
) -> Vector:
    """The left side of equation (15), which is compared with η₃."""
    foreign = (np.abs(normalised) / null.scale) ** null.shape
    return foreign - (normalised - mean) ** 2 / (2 * variance)


def log_likelihood_ratios(
    observations: Observations, training: Training, null: GeneralisedGaussian, *, fixed: bool
) -> Vector:
    """D_j of equation (21), plus the constant that equation (20) moves into its thresholds.

    With `fixed`, μ and σ² do not depend on v (F-SPRT). A subset with no signal counts for nothing.
    """
    overall = (training.fixed_mean, training.fixed_variance)
    mean, variance = overall if fixed else laws_at(training, observations.v)
    statistic = improved_statistic(observations.normalised, null, mean=mean, variance=variance)
    constant = -0.5 * np.log(2 * np.pi * np.asarray(variance)) - null.log_density(np.zeros(1))
    return np.where(observations.v > 0, statistic + constant, 0.0)
