"""Plain NumPy twins of the kernels that several steps use, and pictures to try them on."""

import numpy as np
from hypothesis import strategies as st
from scipy.ndimage import correlate, uniform_filter

from prnu_core.noise import weighting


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


def cell_variances(residual, cell):
    height, width = residual.shape
    squares = np.pad(residual**2, ((0, -height % cell), (0, -width % cell)))
    cells = squares.reshape(len(squares) // cell, cell, -1, cell).mean(axis=(1, 3))
    return correlate(cells, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="nearest")


def weigh_twin(residual, luma, cell, floor):
    height, width = luma.shape
    variance = np.kron(cell_variances(residual, cell), np.ones((cell, cell)))[:height, :width]
    usable = (luma >= 4) & (luma < 250)
    return weighting.GAIN * usable * residual * np.sqrt(luma.astype(float)) / (variance + floor)
