import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from prnu_core.numerics.block_spectra import Blocks
from prnu_core.numerics.resampling import Axis, resample

pytestmark = pytest.mark.kernels

NOISE = np.random.default_rng(0).integers(-100, 100, (120, 160)).astype(np.int8)


@given(st.floats(12, 20), st.floats(12, 20), st.floats(0.4, 3.5))
@settings(max_examples=30)
def test_any_part_at_any_scale_is_what_pillow_gives(top, left, pitch):
    rows, columns = int(80 / pitch), int(120 / pitch)
    box = (left, top, left + columns * pitch, top + rows * pitch)
    image = Image.fromarray(NOISE.astype(np.float32))
    expected = image.resize((columns, rows), Image.Resampling.LANCZOS, box)
    found = resample(NOISE, Axis(top, pitch, rows), Axis(left, pitch, columns))
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_beyond_the_plane_there_are_zeros():
    found = resample(NOISE, Axis(-20, 1, 160), Axis(-30, 1, 220))
    np.testing.assert_allclose(found, np.pad(NOISE, ((20, 20), (30, 30))), atol=0.001)


def test_joined_blocks_give_the_sum_of_their_products():
    blocks, residual = Blocks((2, 3), (50, 48), 6), NOISE[::-1][:100, :140].astype(np.int16)
    pattern = blocks.pattern_spectra(NOISE[:112, :152])
    each, joined = (blocks.products(residual, [pattern], joined=n)[0] for n in (1, 2))
    np.testing.assert_allclose(joined, np.add.reduceat(each, [0, 2], axis=1), atol=1)


def test_products_without_packing_are_exact():
    blocks, residual = Blocks((2, 3), (50, 48), 6), NOISE[::-1][:100, :144].astype(np.int16)
    products = blocks.products_once(residual, NOISE[:112, :156])
    for row, column in np.ndindex(2, 3):
        ours = residual[50 * row :, 48 * column :][:50, :48].astype(float)
        theirs = NOISE[50 * row :, 48 * column :][:62, :60].astype(float)
        expected = scipy.signal.correlate(theirs, ours, "valid")
        np.testing.assert_allclose(products[row, column], expected, atol=1e-4 * expected.std())
