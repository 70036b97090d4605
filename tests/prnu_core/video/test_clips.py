"""Both stages on simulated cameras' clips."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.ndimage

from camsift.simulation import drifted, encode, encode_clip, filmed, processing_pattern
from prnu_core.matching.thresholds import evidence
from prnu_core.screening.method import ScreenKind
from tests.support.clip_files import trimmed
from tests.support.clips import SIZE, clip, examine, frames
from tests.support.pictures import Counting
from tests.support.studio import camera, enrol, true_fingerprint

FINGERPRINT = true_fingerprint(camera("own"))
UNSIGNED = {"fflags": "bitexact"}  # as a camera writes it, with no program's name


def own():
    return camera("own")


@pytest.mark.parametrize("turns", [0, 1, 2, 3])
@pytest.mark.parametrize("shake", [0, 12])
@pytest.mark.parametrize("width", [1, 0.83])
def test_a_centred_mode_matches_steady_or_shaken(width, shake, turns):
    lumas = [np.rot90(each, turns) for each in frames(own(), shake=shake, width=width)]
    _, judgement = examine(clip(lumas), FINGERPRINT)
    assert judgement.verdict == "match"
    assert ("stabilised" in judgement.flags) == bool(shake)
    assert "part-of-clip" not in judgement.flags
    transform = judgement.score.transform
    assert transform.rotation == 90 * turns
    assert transform.scale == pytest.approx(SIZE[1] / 768 / width, abs=0.002)


@pytest.mark.parametrize("shake", [0, 12])
@pytest.mark.parametrize("scenes", ["all new", "one"])
def test_a_foreign_clip_gains_nothing_from_the_search_or_from_repeating_itself(scenes, shake):
    stranger = camera(f"stranger {scenes}")
    if scenes == "one":
        still = stranger.scene()
        stranger.scene = lambda: still
    content = clip(frames(stranger, 24, shake=shake), muxing=UNSIGNED)
    _, judgement = examine(content, FINGERPRINT, screen=ScreenKind.OFF)
    assert evidence(judgement.score) < 10
    source = Counting(content)
    finding, judgement = examine(source, FINGERPRINT)
    assert (finding.stage, judgement.verdict) == ("screen", "not-detected")
    assert 3 <= len(finding.frame_times) <= 6
    assert source.bytes_read < 0.6 * len(content)


@pytest.mark.parametrize("start", range(0, 21, 4))
def test_a_sixth_of_an_edited_clip_is_found_wherever_it_lies(start):
    lumas = frames(camera("stranger"), 24)
    lumas[start : start + 4] = frames(own(), 4)
    _, judgement = examine(clip(lumas), FINGERPRINT)
    assert judgement.verdict == "match"


@pytest.mark.parametrize("loops", [2, 4, 16])
def test_a_foreign_clip_that_loops_is_cleared_from_different_scenes(loops):
    random = np.random.default_rng(loops)
    lumas = frames(camera("stranger in a loop"), 7) * loops
    recoded = [each ^ (random.random(each.shape) < 0.01) for each in lumas]
    finding, _ = examine(clip(recoded), FINGERPRINT)
    assert not finding.scores
    assert len({round(time * 10) % 7 for time in finding.frame_times}) >= 3


def test_frames_that_are_too_weak_alone_match_together():
    weak = camera("own", strength=0.0004)
    _, judgement = examine(clip(frames(weak, 16)), FINGERPRINT)
    assert judgement.verdict == "match"
    assert max(each.z for each in judgement.score.clip.moments) < 7


def test_a_steady_cut_pays_for_its_shift_only_if_it_lies_off_the_middle():
    weak = camera("own", strength=0.0006)
    scenes = [weak.scene() for _ in range(16)]
    clips = (
        clip([filmed(each, SIZE, width=0.83, shift=(0, by)) for each in scenes]) for by in (0, 6)
    )
    centred, moved = (examine(each, FINGERPRINT, screen=ScreenKind.OFF)[1].score for each in clips)
    assert len(centred.clip.times) >= 16 <= len(moved.clip.times)
    assert moved.searched == centred.searched * 14**2


def test_a_shaken_clip_pays_for_each_set_of_its_frames_once():
    lumas = frames(own(), 8, shake=12)
    score = examine(encode_clip(lumas, crf="16", g="1"), FINGERPRINT)[1].score
    taken, half_pixels, modes = len(score.clip.times), (2 * 29) ** 2, 24
    assert taken > 1
    assert score.searched == modes * math.comb(8, taken) * (2 * half_pixels) ** taken


@pytest.mark.parametrize("count", [2, 9, 30])
def test_a_short_clip_is_tested_beyond_its_one_key_frame(count):
    lumas = frames(camera("other"), 1) + frames(own(), count - 1)
    content = encode_clip(lumas, crf="12", preset="veryfast", sc_threshold="0")
    finding, judgement = examine(content, FINGERPRINT)
    assert (finding.frame_times, judgement.verdict) == ((0.0,), "match")
    assert len(judgement.score.clip.moments) >= min(count, 8)


def test_a_long_black_opening_does_not_hide_the_frames_after_the_only_key_frame():
    held = [each for each in frames(own(), 4) for _ in range(12)]
    lumas = [np.zeros(SIZE, np.uint8)] * 250 + held
    content = encode_clip(lumas, crf="12", preset="ultrafast", g="999", sc_threshold="0")
    assert examine(content, FINGERPRINT)[1].verdict == "match"


def test_a_blurred_opening_is_not_taken_for_another_source():
    lumas = frames(own())
    lumas[:2] = [scipy.ndimage.gaussian_filter(each, 6) for each in lumas[:2]]
    _, judgement = examine(clip(lumas), FINGERPRINT)
    assert (judgement.verdict, "part-of-clip" in judgement.flags) == ("match", False)
    assert judgement.score.clip.blurred == (0, 0.1)


@pytest.mark.parametrize(("start", "is_hidden"), [(0.6, True), (0.11, False)])
def test_a_match_says_whether_most_of_its_frames_are_played(start, is_hidden):
    content = clip(frames(own(), 5) + frames(camera("other"), 3))
    _, judgement = examine(trimmed(content, start, 0.8 - start), FINGERPRINT)
    assert (judgement.verdict, "not-played" in judgement.flags) == ("match", is_hidden)
    assert judgement.score.clip.unplayed[0] == 0


def test_an_off_centre_mode_needs_the_deep_search():
    shooting = own()
    content = clip([filmed(shooting.scene(), SIZE, width=0.7, shift=(50, -80)) for _ in range(8)])
    assert examine(content, FINGERPRINT)[1].verdict == "not-detected"
    assert examine(content, FINGERPRINT, deep=True)[1].verdict == "match"


def test_frames_that_were_turned_and_scaled_need_the_deep_search():
    shooting, random = camera("own", strength=0.003), np.random.default_rng(0)
    lumas = [
        drifted(each, (3, -2), turn=0.6 * side, scale=1 + 0.01 * random.choice((-1, 1)))
        for each, side in zip(frames(shooting), [1, -1] * 4, strict=True)
    ]
    plain, deep = (examine(clip(lumas), FINGERPRINT, deep=each)[1] for each in (False, True))
    assert (plain.verdict == "match", deep.verdict) == (False, "match")


def test_a_part_from_another_camera_shows_in_time():
    _, judgement = examine(clip(frames(own()) + frames(camera("other"))), FINGERPRINT)
    assert judgement.verdict == "match"
    assert [each.z > 4 for each in judgement.score.clip.moments] == [True] * 8 + [False] * 8
    assert "part-of-clip" in judgement.flags


def test_a_processing_pattern_is_no_match():
    pattern = processing_pattern((512, 768), (65, 60), strength=0.008)
    pattern += camera("model").prnu
    first, second = (camera(name, pattern=pattern) for name in ("first", "second"))
    fingerprint = enrol([encode(first.flat()) for _ in range(5)]).fingerprint
    _, judgement = examine(clip(frames(second)), fingerprint)
    assert (judgement.verdict, "processing-pattern" in judgement.flags) == ("inconclusive", True)


@pytest.fixture(scope="module")
def view():
    """A fixed camera's view, with a fine texture on its darker parts."""
    light = camera("view", strength=0, noise=0).scene().astype(np.float32)
    return light + 400 * camera("texture").prnu * (light < np.median(light))


