import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from camsift.simulation import encode
from prnu_core.errors import SettingError
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.default.evidence import Evidence
from prnu_core.screening.method import Method
from prnu_core.screening.sprt import Decision, SequentialTest, Thresholds
from tests.support.photos import examination, picture
from tests.support.studio import camera, true_fingerprint

CACHE = PatternCache()


def screen(luma, fingerprints, **settings):
    return examination(luma, CACHE, **settings).screen(fingerprints)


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
            ratio = evidence.log_ratio(unread=(bands - band) * columns, threshold=60)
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
        screening = screen(encode(luma, quality=100), [fingerprint])  # read from the top
        assert screening.passed(0)
        assert screening.fraction_examined > 0.5


def test_the_decision_does_not_depend_on_the_container():
    """A JPEG with no restart markers is read from its top, so it is given them."""
    fingerprint = true_fingerprint(camera("a"))
    jpeg = encode(camera("b").scene(), restart_marker_rows=1)
    png = encode(picture(jpeg).luma, "PNG")
    streamed, whole = (screen(each, [fingerprint]) for each in (jpeg, png))
    assert [test.track for test in streamed.tests[0]] == [test.track for test in whole.tests[0]]


@pytest.mark.parametrize(
    "change", [{"miss_chance": 0}, {"false_pass": 1}, {"threshold": float("nan")}]
)
def test_settings_out_of_range_are_refused(change):
    with pytest.raises(SettingError):
        Method(**change)


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 4), (6, 9)])
@pytest.mark.parametrize("turns", [0, 2])
def test_a_photo_that_was_trimmed_by_a_few_pixels_is_kept(top, left, turns):
    own = camera("trimmed", (1400, 2000), strength=0.002)
    fingerprint = true_fingerprint(own)
    trimmed = np.rot90(own.scene()[top : top + 1394, left : left + 1991], turns)
    assert examination(trimmed).correlate(fingerprint).drift_pce > 60
    assert examination(trimmed).screen([fingerprint]).passed(0)
    foreign = camera("stranger", (1400, 2000)).scene()[:1394, :1991]
    assert not examination(foreign).screen([fingerprint]).passed(0)
