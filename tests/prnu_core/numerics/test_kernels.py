"""The compiled kernels against plain NumPy, SciPy or PyWavelets twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from scipy.signal import correlate
from scipy.special import logsumexp

from prnu_core.numerics import fourier, rings
from prnu_core.numerics.block_spectra import Blocks
from prnu_core.numerics.exponentials import log_sum_exp
from prnu_core.numerics.lane_fft.blocks import LaneBlocks
from prnu_core.numerics.lane_fft.butterflies import plan
from prnu_core.numerics.packed import multiply_conjugate, packed_spectrum, whole_energy
from prnu_core.numerics.quantising import quantise
from prnu_core.numerics.tiles import as_tiles, correlate_tiles, tile_products, tile_sums
from tests.support.twins import lumas

pytestmark = pytest.mark.kernels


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


@given(lumas(least=1), st.sampled_from([np.uint8, np.int8, np.int16, np.float32, np.float64]))
def test_the_fourier_transform_and_its_inverse(luma, kind):
    plane, grid = luma.astype(kind), fourier.fast_grid(luma.shape)
    spectrum, expected = fourier.forward(plane, grid), np.fft.rfft2(plane, grid, norm="ortho")
    np.testing.assert_allclose(spectrum, expected, atol=0.02)
    np.testing.assert_allclose(fourier.inverse(spectrum, luma.shape), plane, atol=0.01)


@pytest.mark.parametrize("shape", [(1350, 7), (70, 4050), (1024, 486)])
def test_transforms_that_take_several_parts(shape):
    plane, grid = np.random.default_rng(0).standard_normal(shape), fourier.fast_grid(shape)
    spectrum = fourier.forward(plane, grid)
    np.testing.assert_allclose(spectrum, np.fft.rfft2(plane, grid, norm="ortho"), atol=1e-5)
    np.testing.assert_allclose(fourier.inverse(spectrum, shape), plane, atol=1e-5)


@given(lumas())
def test_the_correlation_at_near_shifts_wraps_around(luma):
    grid = fourier.fast_grid(luma.shape)
    packed = packed_spectrum(np.random.default_rng(0).integers(-50, 50, luma.shape, np.int8))
    residual, theirs = luma.astype(np.int16) - 128, packed.astype(np.float32).view(np.complex64)
    whole = np.fft.irfft2(np.fft.rfft2(residual, grid, norm="ortho").conj() * theirs, norm="ortho")
    cross = fourier.forward(residual, grid)
    multiply_conjugate(cross, packed)
    assert whole_energy(cross.view(np.float32)) == pytest.approx(np.square(whole).sum(), rel=1e-4)
    near = fourier.inverse(cross, (9, 9), (-4, -4))
    np.testing.assert_allclose(near, np.roll(whole, (4, 4), (0, 1))[:9, :9], atol=0.02)
    pattern = np.fft.irfft2(theirs, norm="ortho")
    assert whole_energy(packed) == pytest.approx(np.square(pattern).sum(), rel=1e-4)


@given(st.integers(1, 70), st.integers(1, 70), st.integers(1, 12), st.integers(1, 3))
def test_both_transforms_of_blocks_give_the_plain_correlation(tall, wide, reach, joined):
    random, counts = np.random.default_rng(tall), (2, 3)
    residual = random.integers(-900, 900, (2 * tall, 3 * wide - 1), np.int16)
    pattern = random.integers(-99, 99, (2 * (tall + reach), 3 * wide + 2 * reach), np.int8)
    expected = np.zeros((2, -(-3 // joined), 2 * reach + 1, 2 * reach + 1))
    for row, column in np.ndindex(counts):
        ours = np.pad(residual, ((0, 0), (0, 1)))[row * tall :, column * wide :][:tall, :wide]
        theirs = pattern[row * tall :, column * wide :][: tall + 2 * reach, : wide + 2 * reach]
        expected[row, column // joined] += correlate(theirs * 1.0, ours * 1.0, "valid")
    for kind in (Blocks, LaneBlocks):
        blocks = kind(counts, (tall, wide), reach)
        (found,) = blocks.products(residual, [blocks.pattern_spectra(pattern)], joined=joined)
        np.testing.assert_allclose(found, expected, atol=0.07 * expected.std())


def test_what_does_not_fit_the_grid_is_refused():
    with pytest.raises(ValueError, match="does not fit"):
        fourier.forward(np.zeros((9, 8)), (8, 8))
    with pytest.raises(ValueError, match="does not fit"):
        fourier.inverse(fourier.forward(np.zeros((8, 8)), (8, 8)), (8, 9))
    with pytest.raises(ValueError, match="prime factor"):
        plan(7)


@given(lumas())
def test_rings(luma):
    spectrum = fourier.forward(luma - 128.0, fourier.fast_grid(luma.shape))
    before, grid = spectrum.copy(), fourier.grid_of(spectrum)
    radius = np.hypot(np.fft.fftfreq(len(before))[:, None], np.linspace(0, 0.5, before.shape[1]))
    ring = rings.ring_gains(np.arange(rings.RINGS), grid)[before != 0].astype(int)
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
    values = np.random.default_rng(count).standard_normal((1, count), np.float32)
    expected = logsumexp(factor * values.astype(float))
    assert log_sum_exp(values, factor) == pytest.approx(expected, abs=1e-4)