@pytest.mark.parametrize("has_scenes", [True, False])
def test_a_scene_that_the_references_show_is_no_match(view, has_scenes):
    old, new = camera("old"), camera("new")
    fingerprint = enrol([encode(old.shoot(view)) for _ in range(5)]).fingerprint
    fingerprint = fingerprint if has_scenes else replace(fingerprint, scenes=None)
    _, judgement = examine(clip([filmed(new.shoot(view), SIZE) for _ in range(8)]), fingerprint)
    assert judgement.score.pce > 100
    assert (judgement.verdict, "shared-scene" in judgement.flags) == ("inconclusive", True)


def test_the_other_scenes_of_a_clip_still_count(view):
    old = camera("old")
    fingerprint = enrol([encode(each) for each in (old.shoot(view), old.flat(), old.flat())])
    lumas = [filmed(old.shoot(view), SIZE), *frames(old, 7)]
    _, judgement = examine(clip(lumas), fingerprint.fingerprint)
    assert (judgement.verdict, judgement.score.clip.times[0]) == ("match", 0.1)


def test_a_camera_is_enrolled_from_clips_unless_there_are_photos():
    shooting = own()
    references = [clip([filmed(shooting.flat(), SIZE) for _ in range(6)]) for _ in range(2)]
    made = enrol(references)
    assert (len(made.record.used), made.fingerprint.shape) == (12, SIZE)
    assert examine(clip(frames(shooting)), made.fingerprint)[1].verdict == "match"
    foreign = examine(clip(frames(camera("other"))), made.fingerprint, screen=ScreenKind.OFF)
    assert evidence(foreign[1].score) < 10
    mixed = enrol([*references, encode(shooting.flat()), encode(shooting.flat())])
    assert (len(mixed.record.used), mixed.fingerprint.shape) == (2, (512, 768))


