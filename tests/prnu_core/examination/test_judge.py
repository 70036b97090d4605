"""The one definition of a match, on scores that are made up."""

import pytest

from prnu_core.enrolment.record import EnrolmentRecord, ReferenceCheck
from prnu_core.examination.findings import PictureFinding, Score
from prnu_core.examination.judge import Judge
from prnu_core.examination.unenrolled import UnenrolledCamera
from prnu_core.geometry.transforms import Transform
from prnu_core.matching.support import Support

FRAME = (512, 768)


def record(*, blurred=(), checked=True):
    references = tuple(
        ReferenceCheck(f"/refs/{n}.jpg", f"hash {n}", pce=500, model="X1", has_blur=n in blurred)
        for n in range(4)
    )
    return EnrolmentRecord(references, was_checked_for_blur=checked)


CAMERAS = [
    UnenrolledCamera(1, FRAME, record(), "first"),
    UnenrolledCamera(2, FRAME, record(), "second"),
    UnenrolledCamera(3, FRAME, record(), "spare", control=True),
    UnenrolledCamera(4, FRAME, record(blurred=[2]), "with a portrait"),
    UnenrolledCamera(5, FRAME, record(checked=False), "of unknown references"),
]


def score(pce, camera=1, **fields):
    return Score(camera, pce, Transform(), **fields)


def judged(*scores, sha256=None, **fields):
    finding = PictureFinding(**{"frame": FRAME, "compared": True, "scores": scores} | fields)
    return Judge(CAMERAS, 60)(finding, sha256)


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (score(60), "match"),
        (score(59.9), "inconclusive"),
        (score(30), "inconclusive"),
        (score(29.9), "not-detected"),
        (score(-900), "not-detected"),
        (score(1, drift_pce=60), "match"),
        (score(80, searched=10**6), "inconclusive"),
        (score(93, searched=10**6), "match"),
        (score(400, pattern_pce=100), "match"),
        (score(900, camera=99), "not-detected"),
    ],
)
def test_the_threshold(found, verdict):
    assert judged(found).verdict == verdict


@pytest.mark.parametrize(
    ("fields", "flag", "words"),
    [
        ({"pattern_pce": 800}, "processing-pattern", "repeating pattern"),
        ({"shares_scene": True}, "shared-scene", "same still scene"),
        ({"support": Support((), rests_on=(0, 3))}, "not-corroborated", "4 references (0.jpg, 3."),
        ({"only_in_blur": True}, "synthetic-blur", "only where it is blurred"),
    ],
)
def test_a_doubt_makes_a_high_score_inconclusive_and_says_what_would_settle_it(fields, flag, words):
    judgement = judged(score(900, **fields))
    assert (judgement.verdict, judgement.flags) == ("inconclusive", (flag,))
    assert all(each in str(judgement.reason) for each in ("PCE 900.0", words, "To settle it"))


def test_a_reference_shares_its_own_scene_and_still_matches():
    judgement = judged(score(900, shares_scene=True), sha256="hash 1")
    assert (judgement.verdict, judgement.flags) == ("match", ("is-reference",))


@pytest.mark.parametrize(
    ("pce", "model", "verdict"),
    [
        (900, "x1 ", "match"),
        (900, "Y2", "inconclusive"),
        (40, "Y2", "inconclusive"),
        (40, "X1", "inconclusive"),
        (5, "X1", "not-detected"),
    ],
)
def test_metadata_can_lower_a_match_and_neither_hides_a_score_nor_makes_one(pce, model, verdict):
    judgement = judged(score(pce), exif={"model": model})
    assert (judgement.verdict, judgement.score.pce) == (verdict, pce)
    assert ("other-model" in judgement.flags) == (model == "Y2")


@pytest.mark.parametrize(
    ("camera", "photo", "verdict"),
    [
        (1, "portrait", "match"),
        (4, "portrait", "inconclusive"),
        (4, "stripped", "inconclusive"),
        (4, "ordinary", "match"),
        (5, "portrait", "inconclusive"),
        (5, "ordinary", "match"),
    ],
)
def test_portraits_in_a_fingerprint_that_has_no_parts(camera, photo, verdict):
    exif = {} if photo == "stripped" else {"model": "X1"}
    flags = ("portrait-mode",) if photo == "portrait" else ()
    assert judged(score(900, camera), exif=exif, flags=flags).verdict == verdict


@pytest.mark.parametrize(("theirs", "own"), [("iPhone 16 Pro", ""), ("", "iPhone 16 Pro")])
def test_a_model_that_adds_a_common_grain_gives_no_match(theirs, own):
    references = EnrolmentRecord((ReferenceCheck("0.jpg", "", model=theirs),))
    finding = PictureFinding(scores=(score(900),), exif={"model": own})
    judgement = Judge([UnenrolledCamera(1, FRAME, references)], 60)(finding)
    assert (judgement.verdict, judgement.flags) == ("inconclusive", ("processing-pattern",))


def test_two_cameras_or_a_control_give_no_match():
    assert judged(score(900), score(70, 2)).flags == ("matches-several",)
    assert judged(score(900), score(70, 3)).flags == ("matches-several", "matches-control")
    assert judged(score(900, 3)).verdict == "inconclusive"
    assert judged(score(900), score(59, 3)).is_match
    assert judged(score(45, 3)).verdict == "not-detected"


def test_a_score_with_a_known_cause_is_no_rival_unless_it_is_a_controls():
    judgement = judged(score(70), score(9000, 2, pattern_pce=9000))
    assert (judgement.verdict, judgement.camera, judgement.score.pce) == ("match", "first", 70)
    assert not judged(score(70), score(9000, 3, pattern_pce=9000)).is_match


def test_damage_hides_no_score_and_clears_no_file():
    assert judged(score(900), flags=("damaged",)).is_match
    assert judged(score(2), flags=("damaged",)).verdict == "unreadable"
    assert judged(compared=False, frame=(9, 9)).verdict == "not-comparable"
