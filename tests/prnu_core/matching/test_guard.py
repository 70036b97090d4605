"""A model's processing pattern never makes a match."""

import pytest

import prnu_core
from camsift.simulation import encode, processing_pattern
from prnu_core.enrolment.exchange import export_fingerprint, import_fingerprint
from prnu_core.matching.thresholds import beyond_pattern
from tests.support.photos import downscaled, examination
from tests.support.studio import FRAME, camera, enrol

STEPS = [
    [(65, 60)],
    [(3, -5)],
    [(0, 131)],
    [(97, 0)],
    [(113, 432)],
    [(201, -77)],
    [(85, -255), (113, 432)],
    [(31, 9), (-7, 45)],
]


SENSOR = 0.008


def twins(steps, strength, shape=FRAME):
    pattern = processing_pattern(shape, *steps, strength=strength)
    return camera("first", shape, pattern=pattern), camera("second", shape, pattern=pattern)


def flats(simulated, count=5):
    return [encode(simulated.flat()) for _ in range(count)]


@pytest.mark.parametrize("steps", STEPS, ids=str)
def test_no_strength_of_pattern_makes_another_body_match(steps):
    reached = 0
    for strength in (0.0004, 0.001, 0.0014, 0.002, 0.004, SENSOR, 3 * SENSOR):
        first, second = twins(steps, strength)
        fingerprint = enrol(flats(first)).fingerprint
        results = [
            prnu_core.full_test(encode(luma), fingerprint)
            for luma in (second.flat(), second.scene(), second.scene()[::-1, ::-1])
        ]
        assert not any(result.is_match for result in results), strength
        reached += sum(result.pce >= 60 for result in results)
        if strength <= 0.001:
            assert prnu_core.full_test(encode(first.scene()), fingerprint).is_match, strength
    assert reached or len(steps) == 2 or steps == [(3, -5)], "removal alone did it all"


def test_what_outlasts_removal_is_no_match():
    """As on real phones, most of what the two share does not repeat."""
    first, second = twins([(27, -21)], 0.004)
    first.pattern += camera("model").prnu
    result = prnu_core.full_test(encode(second.scene()), enrol(flats(first)).fingerprint)
    assert result.pattern_pce > result.pce > 1000
    assert not result.is_match


@pytest.mark.parametrize("carried", [1, 0.3, 0.1])
@pytest.mark.parametrize("long_side", [1024, 723])
def test_a_pattern_of_which_only_a_tenth_repeats_is_no_match(carried, long_side):
    """As on the iPhone 16 Pro. A photo may carry so little of it that its echo cannot be seen."""
    shape = (768, 1024)
    pattern = processing_pattern(shape, (77, 78), strength=0.0007)
    pattern += camera("model", shape, strength=0.0022).prnu
    first = camera("first", shape, strength=0.001, pattern=pattern)
    made = enrol([encode(first.scene()) for _ in range(12)])
    assert 0 < made.record.structure < 0.015
    second = camera("second", shape, strength=0.001, pattern=carried * pattern)
    result = prnu_core.full_test(downscaled(second.scene(), long_side), made.fingerprint)
    assert result.pce > 60 or carried < 1
    assert not result.is_match


def test_a_pattern_too_faint_to_see_in_the_references_is_found_with_the_photo():
    first, _ = twins([(65, 60)], 0.0003)
    _, second = twins([(65, 60)], 0.03)
    made = enrol(flats(first))
    result = prnu_core.full_test(encode(second.scene()), made.fingerprint)
    assert not made.record.structure
    assert result.pce > 60
    assert not result.is_match


def test_a_photo_that_lacks_the_pattern_still_matches():
    first, _ = twins([(65, 60)], SENSOR)
    fingerprint = enrol(flats(first)).fingerprint
    first.pattern = None
    assert all(prnu_core.full_test(encode(first.scene()), fingerprint).is_match for _ in range(10))


def test_imported_fingerprints_reduced_copies_and_the_deep_search_are_guarded():
    first, second = twins([(65, 60)], SENSOR, (768, 1024))
    first.pattern += camera("model", (768, 1024)).prnu
    enrolled = enrol(flats(first)).fingerprint
    imported = import_fingerprint("k.npy", export_fingerprint(enrolled, ".npy"))
    assert imported.record.step == (65, 60)
    luma = second.scene()
    for fingerprint in (enrolled, imported.fingerprint):
        for copy in (luma, downscaled(luma, 801)):
            result = prnu_core.full_test(encode(copy), fingerprint)
            assert result.pce > 1000
            assert not result.is_match
        found = examination(encode(luma[100:600, 300:900][:, ::-1])).search(fingerprint)
        assert found.pce > 1000
        assert beyond_pattern(found.pce, found.pattern_pce) == 0


@pytest.mark.parametrize("sensor", [SENSOR, 0.0002])
def test_references_that_lack_the_pattern_stay_and_alone_rate_the_fingerprint(sensor):
    own = camera("own", strength=sensor, pattern=processing_pattern(FRAME, (65, 60), strength=0.03))
    references = flats(own, 4)
    own.pattern = None
    record = enrol(references + flats(own, 3)).record
    assert len(record.used) == 7
    assert [check.is_masked for check in record.references] == [True] * 4 + [False] * 3
    assert record.step == (65, 60)
    assert record.strength.startswith("unrated") == (sensor < SENSOR)


def test_a_pattern_does_not_hide_that_the_references_are_from_two_cameras():
    first, _ = twins([(65, 60)], SENSOR)
    with pytest.raises(prnu_core.CamsiftError, match="2 groups"):
        enrol(flats(first, 3) + flats(camera("other"), 3))
