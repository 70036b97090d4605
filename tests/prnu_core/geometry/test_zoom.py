import numpy as np

from prnu_core.geometry.deep.zoom import _sample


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
