"""Find references that show one still scene, whose texture would pass for the sensor's pattern."""

import math
from functools import cache

import numpy as np

from prnu_core.enrolment.members import Member
from prnu_core.enrolment.scratch import Scratch
from prnu_core.enrolment.threads import map_in_order
from prnu_core.noise.scenes import show_one_scene
from prnu_core.noise.weighting import CELL
from prnu_core.numerics.arrays import Plane

_SAMPLED_CELLS = 20_000
# Correlations of the cells' sums. Real cameras' flat fields reach 0.2, and their scenes 0.06.
_FAINT, _STRONG = 0.1, 0.4
_BLURRED = 3.0  # times what the pixels' covariance would give the sums, were they independent
_POLLED = 16  # references, to tell whether most show a scene


def share_a_scene(scratch: Scratch, members: list[Member]) -> set[int]:
    """The places in the list of those that do so with another, as they are now placed.

    Their noise then agrees better than a sensor usually makes it. To tell that from a strong
    sensor, what they share must show in their outlines, or be blurred as by a lens. A faint
    agreement does harm only if most references show that scene.
    """
    samples = np.array(list(map_in_order(lambda each: _sample(scratch, each), members)))
    of_sums, of_pixels = (each @ each.T for each in (samples[:, 0], samples[:, 1]))
    norms = np.sqrt(of_sums.diagonal())
    correlations = np.triu(of_sums / np.maximum(np.outer(norms, norms), 1), 1)
    outline = cache(lambda place: members[place].outline(scratch))

    @cache
    def is_common(place: int) -> bool:
        polled = range(0, len(members), math.ceil(len(members) / _POLLED))
        alike = sum(show_one_scene(outline(place), outline(each)) for each in polled)
        return 2 * alike > len(polled)

    def is_shared(a: int, b: int) -> bool:
        if is_common(a) and is_common(b):
            return True
        is_blurred = of_sums[a, b] > _BLURRED * CELL**2 * of_pixels[a, b]
        is_strong = bool(correlations[a, b] > _STRONG)
        return is_strong and (is_blurred or show_one_scene(outline(a), outline(b)))

    pairs = np.argwhere(correlations > _FAINT).tolist()
    return {place for pair in pairs if is_shared(*pair) for place in pair}


def _sample(scratch: Scratch, member: Member) -> Plane:
    """Of cells from all over the frame: their sums, and a pixel of each."""
    noise = member.placed(scratch)
    rows, columns = (side // CELL for side in noise.shape)
    stride = math.ceil(math.sqrt(rows * columns / _SAMPLED_CELLS))
    cells = noise[: rows * CELL, : columns * CELL].reshape(rows, CELL, columns, CELL)
    cells = cells[::stride, :, ::stride]
    return np.array([cells.sum(axis=(1, 3)).ravel(), cells[:, 3, :, 3].ravel()], np.float32)
