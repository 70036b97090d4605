"""Simulated portrait-mode photos."""

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support.studio import camera

_GRAIN = camera("the grain of every phone's portrait mode", strength=3).prnu


def portrait(simulated, seed=0):
    """A sharp, textured subject before a background that is blurred and then given the grain."""
    random = np.random.default_rng(seed)
    rows, columns = simulated.shape
    y, x = np.indices(simulated.shape)
    centre = random.uniform(0.35, 0.65) * columns
    is_subject = np.hypot((y - 0.7 * rows) / rows, (x - centre) / columns * 2) < 0.45
    texture = gaussian_filter(random.normal(0, 25, simulated.shape), 0.8)
    subject = simulated.shoot((random.uniform(110, 170) + texture).astype(np.float32))
    background = gaussian_filter(simulated.scene().astype(np.float32), 6) + _GRAIN
    background += random.normal(0, 1.5, simulated.shape)
    return np.where(is_subject, subject, np.clip(background, 0, 255)).astype(np.uint8)
