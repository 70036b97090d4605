import numpy as np
import pytest
from PIL import ExifTags, Image

from camsift.simulation import encode
from prnu_core.decoding.picture import ArrayPicture
from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.examination.examination import Examination
from prnu_core.geometry.alignment import from_sensor
from prnu_core.geometry.cache import PatternCache
from prnu_core.geometry.deep.space import FAMILIES, pitches_to_try, working_pitch
from prnu_core.geometry.transforms import TURNS, Transform, whole_frame_transforms
from prnu_core.matching.thresholds import evidence, search_penalty
from prnu_core.screening.method import Method
from tests.support.photos import cut_and_rescaled, downscaled, examination, lens_corrected, zoomed
from tests.support.studio import camera, true_fingerprint

FRAME = (768, 1024)
OWN = camera("own", FRAME, strength=0.003)
FINGERPRINT = true_fingerprint(OWN)
SCENE, FOREIGN = OWN.scene(), camera("stranger", FRAME).scene()

CHANGES = {
    "mirrored": (lambda y: y[:, ::-1], Transform(mirrored=True)),
    "flipped": (lambda y: y[::-1], Transform(mirrored=True, rotation=180)),
    "cropped": (lambda y: y[101:600, 333:900], Transform(shift=(333, 101))),
    "16:9": (lambda y: y[96:672], Transform(shift=(0, 96))),
    "all at once": (lambda y: np.rot90(y[9:500, 70:][:, ::-1]), Transform((70, 9), 1.0, True, 90)),
    "16:9, downscaled": (lambda y: downscaled(y[96:672], 768), Transform((0, 96), 0.75)),
    "with a RAW's border": (lambda y: np.pad(y, 8, "reflect"), Transform(shift=(-8, -8))),
    "zoomed": (lambda y: zoomed(y, 1.37), Transform((138, 104), 1.37)),
    "zoomed, turned": (
        lambda y: np.rot90(zoomed(y, 1.9), 3),
        Transform((242, 182), 1.9, False, 270),
    ),
}


def search(luma):
    return examination(luma).search(FINGERPRINT)


def matched(luma):
    """What the search finds, which must be a match."""
    test = examination(luma)
    found = test.search(FINGERPRINT)
    assert test.judge(FINGERPRINT, found).is_match
    return found


@pytest.mark.parametrize("name", CHANGES)
def test_the_search_recovers_what_was_done(name):
    change, expected = CHANGES[name]
    found = search(change(SCENE))
    assert found.pce - search_penalty(found.searched) > 60
    assert (found.transform.mirrored, found.transform.rotation) == (
        expected.mirrored,
        expected.rotation,
    )
    assert found.transform.scale == pytest.approx(expected.scale, abs=0.003)
    assert found.transform.shift == pytest.approx(expected.shift, abs=1 if "zoom" in name else 0)


@pytest.mark.parametrize("name", CHANGES)
def test_a_foreign_photo_gains_nothing_from_the_search(name):
    found = search(CHANGES[name][0](FOREIGN))
    assert found.pce - search_penalty(found.searched) < 5


def test_an_unscaled_cut_pays_only_for_the_shifts_that_are_possible():
    assert search(SCENE[:400, :500]).searched == FAMILIES * 4 * (369 * 525 + 269 * 625)
    assert search(SCENE[:100]) is None


@pytest.mark.parametrize("seed", range(8))
def test_any_cut_at_any_scale_in_any_turn_is_found_to_a_pixel(seed):
    cut, (left, top, right, bottom) = cut_and_rescaled(SCENE, np.random.default_rng(seed))
    found = matched(from_sensor(cut, TURNS[seed]))
    placement = found.placement
    assert (placement.mirrored, placement.rotation) == (TURNS[seed].mirrored, TURNS[seed].rotation)
    assert not any(placement.bend)
    assert placement.corner == pytest.approx((top, left), abs=1)
    assert placement.centre == pytest.approx(((top + bottom) / 2, (left + right) / 2), abs=0.5)


@pytest.mark.parametrize(("size", "scale"), [((384, 512), 2.0), ((700, 900), 0.4)])
def test_the_limits_of_the_search(size, scale):
    luma = camera("own", FRAME, strength=0.006).flat()[60 : 60 + size[0], 90 : 90 + size[1]]
    found = matched(downscaled(luma, round(size[1] * scale)))
    assert found.transform.shift == pytest.approx((90, 60), abs=1)


@pytest.mark.parametrize("keeps_corners", [False, True])
@pytest.mark.parametrize("share", [-0.03, 0.008, 0.03])
def test_a_lens_correction_is_found(share, keeps_corners):
    found = matched(np.rot90(lens_corrected(SCENE, share, keeps_corners=keeps_corners)))
    assert found.placement.distortion == pytest.approx(share, abs=0.002)
    assert evidence(search(lens_corrected(FOREIGN, share))) < 5


def test_a_zoom_with_a_lens_correction_is_found():
    found = matched(zoomed(lens_corrected(SCENE, 0.02), 1.3))
    assert found.transform.scale == pytest.approx(1.3, abs=0.003)


def test_a_part_of_the_frame_is_found_in_whole_photos():
    middle, corner = (
        make_fingerprint(OWN.prnu[top : top + 384, left : left + width].copy())[0]
        for top, left, width in ((192, 320, 384), (20, 50, 500))
    )
    own, foreign = examination(np.rot90(SCENE)), examination(FOREIGN)
    assert own.screen([middle]).passed(0)
    assert not foreign.screen([middle]).passed(0)
    for part, find, shift in (
        (middle, own.correlate, (-320, -192)),
        (corner, own.search, (-50, -20)),
    ):
        found = find(part)
        assert own.judge(part, found).is_match
        assert found.transform == Transform(shift, rotation=90)
    assert evidence(foreign.search(corner)) < 5


def test_a_wrong_hint_changes_nothing():
    cut = cut_and_rescaled(SCENE, np.random.default_rng(1))[0]
    exif = Image.Exif()
    exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DigitalZoomRatio] = 1.9
    plain, hinted = (search(encode(cut, **each)) for each in ({}, {"exif": exif}))
    assert hinted.placement.distance_to(plain.placement) < 0.3
    assert hinted.pce == pytest.approx(plain.pce, rel=0.02)


def test_a_long_search_keeps_showing_signs_of_life():
    signs = []
    test = Examination(ArrayPicture(FOREIGN), Method(), PatternCache(), lambda: signs.append(1))
    test.search(FINGERPRINT)
    assert len(signs) > len(pitches_to_try(FRAME, FRAME, working_pitch(FRAME)))


@pytest.mark.parametrize(
    ("picture", "rotations"),
    [
        ((3000, 4000), [0, 180]),
        ((4000, 3000), [90, 270]),
        ((1537, 2048), [0, 180]),
        ((2992, 4000), [0, 180]),
        ((2250, 4000), []),
        ((6000, 8000), []),
        ((750, 1000), [0, 180]),
        ((600, 800), []),
    ],
)
def test_which_sizes_are_the_whole_frame(picture, rotations):
    assert [each.rotation for each in whole_frame_transforms(picture, (3000, 4000))] == rotations
