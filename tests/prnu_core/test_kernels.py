"""Each compiled kernel against a plain NumPy, SciPy or PyWavelets twin."""

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import correlate, maximum_filter, uniform_filter

from prnu_core import bands, cleaning, fourier, periodic, wavelet, weighting
from prnu_core.deep.zoom import _sample
from prnu_core.overlays import fade_overlays
from prnu_core.pce import PEAK_RADIUS, aligned_pce, packed_spectrum, sampled_pce


@st.composite
def lumas(draw, least=20):
    shape = draw(st.tuples(st.integers(least, 150), st.integers(least, 150)))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    ramp = np.linspace(-20, 280, shape[1])
    return np.clip(ramp + random.normal(0, draw(st.floats(0.5, 30)), shape), 0, 255).astype(
        np.uint8
    )


def keep_noise_twin(band, variance):
    means = [uniform_filter(band**2, size, mode="constant") for size in (3, 5, 7, 9)]
    return band * variance / np.maximum(np.min(means, axis=0), variance)


def weigh_twin(residual, luma, cell, floor):
    height, width = luma.shape
    squares = np.pad(residual**2, ((0, -height % cell), (0, -width % cell)))
    cells = squares.reshape(len(squares) // cell, cell, -1, cell).mean(axis=(1, 3))
    smoothed = correlate(cells, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="nearest")
    variance = np.kron(smoothed, np.ones((cell, cell)))[:height, :width]
    usable = (luma >= 4) & (luma < 250)
    return weighting.GAIN * usable * residual * np.sqrt(luma.astype(float)) / (variance + floor)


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


@given(lumas(least=64))
def test_tile_correlation(luma):
    random = np.random.default_rng(0)
    residual = random.integers(-8000, 8000, luma.shape).astype(np.int16)
    residual[:32, :32] = 0
    pattern = luma.view(np.int8)
    product = (residual.astype(int) * pattern)[:32, : luma.shape[1] // 32 * 32]
    sums = product.reshape(32, -1, 32).sum(axis=(0, 2)).astype(float)
    found = bands.correlate_tiles(bands.as_tiles(residual)[0], bands.as_tiles(pattern)[0])
    assert found == pytest.approx((sums.sum(), (sums**2).sum(), np.count_nonzero(sums)))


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


@given(lumas())
def test_quantising(luma):
    plane = (luma.astype(np.float32) - 128) ** 3
    pattern, step = cleaning.quantise(plane)
    assert step == pytest.approx(np.sqrt(np.mean(plane.astype(float) ** 2)) / 24, rel=1e-4)
    np.testing.assert_allclose(pattern, np.clip(plane / step, -127, 127), atol=0.501)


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
    np.testing.assert_allclose(cleaning.wiener_filter(estimate), twin, atol=1e-3)


@given(lumas())
def test_the_fourier_transform_and_its_inverse(luma):
    grid = fourier.fast_grid(luma.shape)
    spectrum = fourier.forward(luma, grid)
    np.testing.assert_allclose(spectrum, np.fft.rfft2(luma, grid, norm="ortho"), atol=0.02)
    np.testing.assert_allclose(fourier.inverse(spectrum, luma.shape), luma, atol=0.01)


@pytest.mark.parametrize("strength", [-0.05, 0.05, 0.5])
@pytest.mark.parametrize("shape", [(256, 384), (251, 379)])
def test_the_pce_is_the_textbooks(strength, shape):
    random = np.random.default_rng(1)
    pattern = cleaning.quantise(random.standard_normal(shape, np.float32))[0]
    noise = uniform_filter(random.normal(0, 72, shape), 3)
    residual = np.rint(10 * (noise + strength * pattern)).astype(np.int16)
    correlation = np.fft.irfft2(np.fft.rfft2(residual).conj() * np.fft.rfft2(pattern), shape)
    centred = np.roll(correlation, (PEAK_RADIUS, PEAK_RADIUS), (0, 1))
    near = centred[:11, :11]
    energy = ((centred**2).sum() - (near**2).sum()) / (centred.size - near.size)
    overlap = np.mean(residual**2.0 * pattern**2.0) / np.mean(residual**2.0) / np.mean(pattern**2.0)
    expected = np.sign(strength) * correlation[0, 0] ** 2 / energy

    peak = aligned_pce(residual, pattern, packed_spectrum(pattern))

    assert peak.pce == pytest.approx(expected / max(overlap, 1), rel=0.02)
    assert peak.surface[PEAK_RADIUS, PEAK_RADIUS] ** 2 == pytest.approx(abs(peak.pce), rel=0.01)
    in_whole_tiles = np.prod([side // 32 * 32 / side for side in shape])
    assert sampled_pce(residual, pattern) == pytest.approx(expected * in_whole_tiles, rel=0.15)


def test_unrelated_noise_keeps_a_pce_of_one_inside_a_vignette():
    random = np.random.default_rng(2)
    lit = np.pad(np.ones((64, 64), np.float32), 32)
    pattern = cleaning.quantise(random.standard_normal(lit.shape, np.float32) * lit)[0]
    residuals = (random.normal(0, 100, (400, *lit.shape)) * lit).astype(np.int16)
    scores = [aligned_pce(each, pattern, packed_spectrum(pattern)).pce for each in residuals]
    assert np.mean(np.abs(scores)) == pytest.approx(1, abs=0.2)


def test_sampling_for_the_zoom_search():
    random = np.random.default_rng(3)
    residual = random.integers(-500, 500, (60, 80)).astype(np.int16)
    patterns = random.integers(-100, 100, (4, 60, 80)).astype(np.int8)
    rows, columns = np.arange(0, 60, 1.5).astype(np.uint32), np.arange(0, 80, 1.6).astype(np.uint32)
    taken = residual[np.ix_(rows, columns)].astype(float)
    expected = (patterns[:, 7:47, 9:59] * taken).sum(axis=(1, 2)) / np.linalg.norm(taken)
    np.testing.assert_allclose(
        _sample(residual, rows, columns, patterns, 7, 9), expected, rtol=1e-4
    )
