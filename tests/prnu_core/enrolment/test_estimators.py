import numpy as np
import pytest

from prnu_core.enrolment.estimators import QuadraticEstimator, SimpleEstimator

pytestmark = pytest.mark.kernels

SHAPE = (40, 50)


@pytest.fixture
def samples():
    """The true k, and references whose scene is known, so that the residual is exact."""
    random = np.random.default_rng(0)
    prnu = random.normal(0, 0.02, SHAPE)
    scenes = random.uniform(80, 265, (60, *SHAPE))
    lumas = np.clip(np.rint(scenes * (1 + prnu) + random.normal(0, 1, scenes.shape)), 0, 255)
    return prnu, lumas.astype(np.uint8), (lumas - scenes).astype(np.float32)


def fed(estimator, lumas, residuals):
    for luma, residual in zip(lumas, residuals, strict=True):
        estimator.add(luma, residual)
    return estimator


def equation_6(lumas, residuals, prior=None):
    denoised = (lumas - residuals.astype(float)) * (lumas < 250)
    energy = (denoised**2).sum(axis=0)
    prior = prior or 1 + 0.05 * energy.mean()
    return (residuals * denoised).sum(axis=0) / (energy + prior), prior


def test_the_simple_estimator_is_equation_6_without_saturated_samples(samples):
    prnu, lumas, residuals = samples
    estimate = fed(SimpleEstimator(SHAPE), lumas, residuals).estimate()
    np.testing.assert_allclose(estimate, equation_6(lumas, residuals)[0], atol=1e-6)
    assert np.corrcoef(estimate.ravel(), prnu.ravel())[0, 1] > 0.99


def test_leaving_one_out_is_the_estimate_from_the_others(samples):
    _, lumas, residuals = samples
    without = fed(SimpleEstimator(SHAPE), lumas, residuals).estimate_without(lumas[0], residuals[0])
    prior = equation_6(lumas, residuals)[1]
    np.testing.assert_allclose(without, equation_6(lumas[1:], residuals[1:], prior)[0], atol=1e-6)


@pytest.mark.parametrize(("noise", "residue"), [(4.0, 1.0), (1.0, 4.0), (1.0, 1.0), (1.0, 0.0)])
def test_the_quadratic_estimator_solves_equation_5(samples, noise, residue):
    prnu, lumas, residuals = samples
    estimator = QuadraticEstimator(SHAPE, noise_variance=noise, residue_variance=residue)
    kappa = 1 + fed(estimator, lumas, residuals).estimate().astype(float)
    y, x = lumas * (lumas < 250.0).astype(float), (lumas - residuals) * (lumas < 250)
    xy, xx, yy = (x * y).sum(axis=0), (x * x).sum(axis=0), (y * y).sum(axis=0)
    left = kappa**2 * xy * residue + (xx * noise - yy * residue) * kappa - xy * noise
    np.testing.assert_allclose(left / xy, 0, atol=1e-5)
    np.testing.assert_allclose(kappa - 1, prnu, atol=0.004)
