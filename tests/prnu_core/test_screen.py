import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from camsift.simulation import encode
from prnu_core.alignment import PatternCache
from prnu_core.decoding.picture import ArrayPicture
from prnu_core.default_screen import Evidence
from prnu_core.errors import NotComparableError, SettingError
from prnu_core.method import Method, chance_of_match, search_penalty
from prnu_core.screening import screen_picture
from prnu_core.sprt import Decision, SequentialTest, Thresholds
from prnu_core.whole_frame import FullTest
from tests.support.photos import picture
from tests.support.studio import FRAME, camera, true_fingerprint

CACHE = PatternCache()


def screen(luma, fingerprints, **settings):
    return screen_picture(
        ArrayPicture(np.ascontiguousarray(luma)), fingerprints, Method(**settings), CACHE
    )


@given(st.lists(st.floats(-3, 3), max_size=40))
def test_the_engine_stops_at_the_first_crossing(steps):
    test = SequentialTest(Thresholds(4, -5))
    test.observe_until_decided(steps)
    assert test.track == pytest.approx(np.cumsum(steps)[: len(test.track)].tolist())
    assert all(-5 < value < 4 for value in test.track[:-1])
    expected = {True: Decision.POSITIVE, False: Decision.NEGATIVE}[test.log_ratio > 0]
    assert test.decision is (Decision.UNDECIDED if -5 < test.log_ratio < 4 else expected)
    assert not test.is_open or len(test.track) == len(steps)


@pytest.mark.parametrize("miss_chance", [0.2, 0.05, 0.01])
def test_the_miss_chance_holds_for_a_just_matchable_photo(miss_chance):
    random, bands, columns, sigma = np.random.default_rng(0), 60, 90, 1e6
    missed = []
    for _ in range(2000):
        tiles = random.normal(np.sqrt(60 / (bands * columns)), 1, (bands, columns)) * sigma
        test, evidence = SequentialTest(Method(miss_chance=miss_chance).thresholds()), Evidence()
        for band, row in enumerate(tiles, 1):
            evidence.add(row.sum(), (row**2).sum(), columns)
            ratio = evidence.log_ratio(
                read=band * columns, unread=(bands - band) * columns, threshold=60
            )
            test.observe(ratio - test.log_ratio)
            if not test.is_open:
                break
        missed.append(test.decision is Decision.NEGATIVE)
    assert miss_chance / 4 < np.mean(missed) < miss_chance


def test_the_false_pass_target_holds_for_an_image_with_many_cameras():
    fingerprints = [true_fingerprint(camera(f"enrolled {n}")) for n in range(16)]
    stranger = camera("stranger")
    screenings = [screen(stranger.scene(), fingerprints, false_pass=0.1) for _ in range(200)]
    assert np.mean([any(map(each.passed, range(16))) for each in screenings]) <= 0.1


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("shape", [FRAME, (512, 512), (515, 771)])
def test_both_stages_find_the_right_camera_in_each_turn(turns, shape):
    cameras = [camera(name, shape) for name in "abc"]
    fingerprints = [true_fingerprint(each) for each in cameras]
    luma = np.ascontiguousarray(np.rot90(cameras[1].scene(), turns))
    assert [screen(luma, fingerprints).passed(index) for index in range(3)] == [False, True, False]
    test = FullTest(ArrayPicture(luma), CACHE)
    assert test.against(fingerprints[1]).transform.rotation == 90 * turns
    assert [test.against(each).pce > 60 for each in fingerprints] == [False, True, False]


@pytest.mark.parametrize("cover", ["white", "black", "grey", "busy"])
def test_rows_that_can_show_nothing_make_it_read_on(cover):
    own = camera("weak", (1024, 1536), strength=0.0003)
    fingerprint, random = true_fingerprint(own), np.random.default_rng(0)
    for _ in range(10):
        luma = own.scene()
        top = luma[:512]
        top[:] = (
            random.integers(30, 220, top.shape)
            if cover == "busy"
            else {"white": 255, "black": 0, "grey": 128}[cover]
        )
        screening = screen(luma, [fingerprint])
        assert screening.passed(0)
        assert screening.fraction_examined > 0.5


def test_a_blank_picture_is_not_rejected_and_cannot_be_compared():
    blank, fingerprint = np.full(FRAME, 128, np.uint8), true_fingerprint(camera("a"))
    assert screen(blank, [fingerprint]).passed(0)
    with pytest.raises(NotComparableError, match="no signal"):
        FullTest(ArrayPicture(blank), CACHE).against(fingerprint)


def test_the_decision_does_not_depend_on_the_container():
    fingerprint, jpeg = true_fingerprint(camera("a")), encode(camera("b").scene())
    png = encode(picture(jpeg).luma, "PNG")
    streamed, whole = (
        screen_picture(picture(each), [fingerprint], Method(), CACHE) for each in (jpeg, png)
    )
    assert [test.track for test in streamed.tests[0]] == [test.track for test in whole.tests[0]]


def test_the_cache_stays_within_its_bound_over_many_sizes():
    cache, fingerprint = PatternCache(1 << 20), true_fingerprint(camera("a"))
    first = cache.scaled(fingerprint, (400, 600))
    assert cache.scaled(fingerprint, (400, 600)) is first
    for rows in range(401, 410):
        cache.scaled(fingerprint, (rows, 600))
    assert cache.scaled(fingerprint, (400, 600)) is not first


@given(st.integers(2, 10**9), st.floats(10, 200))
def test_a_search_adds_at_most_a_tenth_to_the_chance_of_a_match(searched, threshold):
    raised = threshold + search_penalty(searched)
    assert searched * chance_of_match(raised) < 0.1 * chance_of_match(threshold)


@pytest.mark.parametrize(
    "change", [{"miss_chance": 0}, {"false_pass": 1}, {"threshold": float("nan")}]
)
def test_settings_out_of_range_are_refused(change):
    with pytest.raises(SettingError):
        Method(**change)
