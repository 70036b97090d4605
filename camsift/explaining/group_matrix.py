"""A picture of how the photos of the groups correlate."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from camsift.explaining.drawings import data_uri
from infra.case.groups import Correlations

SIDE = 360
_PALEST, _DARKEST = 2.0, 12.0  # standard deviations


@dataclass(frozen=True)
class Matrix:
    image: str
    squares: list[tuple[int, float, float]]
    """Each group's id, and its square's corner and side."""


def draw_matrix(sample: Correlations) -> Matrix:
    count = math.isqrt(len(sample.z))
    z = np.frombuffer(sample.z, np.int8).reshape(count, count)
    darkness = np.clip((z - _PALEST) / (_DARKEST - _PALEST), 0, 1)
    squares, start = [], 0
    for id_, size in sample.groups:
        squares.append((id_, round(SIDE * start / count, 1), round(SIDE * size / count, 1)))
        start += size
    return Matrix(
        data_uri(Image.fromarray((255 - 255 * darkness).astype(np.uint8)), "png"), squares
    )
