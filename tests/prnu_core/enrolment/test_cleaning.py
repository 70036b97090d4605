"""The compiled kernels against plain NumPy, SciPy or PyWavelets twins."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter, uniform_filter

from prnu_core.enrolment import cleaning
from prnu_core.enrolment.overlays import fade_overlays
from prnu_core.noise import periodic
from tests.support.twins import keep_noise_twin

pytestmark = pytest.mark.kernels


def test_fading_overlays():
    plane = np.random.default_rng(0).standard_normal((96, 128), np.float32)
    plane[40:50, 70:100] *= 9
    plane[5, 5] = 1000

    def variances(values):
        return (values**2).reshape(12, 8, 16, 8).mean(axis=(1, 3))

    usual = np.percentile(variances(plane), 75)
    twin = np.clip(plane, -8 * usual**0.5, 8 * usual**0.5)
    gains = np.minimum(4 * usual / maximum_filter(variances(twin), 7), 1) ** 2
    twin *= np.kron(gains, np.ones((8, 8)))
    fade_overlays(plane)
    np.testing.assert_allclose(plane, twin, atol=1e-5)
    assert plane[40:50, 70:100].std() < 0.2
    assert plane[8:16, :16].std() > 0.8


def test_the_wiener_filter_in_the_fourier_domain():
    noise = np.random.default_rng(0).standard_normal((256, 320), np.float32)
    estimate = noise + 3 * uniform_filter(noise, 7)
    twin = estimate.copy()
    periodic.remove_linear_pattern(twin)
    periodic.remove_period(twin, (32, 32))
    spectrum, level = np.fft.rfft2(twin, norm="ortho"), 2 * np.mean(twin**2)
    kept = keep_noise_twin(np.abs(spectrum), level)
    twin = np.fft.irfft2(
        np.exp(1j * np.angle(spectrum)) * kept * (kept < 3.5 * level**0.5), norm="ortho"
    )
    periodic.remove_period(twin, (32, 32))
    cleaning.remove_artefacts(estimate)
    np.testing.assert_allclose(cleaning.wiener_filter(estimate)[0], twin, atol=1e-3)
