import numpy as np
import pytest

from prnu_core.geometry.alignment import from_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.overlay import Overlay
from prnu_core.geometry.transforms import Transform
from prnu_core.numerics.shapes import Area
from tests.support.studio import camera, true_fingerprint

FINGERPRINT = true_fingerprint(camera("a", (1200, 1600)))


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("frame", [(1200, 1600), (1013, 1350), (412, 550)])
def test_an_area_is_that_part_of_the_whole_scaled_pattern(frame, rotation, mirrored):
    cache, area = PatternCache(), Area(40, 70, 256, 300)
    transform = Transform(scale=frame[1] / 1600, mirrored=mirrored, rotation=rotation)
    whole = from_sensor(cache.scaled(FINGERPRINT, frame), transform)
    part = Overlay(FINGERPRINT, whole.shape, transform, cache).cut(area)
    assert np.corrcoef(part.ravel(), whole[area.slices].ravel())[0, 1] > 0.98
    assert part.std() == pytest.approx(whole.std(), rel=0.25)
