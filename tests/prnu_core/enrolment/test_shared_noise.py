"""References that share more than the sensor's pattern: portraits, and tiers of any other cause."""

import numpy as np
import pytest

import prnu_core
from camsift.simulation import encode
from prnu_core.enrolment.tiers import find_tier
from prnu_core.errors import FingerprintError
from prnu_core.matching.synthetic_blur import sharpness
from tests.support.pictures import tagged
from tests.support.portraits import portrait
from tests.support.studio import camera, enrol


def references(own, ordinary, portraits, **tags):
    blurred = [tagged(portrait(own, seed), **tags) for seed in range(portraits)]
    return [encode(own.scene()) for _ in range(ordinary)] + blurred


def left_out(enrolment):
    return [int(check.name) for check in enrolment.record.references if check.left_out]


@pytest.mark.parametrize("tags", [{"CustomRendered": 8}, {}], ids=["marked", "stripped"])
@pytest.mark.parametrize(("ordinary", "portraits"), [(8, 1), (8, 2), (4, 4), (3, 7)])
def test_portraits_among_the_references_match_no_other_phone(ordinary, portraits, tags):
    own = camera("own")
    enrolment = enrol(references(own, ordinary, portraits, **tags))
    is_seen = tags or portraits > 1  # from the pixels, it takes a second portrait to show one
    assert left_out(enrolment) == (list(range(ordinary, ordinary + portraits)) if is_seen else [])
    assert not prnu_core.full_test(portrait(camera("other"), 20), enrolment.fingerprint).is_match
    assert prnu_core.full_test(portrait(own, 21), enrolment.fingerprint).is_match


@pytest.mark.parametrize("tags", [{"CustomRendered": 8}, {}], ids=["marked", "stripped"])
def test_portraits_alone_are_refused_with_advice(tags):
    with pytest.raises(FingerprintError, match="taken in the camera's ordinary mode"):
        enrol(references(camera("own"), 0, 5, **tags))


def test_one_stripped_portrait_as_the_only_reference_matches_no_other_phone():
    fingerprint = enrol(references(camera("own"), 0, 1)).fingerprint
    result = prnu_core.full_test(portrait(camera("other"), 20), fingerprint)
    assert (result.is_match, result.pce > 1000) == (False, True)
    assert "only where it is blurred" in result.reason


def test_a_tier_is_left_out_and_does_not_flatter_the_strength():
    own, mode = camera("own", strength=0.002), camera("a shooting mode", strength=0.008).prnu
    ordinary = [encode(own.scene()) for _ in range(5)]
    own.pattern = mode
    enrolment = enrol(ordinary + [encode(own.scene()) for _ in range(7)])
    assert [check.in_tier for check in enrolment.record.references] == [False] * 5 + [True] * 7
    assert enrolment.record.median_pce == enrol(ordinary).record.median_pce


@pytest.mark.parametrize("seed", range(20))
def test_references_of_unequal_strength_form_no_tier(seed):
    random = np.random.default_rng(seed)
    strengths, chance = random.lognormal(1, 0.8, 12), np.triu(random.normal(size=(12, 12)), 1)
    z = np.outer(strengths, strengths) + chance + chance.T
    assert find_tier(z, np.ones(z.shape, bool)) is None


def test_sharpness_is_the_size_of_the_laplacian():
    luma = np.random.default_rng(0).integers(0, 256, (37, 53), np.uint8)
    wide = luma.astype(int)
    around = sum(np.roll(wide, by, axis) for by in (1, -1) for axis in (0, 1))
    np.testing.assert_array_equal(sharpness(luma), np.pad(abs(4 * wide - around)[1:-1, 1:-1], 1))
