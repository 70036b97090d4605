"""The compiled kernels against plain NumPy, SciPy or PyWavelets twins."""

import numpy as np
import pytest
from hypothesis import given

from prnu_core.numerics import fourier, rings
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.tiles import as_tiles, correlate_tiles
from tests.support.twins import lumas


@given(lumas(least=64))
def test_tile_correlation(luma):
    random = np.random.default_rng(0)
    residual = random.integers(-8000, 8000, luma.shape).astype(np.int16)
    residual[:32, :32] = 0
    pattern = luma.view(np.int8)
    product = (residual.astype(int) * pattern)[:32, : luma.shape[1] // 32 * 32]
    sums = product.reshape(32, -1, 32).sum(axis=(0, 2)).astype(float)
    found = correlate_tiles(as_tiles(residual)[0], as_tiles(pattern)[0])
    assert found == pytest.approx((sums.sum(), (sums**2).sum(), np.count_nonzero(sums)))


@given(lumas())
def test_quantising(luma):
    plane = (luma.astype(np.float32) - 128) ** 3
    pattern, step = quantise(plane)
    assert step == pytest.approx(np.sqrt(np.mean(plane.astype(float) ** 2)) / 24, rel=1e-4)
    np.testing.assert_allclose(pattern, np.clip(plane / step, -127, 127), atol=0.501)


@given(lumas())
def test_the_fourier_transform_and_its_inverse(luma):
    grid = fourier.fast_grid(luma.shape)
    spectrum = fourier.forward(luma, grid)
    np.testing.assert_allclose(spectrum, np.fft.rfft2(luma, grid, norm="ortho"), atol=0.02)
    np.testing.assert_allclose(fourier.inverse(spectrum, luma.shape), luma, atol=0.01)


@given(lumas())
def test_rings(luma):
    spectrum = np.fft.rfft2(luma[:, : luma.shape[1] // 2 * 2] - 128.0).astype(np.complex64)
    radius = np.hypot(np.fft.fftfreq(len(luma))[:, None], np.linspace(0, 0.5, spectrum.shape[1]))
    scaled = spectrum.copy()
    rings.scale_rings(scaled, np.arange(1.0, rings.RINGS + 1))
    ring = np.rint(np.abs(scaled[spectrum != 0] / spectrum[spectrum != 0])).astype(int) - 1
    exact = np.minimum(rings.RINGS * (radius[spectrum != 0] * 2**0.5) ** 0.5, rings.RINGS - 1)
    assert (np.abs(exact - 0.5 - ring) < 0.501).all()
    power, bins = rings.ring_power(spectrum)
    expected = np.bincount(ring, np.abs(spectrum[spectrum != 0]) ** 2, rings.RINGS)
    np.testing.assert_allclose(power * bins, expected, rtol=1e-3)
