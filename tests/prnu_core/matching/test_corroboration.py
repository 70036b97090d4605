"""Patterns that do not repeat, and that only some of the references carry."""

import pytest

import prnu_core
from camsift.simulation import drifted, encode
from prnu_core.errors import FingerprintError
from tests.support import photos
from tests.support.clips import clip, examine, frames
from tests.support.studio import FRAME, camera, enrol

WEAK, STRONG = 0.0016, 0.004
STRENGTHS = (0.0004, 0.0015, 0.005, 0.03)


def mode(strength, share_of_frame=1):
    pattern = camera("a shooting mode", strength=strength).prnu
    pattern[:, int(share_of_frame * FRAME[1]) :] = 0
    return pattern


def shot(simulated, pattern=None):
    simulated.pattern = pattern
    return simulated.scene()


def enrolled_with(pattern, carriers, own):
    return enrol([encode(shot(own, pattern if n < carriers else None)) for n in range(9)])


@pytest.mark.parametrize(("share_of_frame", "sensor"), [(0.3, WEAK), (1, WEAK), (1, STRONG)])
@pytest.mark.parametrize("carriers", [1, 3, 6])
def test_a_pattern_in_some_references_matches_no_foreign_photo(carriers, share_of_frame, sensor):
    own_matches = []
    for strength in STRENGTHS:
        own, pattern = camera("own", strength=sensor), mode(strength, share_of_frame)
        try:
            fingerprint = enrolled_with(pattern, carriers, own).fingerprint
        except FingerprintError:  # a tier and the rest may look like two cameras
            assert carriers > 1
            continue
        for carried in (pattern, mode(STRENGTHS[-1], share_of_frame)):
            foreign = shot(camera(f"foreign {strength}", strength=sensor), carried)
            assert not photos.is_match(encode(foreign), fingerprint), strength
        own_matches.append(photos.is_match(encode(shot(own)), fingerprint))
    assert own_matches[0]


@pytest.mark.parametrize("strangers", [1, 2])
@pytest.mark.parametrize("their_strength", [0.002, 0.004, 0.012])
def test_strangers_among_weak_references_do_not_let_their_camera_match(strangers, their_strength):
    own, stranger = camera("own", strength=0.001), camera("stranger", strength=their_strength)
    contents = [encode(each.scene()) for each in [own] * (12 - strangers) + [stranger] * strangers]
    fingerprint = enrol(contents).fingerprint
    assert not any(photos.is_match(encode(stranger.scene()), fingerprint) for _ in range(3))


@pytest.fixture(scope="module")
def tainted():
    """Its first reference alone carries the mode's pattern, which enrolment cannot see."""
    return enrolled_with(mode(0.01), 1, camera("own", strength=STRONG)).fingerprint


def test_the_reason_names_the_references_and_what_would_settle_it(tainted):
    result = prnu_core.full_test(shot(camera("foreign"), mode(0.01)), tainted)
    assert (result.is_match, result.pce > 60) == (False, True)
    assert "rests on 1 of the 9 references (number 1)" in result.reason
    assert "enrol again without them" in result.reason


def test_the_cameras_own_photo_in_that_mode_matches_by_the_other_references(tainted):
    test = photos.examination(shot(camera("own", strength=STRONG), mode(0.01))[::-1, ::-1])
    found = test.correlate(tainted)
    assert test.judge(tainted, found).is_match
    assert found.support.set_aside == (0,)


def _drifted(luma, fingerprint):
    test = photos.examination(drifted(luma, (3, -2), turn=0.1))
    found = test.correlate(fingerprint)
    assert found.pce < 60 < found.drift_pce
    return test.judge(fingerprint, found)


def _cut(luma, fingerprint):
    test = photos.examination(luma[50:450, 90:700])
    return test.judge(fingerprint, test.search(fingerprint))


@pytest.mark.parametrize("judged", [_drifted, _cut])
def test_moved_pictures_are_corroborated_where_they_lie(tainted, judged):
    foreign = judged(shot(camera("foreign"), mode(0.01)), tainted)
    assert (foreign.verdict, foreign.flags[0]) == ("inconclusive", "not-corroborated")
    own = camera("another day", strength=STRONG)
    own.prnu = camera("own", strength=STRONG).prnu
    assert judged(shot(own), tainted).is_match


def test_a_clip_is_corroborated_by_the_sum_of_its_frames(tainted):
    _, foreign = examine(clip(frames(camera("foreign", pattern=mode(0.01)))), tainted)
    assert (foreign.verdict, foreign.flags[0]) == ("inconclusive", "not-corroborated")
    assert examine(clip(frames(camera("own", strength=STRONG), 16)), tainted)[1].is_match
