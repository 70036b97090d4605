"""The compiled kernels against plain NumPy, SciPy or PyWavelets twins."""

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from prnu_core.noise import periodic, quick, wavelet, weighting
from tests.support.twins import cell_variances, keep_noise_twin, lumas, weigh_twin

pytestmark = pytest.mark.kernels


@settings(max_examples=25)
@given(lumas(least=100))
def test_the_wavelet_residual_is_that_of_pywavelets(luma):
    padded = wavelet.mirror_padded(luma).astype(float)
    approximation, *levels = pywt.wavedec2(padded, "db4", "periodization", level=4)
    kept = [tuple(keep_noise_twin(band, 16) for band in level) for level in levels]
    twin = pywt.waverec2([0 * approximation, *kept], "db4", "periodization")
    expected = twin[16 : 16 + luma.shape[0], 16 : 16 + luma.shape[1]]
    np.testing.assert_allclose(wavelet.wavelet_residual(luma), expected, atol=2e-3)


@given(lumas(least=2))
def test_keeping_the_noise(luma):
    band = luma.astype(np.float32) - 128
    expected = keep_noise_twin(band.astype(float), 100)
    wavelet.keep_noise(band, np.float32(100))
    np.testing.assert_allclose(band, expected, atol=1e-3)


@given(lumas())
def test_weighing(luma):
    residual = (luma - uniform_filter(luma.astype(float), 3)).astype(np.float32)
    expected = weigh_twin(residual, luma, 8, 1.0)
    np.testing.assert_allclose(weighting.weigh(residual, luma), expected, atol=0.51)


def quick_weights(detail, luma, floor):
    """By cells of 4 × 4, each at the level of the first pixel in its second row."""
    height, width = luma.shape
    levels = luma[np.minimum(np.arange(1, height + 1, 4), height - 1), ::4].astype(float)
    cells = weighting.GAIN * np.sqrt(levels) / (cell_variances(detail, 4) + floor)
    return np.kron(cells, np.ones((4, 4)))[:height, :width]


def quick_twin(luma, rows, floors_and_shares):
    total = np.zeros((rows, luma.shape[1]))
    for level, (floor, share) in enumerate(floors_and_shares):
        detail = luma - uniform_filter(luma.astype(float), 5, mode="nearest")
        detail, last = np.clip(detail, -40.92, 40.92)[-(rows >> level) :], luma[-(rows >> level) :]
        weights = np.minimum(share * quick_weights(detail, last, floor), 400)
        part = np.kron(detail * weights * (last >= 4) * (last < 250), np.ones((2**level,) * 2))
        total[: len(part), : part.shape[1]] += part
        even = luma[: len(luma) // 2 * 2, : luma.shape[1] // 2 * 2].astype(int)
        luma = (even.reshape(len(even) // 2, 2, -1, 2).sum(axis=(1, 3)) + 2) // 4
    return total


def assert_rounded_down(found, expected, sizes):
    """Each size loses up to 1 in its product, and up to a quarter either way in its weight."""
    np.testing.assert_allclose(found + sizes / 2, expected, atol=0.76 * sizes)


@given(lumas(least=64), st.sampled_from([32, 64]))
def test_a_bands_residual(luma, bottom):
    expected = quick_twin(luma[:bottom], 32, [(3.0, 1), (1.5, 1 / 3)])
    assert_rounded_down(quick.band_residual(luma[:bottom], 32), expected, 2)


@given(lumas(least=32))
def test_a_patchs_residual(luma):
    expected = quick_twin(luma, len(luma), [(6.0, 2), (1.0, 1 / 6), (0.25, 1 / 8)])
    assert_rounded_down(quick.patch_residual(luma), expected, 3)


@given(lumas())
def test_the_usual_patterns_go_in_one_step_as_they_do_in_three(luma):
    weighted = 9 * (luma.astype(np.int16) - 128)
    plane = weighted.astype(np.float32)
    periodic.remove_linear_pattern(plane)
    periodic.remove_period(plane, periodic.usual_period(plane.shape))
    expected = np.clip(plane / 2, -127, 127)
    np.testing.assert_allclose(periodic.without_usual_patterns(weighted, 2), expected, atol=0.51)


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
