import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from prnu_core.numerics import lanes
from prnu_core.numerics.lanes import LANES

pytestmark = pytest.mark.kernels


@numba.njit
def moved(source, y, x, target, down, across):
    lanes.store(target, down, across, lanes.load(source, y, x))


@pytest.mark.parametrize("kind", [np.uint8, np.int8, np.int16, np.float32])
def test_nothing_beyond_a_plane_is_read_or_written(kind):
    around = np.arange(1, 101).astype(kind).reshape(5, 20)
    for y, x in np.ndindex(5, 24):
        read, written = np.empty((1, LANES), kind), around.copy()
        moved(around[1:4], y - 1, x - 1, read, 0, 0)
        moved(np.zeros((1, LANES), kind), 0, 0, written[1:4], y - 1, x - 1)
        inside = np.zeros(around.shape, bool)
        if 1 <= y < 4 and x >= 1:
            inside[y, x - 1 : x - 1 + LANES] = True
        np.testing.assert_array_equal(read[0], np.pad(around[inside], (0, LANES - inside.sum())))
        np.testing.assert_array_equal(written, np.where(inside, 0, around))


def test_integers_are_rounded():
    rounded = np.empty((1, 4), np.int16)
    moved(np.array([[-1.6, -0.4, 2.5, 300.7]], np.float32), 0, 0, rounded, 0, 0)
    assert rounded.tolist() == [[-2, 0, 2, 301]]


def test_numbas_check_of_bounds_covers_the_unchecked_operations():
    @numba.njit(boundscheck=True)
    def total(plane, x):
        return lanes.across_lanes(lanes.get(plane, 0, x))

    plane = np.ones((1, LANES + 4), np.float32)
    assert total(plane, 4) == LANES
    with pytest.raises(IndexError):
        total(plane, 5)


@pytest.mark.parametrize(("features", "count"), [("+avx2,+avx512f", 16), ("+avx2,-avx512f", 8)])
def test_a_vector_fills_one_register_of_the_processor_compiled_for(features, count):
    script = "from prnu_core.numerics.lanes import LANES; print(LANES)"
    env = os.environ | {"NUMBA_CPU_FEATURES": features, "CAMSIFT_LANES": ""}
    assert int(subprocess.check_output([sys.executable, "-c", script], env=env)) == count
