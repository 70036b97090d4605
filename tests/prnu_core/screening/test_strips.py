"""The screen on the strips of a JPEG."""

import numpy as np
import pytest

from camsift.simulation import drifted, encode
from prnu_core.screening.default.patches import Patches, Reading
from tests.support.photos import examination, picture
from tests.support.studio import camera, true_fingerprint

FRAME = (1400, 2000)
MARKERS = [{"restart_marker_rows": 1}, {"restart_marker_blocks": 777}]


def own_camera():
    return camera("own", FRAME, strength=0.002)


FINGERPRINT = true_fingerprint(own_camera())


@pytest.mark.parametrize("markers", MARKERS)
def test_strips_are_scattered_and_none_comes_twice(markers):
    opened = picture(encode(own_camera().scene(), **markers))
    strips = [(area, luma.copy()) for area, luma in Patches(opened, Reading.WHERE_CHEAP)]
    assert {area.top * 3 // FRAME[0] for area, _ in strips[:4]} == {0, 1, 2}
    seen = np.zeros(FRAME, int)
    for area, luma in strips:
        np.testing.assert_array_equal(luma, opened.luma[area.slices])
        seen[area.slices] += 1
    assert seen.max() == 1
    assert seen.mean() > 0.85


@pytest.mark.parametrize("markers", MARKERS)
def test_another_cameras_top_does_not_hide_a_drifted_photo(markers):
    luma = drifted(own_camera().scene(), (3, -2), turn=0.05)
    luma[:500] = camera("stranger", FRAME).scene()[:500]
    assert examination(encode(luma, **markers)).screen([FINGERPRINT]).passed(0)


def test_markers_clear_a_foreign_photo_sooner():
    stranger = camera("stranger", FRAME)
    scenes = [stranger.scene() for _ in range(24)]
    plain, marked = (
        [examination(encode(each, **markers)).screen([FINGERPRINT]) for each in scenes]
        for markers in ({}, MARKERS[0])
    )
    assert not any(each.passed(0) for each in plain + marked)
    read = [sum(each.fraction_examined for each in own) for own in (marked, plain)]
    assert read[0] < 0.85 * read[1]
