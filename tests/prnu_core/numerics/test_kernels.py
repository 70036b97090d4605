"""The compiled kernels against plain NumPy, SciPy or PyWavelets twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from scipy.special import logsumexp

from prnu_core.numerics import fourier, rings
from prnu_core.numerics.exponentials import log_sum_exp
from prnu_core.numerics.lanes import LANES
from prnu_core.numerics.packed import correlate_near, packed_spectrum
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.tiles import as_tiles, correlate_tiles, tile_products, tile_sums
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


@given(lumas(least=64))
def test_the_sums_of_each_tile(luma):
    residual = np.random.default_rng(0).integers(-8000, 8000, luma.shape).astype(np.int16)
    pattern = luma.view(np.int8)
    ours, theirs = as_tiles(residual.astype(int)), as_tiles(pattern.astype(int))
    expected = np.array([ours * theirs, ours**2, theirs**2]).sum(axis=-1)
    np.testing.assert_allclose(tile_sums(residual, pattern), expected, rtol=1e-5, atol=50)
    products = tile_products(as_tiles(residual)[0], as_tiles(pattern)[0])
    np.testing.assert_array_equal(products, expected[0, 0])


@given(lumas())
def test_quantising(luma):
    plane = (luma.astype(np.float32) - 128) ** 3
    pattern, step = quantise(plane)
    assert step == pytest.approx(np.sqrt(np.mean(plane.astype(float) ** 2)) / 24, rel=1e-4)
    np.testing.assert_allclose(pattern, np.clip(plane / step, -127, 127), atol=0.501)


def bins_of(spectrum):
    """As `rfft2` has them."""
    height, width = spectrum.grid
    panels = spectrum.cells.reshape(-1, height, 2, LANES)[:, spectrum.rows]
    bins = np.hstack(panels[:, :, 0] + 1j * panels[:, :, 1])
    assert not bins[:, width // 2 + 1 :].any()
    return bins[:, : width // 2 + 1]


@given(lumas(least=1), st.sampled_from([np.uint8, np.int8, np.int16, np.float32, np.float64]))
def test_the_fourier_transform_and_its_inverse(luma, kind):
    plane, grid = luma.astype(kind), fourier.fast_grid(luma.shape)
    spectrum, expected = fourier.forward(plane, grid), np.fft.rfft2(plane, grid, norm="ortho")
    np.testing.assert_allclose(bins_of(spectrum), expected, atol=0.02)
    np.testing.assert_allclose(spectrum.magnitudes(), np.abs(expected), atol=0.02)
    np.testing.assert_allclose(fourier.inverse(spectrum, luma.shape), plane, atol=0.01)


@pytest.mark.parametrize("shape", [(1350, 7), (7, 4050), (1024, 486)])
def test_transforms_too_long_for_the_cache(shape):
    plane, grid = np.random.default_rng(0).standard_normal(shape), fourier.fast_grid(shape)
    expected = np.fft.rfft2(plane, grid, norm="ortho")
    np.testing.assert_allclose(bins_of(fourier.forward(plane, grid)), expected, atol=1e-5)


@given(lumas())
def test_the_correlation_at_near_shifts_wraps_around(luma):
    grid = fourier.fast_grid(luma.shape)
    packed = packed_spectrum(np.random.default_rng(0).integers(-50, 50, luma.shape, np.int8))
    residual = luma.astype(np.int16) - 128
    theirs = bins_of(fourier.Spectrum(packed.astype(np.float32), grid))
    whole = np.fft.irfft2(np.fft.rfft2(residual, grid, norm="ortho").conj() * theirs, norm="ortho")
    near, cross_energy, packed_energy = correlate_near(residual, packed, 4)
    np.testing.assert_allclose(near, np.roll(whole, (4, 4), (0, 1))[:9, :9], atol=0.02)
    assert cross_energy == pytest.approx(np.square(whole).sum(), rel=1e-4)
    assert packed_energy == pytest.approx(
        np.square(np.fft.irfft2(theirs, norm="ortho")).sum(), 1e-4
    )


def test_what_does_not_fit_the_grid_is_refused():
    with pytest.raises(ValueError, match="does not fit"):
        fourier.forward(np.zeros((9, 8)), (8, 8))
    with pytest.raises(ValueError, match="does not fit"):
        fourier.inverse(fourier.forward(np.zeros((8, 8)), (8, 8)), (8, 9))
    with pytest.raises(ValueError, match="prime factor"):
        fourier.forward(np.zeros((7, 8)), (7, 8))


@given(lumas())
def test_rings(luma):
    spectrum = fourier.forward(luma - 128.0, fourier.fast_grid(luma.shape))
    scaled, before = spectrum.copy(), bins_of(spectrum)
    radius = np.hypot(np.fft.fftfreq(len(before))[:, None], np.linspace(0, 0.5, before.shape[1]))
    rings.scale_rings(scaled, np.arange(1.0, rings.RINGS + 1))
    ring = np.rint(np.abs(bins_of(scaled)[before != 0] / before[before != 0])).astype(int) - 1
    exact = np.minimum(rings.RINGS * (radius[before != 0] * 2**0.5) ** 0.5, rings.RINGS - 1)
    assert (np.abs(exact - 0.5 - ring) < 0.501).all()
    power, bins = rings.ring_power(spectrum)
    expected = np.bincount(ring, np.abs(before[before != 0]) ** 2, rings.RINGS)
    np.testing.assert_allclose(power * bins, expected, rtol=1e-3)
    assert bins.sum() == before.size


def test_blocks_give_the_rings_of_the_whole():
    plane = gaussian_filter(np.random.default_rng(0).standard_normal((750, 1000), np.float32), 0.6)
    whole = rings.ring_power(fourier.forward(plane, plane.shape))
    for found, expected in zip(rings.ring_power_in_blocks(plane), whole, strict=True):
        np.testing.assert_allclose(found[35:85], expected[35:85], rtol=0.12)


@given(st.integers(1, 100), st.floats(0, 40))
def test_the_log_of_a_sum_of_exponentials(count, factor):
    values, offsets = np.random.default_rng(count).standard_normal((2, 1, count), np.float32)
    expected = logsumexp(factor * values.astype(float) + offsets)
    assert log_sum_exp(values, factor, offsets) == pytest.approx(expected, abs=1e-4)