def test_the_frames_of_a_pan_over_a_wall_are_not_moved_to_fit_its_texture():
    shooting, wall = own(), 150 + 500 * camera("wall").prnu
    places = [(0, 0), (4, 5), (-3, 6), (6, -4)]
    lumas = [filmed(shooting.shoot(np.roll(wall, by, (0, 1))), SIZE) for by in places]
    record = enrol([clip([each]) for each in lumas]).record
    assert [each.drift for each in record.used] == [0] * len(places)
    assert "made from clips" in record.strength


def test_a_clip_that_changes_its_size_is_tested_throughout():
    small = clip(frames(camera("other"), 3, size=(216, 384)), container="mpegts")
    _, judgement = examine(small + clip(frames(own()), container="mpegts"), FINGERPRINT)
    assert judgement.verdict == "match"
    assert not {"stabilised", "other-pages"} & set(judgement.flags)


def test_frames_of_another_shape_are_flagged_as_untested():
    parts = (
        clip(frames(camera("other"), size=size), container="mpegts") for size in (SIZE, (288, 448))
    )
    assert "other-pages" in examine(b"".join(parts), FINGERPRINT)[1].flags


def test_a_black_clip_is_not_comparable():
    content = encode_clip([np.zeros(SIZE, np.uint8)] * 5)
    assert examine(content, FINGERPRINT)[1].verdict == "not-comparable"
