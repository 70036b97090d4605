"""The compiled kernels against plain NumPy, SciPy or PyWavelets twins."""

import numpy as np
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from prnu_core.noise import bands, periodic, wavelet, weighting
from tests.support.twins import keep_noise_twin, lumas, weigh_twin


@settings(max_examples=25)
@given(lumas(least=100))
def test_the_wavelet_residual_is_that_of_pywavelets(luma):
    padded = wavelet.mirror_padded(luma).astype(float)
    approximation, *levels = pywt.wavedec2(padded, "db4", "periodization", level=4)
    kept = [tuple(keep_noise_twin(band, 16) for band in level) for level in levels]
    twin = pywt.waverec2([0 * approximation, *kept], "db4", "periodization")
    expected = twin[16 : 16 + luma.shape[0], 16 : 16 + luma.shape[1]]
    np.testing.assert_allclose(wavelet.wavelet_residual(luma), expected, atol=2e-3)


@given(lumas(), st.sampled_from([4, 8]))
def test_weighing(luma, cell):
    residual = (luma - uniform_filter(luma.astype(float), 3)).astype(np.float32)
    weighted = weighting.weigh(residual, luma, cell=cell, floor=1.0)
    np.testing.assert_allclose(weighted, weigh_twin(residual, luma, cell, 1.0), atol=0.51)


@given(lumas(least=64), st.sampled_from([0, 1]))
def test_a_bands_residual(luma, band):
    def part(pixels, rows, floor):
        detail = pixels - uniform_filter(pixels.astype(float), 5, mode="nearest")
        return weigh_twin(detail[-rows:], pixels[-rows:], 4, floor)

    top = luma[: 32 * (band + 1)]
    even = top[:, : luma.shape[1] // 2 * 2].astype(int)
    half = (even.reshape(len(top) // 2, 2, -1, 2).sum(axis=(1, 3)) + 2) // 4
    expected = part(top, 32, 3.0)
    expected[:, : even.shape[1]] += np.kron(part(half, 16, 1.5), np.ones((2, 2))) / 3
    np.testing.assert_allclose(bands.band_residual(luma, band), expected, atol=1.7)


@given(lumas())
def test_removing_the_linear_pattern(luma):
    plane, twin = luma.astype(np.float32), luma.astype(float)
    periodic.remove_linear_pattern(plane)
    for phase in (twin[y::2, x::2] for y in (0, 1) for x in (0, 1)):
        phase -= phase.mean(axis=0)
        phase -= phase.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(plane, twin, atol=1e-3)


@given(lumas(), st.tuples(st.integers(2, 19), st.integers(2, 19)))
def test_removing_a_period(luma, period):
    plane, twin = luma.astype(np.float32), luma.astype(float)
    periodic.remove_period(plane, period)
    for y, x in np.ndindex(period):
        twin[y :: period[0], x :: period[1]] -= twin[y :: period[0], x :: period[1]].mean()
    np.testing.assert_allclose(plane, twin, atol=1e-3)
