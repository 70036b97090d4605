from unittest.mock import Mock

import numpy as np
import pytest

from camsift.simulation import encode
from prnu_core.errors import NotComparableError
from prnu_core.examination.examination import Candidate
from prnu_core.geometry import questioned
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.method import ScreenKind
from tests.support.photos import examination
from tests.support.studio import FRAME, camera, enrol, true_fingerprint

CACHE = PatternCache()


def screen(luma, fingerprints, **settings):
    return examination(luma, CACHE, **settings).screen(fingerprints)


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("shape", [FRAME, (512, 512), (515, 771)])
def test_both_stages_find_the_right_camera_in_each_turn(turns, shape):
    cameras = [camera(name, shape) for name in "abc"]
    fingerprints = [true_fingerprint(each) for each in cameras]
    luma = np.ascontiguousarray(np.rot90(cameras[1].scene(), turns))
    assert [screen(luma, fingerprints).passed(index) for index in range(3)] == [False, True, False]
    test = examination(luma, CACHE)
    assert test.correlate(fingerprints[1]).transform.rotation == 90 * turns
    assert [test.correlate(each).pce > 60 for each in fingerprints] == [False, True, False]


def test_a_blank_picture_is_not_rejected_and_cannot_be_compared():
    blank, fingerprint = np.full(FRAME, 128, np.uint8), true_fingerprint(camera("a"))
    assert screen(blank, [fingerprint]).passed(0)
    with pytest.raises(NotComparableError, match="no signal"):
        examination(blank, CACHE).correlate(fingerprint)


@pytest.mark.parametrize("kind", list(ScreenKind))
def test_a_picture_is_denoised_once_for_both_stages_and_all_cameras(kind, monkeypatch):
    own = camera("own")
    fingerprint = enrol([encode(own.flat()) for _ in range(3)]).fingerprint
    cameras = [Candidate(id_, FRAME, lambda: fingerprint) for id_ in (1, 2)]
    denoise = Mock(wraps=questioned.wavelet_residual)
    monkeypatch.setattr(questioned, "wavelet_residual", denoise)
    test = examination(own.scene(), screen=kind)
    finding = test.second_stage(cameras, *test.first_stage(cameras))
    assert [score.pce > 60 for score in finding.scores] == [True, True]
    assert denoise.call_count == 1
