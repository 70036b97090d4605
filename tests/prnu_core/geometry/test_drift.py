import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from prnu_core.geometry.drift import wander
from prnu_core.geometry.drift.blocks import BlockCorrelations, BlockGrid, correlate_blocks
from prnu_core.geometry.drift.restoring import restored
from prnu_core.geometry.drift.search import find_drift
from prnu_core.geometry.drift.warps import WarpSums, shift_log_prior, warps_up_to

pytestmark = pytest.mark.kernels


def noise(seed, shape, kind=np.int16):
    return np.rint(np.random.default_rng(seed).normal(0, 24, shape)).astype(kind)


@given(st.integers(128, 300), st.integers(128, 300), st.integers(-8, 8), st.integers(-8, 8))
@settings(max_examples=20)
def test_a_blocks_product_is_the_plain_sum_at_most_scaled_down(height, width, down, across):
    residual, pattern = noise(0, (height, width)), noise(1, (height, width), np.int8)
    blocks = correlate_blocks(residual, pattern)
    tall, wide = blocks.block
    moved = np.roll(np.pad(pattern, 8), (-down, -across), (0, 1))[8:-8, 8:-8]
    sums = np.add.reduceat(residual.astype(int) * moved, range(0, height, tall), axis=0)
    sums = np.add.reduceat(sums, range(0, width, wide), axis=1)
    found = blocks.products[:, :, 8 + down, 8 + across]
    factor = (found * sums).sum() / (sums**2).sum()
    # The pattern's spectrum is kept in eight bits, which errs by about 1% of the spread by chance.
    rounding = 0.05 * np.sqrt(blocks.variances.max())
    assert 0.6 < factor < 1 + rounding / np.abs(sums).max()
    np.testing.assert_allclose(found, factor * sums, atol=rounding)
    assert blocks.variances.sum() == pytest.approx(height * width * 24**4, rel=0.2)


@pytest.mark.parametrize("shape", [(256, 384), (270, 350), (251, 379)])
def test_both_ways_up_are_what_each_gives_alone(shape):
    residual, grid = noise(0, shape), BlockGrid(shape)
    pattern = grid.pattern_spectra(noise(1, shape, np.int8))
    both = grid.correlate_both_ways_up(residual, pattern)
    for found, turned in zip(both, (residual, np.rot90(residual, 2)), strict=True):
        np.testing.assert_allclose(found.products, grid.correlate(turned, pattern).products, atol=1)


def test_the_sums_follow_each_warp():
    products = np.random.default_rng(0).standard_normal((3, 4, 13, 13), np.float32)
    y, x = np.array([[-0.6], [0.0], [0.6]]), np.array([[-0.9, -0.3, 0.3, 0.9]])
    sums = WarpSums(warps_up_to(3, skewed=True), 6)
    for rows in (slice(2), slice(2, 3)):
        sums.add(products[rows], 6.0, y[rows, 0], x[0])
    for warp in range(0, len(sums.sums), 7):
        field = sums.warps.drift(warp, y, x).astype(int) + 6
        expected = sum(products[(*block, *field[block])] for block in np.ndindex(3, 4))
        assert sums.sums[warp, 6, 6] == pytest.approx(expected, abs=1e-4)
    mean = logsumexp(3 * sums.sums / 12**0.5) - np.log(sums.sums.size)
    assert sums.log_mean(3) == pytest.approx(mean, abs=1e-4)
    assert logsumexp(sums.log_prior()) == pytest.approx(0, abs=1e-4)


def test_the_tree_sums_over_every_field():
    likelihood = np.random.default_rng(0).normal(0, 2, (1, 2, 3, 3))
    steps, root = wander._steps(1, 0.6), wander._steps(1, wander._ROOT_STEP)[1]
    anywhere = np.exp(shift_log_prior(1))
    total = np.zeros((3, 3, 3, 3))
    for parent, first, second in itertools.product(list(np.ndindex(3, 3)), repeat=3):
        odds = root[parent[0]] * root[parent[1]]
        for block, child in enumerate((first, second)):
            step = steps[parent[0], child[0]] * steps[parent[1], child[1]]
            odds *= (0.98 * step + 0.02 * anywhere[child]) * np.exp(likelihood[0, block][child])
        total[first + second] += odds
    tree = wander.Wander(wander.Odds(np.exp(likelihood - 9).transpose(2, 3, 0, 1), 2 * 9), 0.6)
    assert tree.log_ratio == pytest.approx(np.log(total.sum()))
    assert tuple(tree.likeliest()[0, 0] + 1) == divmod(total.sum(axis=(2, 3)).argmax(), 3)


def test_chance_keeps_within_markovs_bound():
    random = np.random.default_rng(0)
    ratios = []
    for _ in range(150):
        products = random.standard_normal((4, 6, 17, 17), np.float32)
        ratios.append(find_drift(BlockCorrelations(products, np.ones((4, 6)), (64, 64))).log_ratio)
    for level in (0, 1, 3):
        assert np.mean(np.array(ratios) > level) <= np.exp(-level) / 2


@pytest.mark.parametrize("shift", [(0, 0), (3, -2), (-7, 6)])
def test_a_shift_is_found_and_taken_back(shift):
    pattern = noise(0, (384, 512), np.int8)
    residual = np.roll(pattern, shift, (0, 1)).astype(np.int16) + 8 * noise(1, pattern.shape)
    drift = find_drift(correlate_blocks(residual, pattern))
    assert (drift.field == (-shift[0], -shift[1])).all()
    moved_back = np.roll(residual, (-shift[0], -shift[1]), (0, 1))
    np.testing.assert_array_equal(restored(residual, drift)[8:-8, 8:-8], moved_back[8:-8, 8:-8])
