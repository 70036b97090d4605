"""Add the references up, giving most weight to the references and frequencies that agree best."""

import numpy as np

from prnu_core.enrolment.members import Member, summed_noise
from prnu_core.enrolment.scratch import Scratch
from prnu_core.enrolment.threads import Passes
from prnu_core.numerics.arrays import Plane, Vector
from prnu_core.numerics.rings import RINGS, ring_power_in_blocks
from prnu_core.numerics.sums import plane_dot

EVEN_GAINS = np.ones(RINGS)

_SMOOTHING = 6  # rings; a camera's response changes slowly with the frequency
_USUAL_SPREAD = 0.7  # of real cameras' gains about 1, which a ring's noisy estimate is drawn to
# No ring is dropped: a reduced copy has only the low ones, and a shared scene can inflate any.
_LEAST_GAIN, _MOST_GAIN = 0.3, 3.0
_LEAST_WEIGHT, _MOST_WEIGHT = 0.3, 2.0  # two references may agree because they share a scene
_SIGNIFICANT = 4.0


def combine(scratch: Scratch, members: list[Member], passes: Passes) -> tuple[Plane, Vector]:
    """The weighted sum of their noise, and the gain for each of its rings."""
    apart = [each for each in members if not each.shares_scene]
    if len(apart) < 2:
        return summed_noise(scratch, members), EVEN_GAINS
    weighted, gains = _weigh(scratch, apart, passes)
    if fixed := [each for each in members if each.shares_scene]:  # their agreement is no merit
        weighted += summed_noise(scratch, fixed)
    return weighted, gains


def _weigh(scratch: Scratch, members: list[Member], passes: Passes) -> tuple[Plane, Vector]:
    total = summed_noise(scratch, members)

    def measure(member: Member) -> tuple[float, Vector]:
        noise = member.placed(scratch)
        product = plane_dot(noise, total) - plane_dot(noise, noise)
        return product, ring_power_in_blocks(noise)[0]

    measured = list(passes.map(measure, members, until=0.85))
    products, powers = (
        np.array([each[0] for each in measured]),
        np.array([each[1] for each in measured]),
    )
    whole, bins = ring_power_in_blocks(total)
    weights = _weights(products, 2 * (bins * powers * np.maximum(whole - powers, 0)).sum(axis=1))
    weighted = summed_noise(scratch, members, weights.tolist())
    return weighted, _gains(weighted, powers * weights[:, np.newaxis] ** 2)


def _weights(products: Vector, variances: Vector) -> Vector:
    """A reference's best weight is its product with the others over that product's variance.

    Each z is first drawn to the mean, by the share of their spread that chance accounts for.
    """
    sigma = np.sqrt(np.maximum(variances, 1))
    z = products / sigma
    if z.mean() <= 0:
        return np.ones_like(z)
    drawn = z.mean() + (z - z.mean()) * (1 - 1 / max(z.var(), 1))
    weights: Vector = np.clip(drawn / z.mean(), _LEAST_WEIGHT, _MOST_WEIGHT) * sigma.mean() / sigma
    return weights


def _gains(total: Plane, each: Vector) -> Vector:
    """The matched filter for `total`, the sum of references that have these powers by ring.

    With T the power of the sum and P each reference's, in a ring of n bins, the references'
    correlations with the others add up to S = n (T − Σ P). By chance its variance is
    V = n Σ P (T − P). A ring's best weight is S / V.
    """
    whole, bins = ring_power_in_blocks(total)
    agreement = bins * (whole - each.sum(axis=0))
    variance = bins * (each * np.maximum(whole - each, 0)).sum(axis=0)
    if agreement.sum() <= _SIGNIFICANT * np.sqrt(variance.sum()):
        return EVEN_GAINS
    mean = agreement.sum() / variance.sum()
    rings = np.arange(RINGS)
    nearby = np.exp(-0.5 * (np.subtract.outer(rings, rings) / _SMOOTHING) ** 2)
    prior = (_USUAL_SPREAD * mean) ** -2
    gains: Vector = (nearby @ agreement / mean + prior) / (nearby @ variance + prior)
    return np.clip(gains, _LEAST_GAIN, _MOST_GAIN)
