"""Both stages, and the map, on photos as phones and editors leave them."""

import numpy as np
import pytest

import prnu_core
from camsift.simulation import drifted, encode, processing_pattern
from prnu_core.matching.regions import Showing
from tests.support.photos import examination
from tests.support.studio import camera, enrol, true_fingerprint

FRAME = (768, 1024)
WARPS = [{"shift": (2, -3)}, {"shift": (-3, 1), "turn": 0.25}, {"shift": (2, 2), "scale": 1.004}]


def phone(name, **options):
    return camera(name, FRAME, **{"strength": 0.0028} | options)


def shot(seed):
    """The phone "own", with noise that no other shot has."""
    shooting = phone(seed)
    shooting.prnu = phone("own").prnu
    return shooting


@pytest.fixture(scope="module")
def drifting():
    own = phone("own")
    shifts = [(0, 0), (0, 0), (3, 1), (0, 0), (-2, 4), (0, 0)]
    return enrol([encode(drifted(own.scene(), shift)) for shift in shifts])


def test_drifted_references_are_moved_into_place(drifting):
    moved = [check.drift for check in drifting.record.references]
    assert moved == [0, 0, pytest.approx(3, abs=1), 0, pytest.approx(4, abs=1), 0]
    assert not drifting.record.unconfirmed
    photo, stored = shot("flat").flat(), drifting.fingerprint
    assert (
        prnu_core.full_test(photo, stored).pce > 1.3 * prnu_core.full_test(photo, stored.plain).pce
    )


@pytest.mark.parametrize("turns", [0, 1, 2])
@pytest.mark.parametrize("warp", WARPS, ids=str)
def test_a_drifted_photo_passes_and_matches_and_a_foreign_one_does_not(drifting, warp, turns):
    foreign = encode(np.rot90(drifted(phone(f"{warp} {turns}").scene(), **warp), turns))
    own = encode(np.rot90(drifted(shot(f"{turns} {warp}").scene(), **warp), turns))
    result = prnu_core.full_test(own, drifting.fingerprint)
    assert result.pce < 60 < result.drift_pce
    assert (result.is_match, result.transform.rotation) == (True, 90 * turns)
    assert prnu_core.screen(own, drifting.fingerprint).passed
    assert prnu_core.full_test(foreign, drifting.fingerprint).drift_pce < 5
    assert not prnu_core.screen(foreign, drifting.fingerprint).passed


def test_the_threshold_governs_the_evidence_with_drift(drifting):
    photo = drifted(shot("flat").flat(), (2, 2))
    score = prnu_core.full_test(photo, drifting.fingerprint).drift_pce
    assert prnu_core.full_test(photo, drifting.fingerprint, threshold=score - 1).is_match
    assert not prnu_core.full_test(photo, drifting.fingerprint, threshold=score + 1).is_match


@pytest.mark.parametrize("shift", [(2, 3), (-4, 0), (1, -2)])
def test_a_steady_cameras_photo_with_a_displaced_top_passes(shift):
    own = phone("own")
    luma = own.scene()
    luma[:300] = np.roll(luma, shift, (0, 1))[:300]
    assert prnu_core.screen(encode(luma), true_fingerprint(own)).passed


def test_two_bursts_that_lie_apart_are_one_camera():
    own = phone("own", strength=0.004)
    made = enrol([encode(drifted(own.scene(), (0, 3 * (n % 2)))) for n in range(6)])
    assert len(made.record.used) == 6


@pytest.mark.parametrize("strength", [0.001, 0.002, 0.008])
def test_a_drifted_processing_pattern_is_no_match(strength):
    pattern = processing_pattern(FRAME, (65, 60), strength=strength)
    pattern += camera("model", FRAME, strength=strength).prnu
    first, second = (phone(name, pattern=pattern) for name in ("first", "second"))
    fingerprint = enrol([encode(first.flat()) for _ in range(5)]).fingerprint
    results = [prnu_core.full_test(drifted(second.flat(), **warp), fingerprint) for warp in WARPS]
    assert not any(result.is_match for result in results)
    assert max(result.drift_pce for result in results) > 60


def regions(luma, own):
    found = examination(luma).correlate(true_fingerprint(own)).regions
    return np.array([[region.showing for region in row] for row in found.rows]), found.spot_share


def test_the_map_tells_a_pasted_part_from_a_blown_one():
    own = phone("own", strength=0.004)
    luma = own.flat()
    assert (regions(luma, own)[0] == Showing.FOUND).all()
    luma[:256, :256] = 255
    luma[384:, 640:] = phone("other", strength=0.004).flat()[384:, 640:]
    showing, spot_share = regions(luma, own)
    expected = np.full((12, 16), Showing.FOUND, object)
    expected[:4, :4], expected[6:, 10:] = Showing.BLIND, Showing.MISSING
    assert (showing == expected).mean() > 0.97
    assert spot_share < 0.2


def test_a_score_from_one_spot_shows_as_that():
    own = phone("own", strength=0.008)
    luma = phone("other").flat()
    luma[300:420, 500:640] = own.flat()[300:420, 500:640]
    showing, spot_share = regions(luma, own)
    assert spot_share > 0.8
    assert 0 < (showing == Showing.FOUND).mean() < 0.2
