"""A header moves the screen's effort, and never skips a file."""

from functools import cache

import numpy as np
import pytest
import scipy.ndimage

from camsift.simulation import drifted, encode
from prnu_core.screening.sorting import Header
from tests.support.photos import examination, is_match, picture
from tests.support.pictures import as_original, heif, tagged
from tests.support.studio import camera, enrol

FRAME = (1024, 1536)
OWN, OTHER = {"Make": "Acme Corp.", "Model": "Snap 5"}, {"Make": "Rival", "Model": "Shot 2"}
SMALL = np.full((64, 64), 99, np.uint8)


def own_camera(day="later"):
    shooting = camera(day, FRAME)
    shooting.prnu = camera("own", FRAME, strength=0.002).prnu
    return shooting


@cache
def fingerprint():
    shooting = own_camera("earlier")
    return enrol([as_original(encode(shooting.flat()), **OWN) for _ in range(4)]).fingerprint


def screened(content, **settings):
    return examination(content, **settings).screen([fingerprint()])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (as_original(encode(SMALL), **OWN), "own-model"),
        (tagged(SMALL, Software="GIMP", **OWN), "own-model"),
        (encode(SMALL), "unknown"),
        (as_original(encode(SMALL, quality=80), Make="Apple", Model="iPhone"), "unknown"),
        (as_original(encode(SMALL, quality=80), **OTHER), "other-model"),
        (as_original(encode(SMALL), Make="ACME", Model="Snap 6"), "other-model"),
        (as_original(encode(SMALL), **OTHER), "unknown"),
        (tagged(SMALL, **OTHER), "unknown"),
        (as_original(encode(SMALL, quality=80), Software="Photoshop", **OTHER), "unknown"),
        (as_original(encode(SMALL, quality=80, optimize=True), **OTHER), "unknown"),
        (as_original(encode(SMALL, quality=80, progressive=True), **OTHER), "unknown"),
    ],
    ids=[
        "an original",
        "an edited copy that names the model",
        "stripped",
        "a name that is no model's",
        "another maker's original",
        "the maker's other model, with the same encoder",
        "the references' encoder under another maker's name",
        "another model, saved by a library",
        "another model, with an editor's name",
        "another model, with fitted codes",
        "another model, made progressive",
    ],
)
def test_the_classes(content, expected):
    assert Header.of(picture(content)).sorted_for(fingerprint()) == expected


def test_only_a_heic_in_tiles_seems_an_original():
    luma = camera("any").scene()
    assert picture(heif(luma, tile_size=256)).camera_encoding()
    assert not picture(heif(luma)).camera_encoding()


@pytest.mark.parametrize("tags", [OWN, {}], ids=["own-model", "unknown"])
@pytest.mark.parametrize(
    "warp",
    [{"shift": (7, -8)}, {"shift": (-3, 4), "turn": 0.2}, {"shift": (4, 0), "scale": 1.004}],
    ids=str,
)
def test_the_screen_follows_a_photo_as_far_as_the_full_test(tags, warp):
    content = tagged(drifted(own_camera().scene(), **warp), **tags)
    assert is_match(content, fingerprint())
    assert screened(content).passed(0)


def test_the_own_model_is_kept_where_no_warp_fits():
    """Each block lies a little off from its neighbours, so that few lie alike."""
    shooting, random = own_camera(), np.random.default_rng(0)
    field = scipy.ndimage.zoom(random.uniform(-5, 5, (2, 3, 4)), (1, 1024 / 3, 384), order=1)
    places = np.rint(np.indices(FRAME) + field)
    content = tagged(scipy.ndimage.map_coordinates(shooting.scene(), places, order=0), **OWN)
    assert examination(content).correlate(fingerprint()).drift_pce > 30
    assert screened(content).passed(0)
    assert not screened(content, sorts_by_header=False).passed(0)


def test_a_forged_header_hides_only_a_photo_that_was_also_moved():
    luma = own_camera().scene()
    in_place, moved = (
        as_original(encode(each, quality=90), **OTHER) for each in (luma, drifted(luma, (5, 5)))
    )
    assert screened(in_place).classes == ["other-model"]
    assert screened(in_place).passed(0)
    assert not screened(moved).passed(0)
    assert screened(moved, sorts_by_header=False).passed(0)


def test_effort_goes_where_a_match_is_likely():
    stranger = camera("stranger", FRAME)
    jpegs = [encode(stranger.scene(), quality=90, restart_marker_rows=1) for _ in range(10)]
    read = []
    for tags in (OTHER, {}, OWN):
        screenings = [screened(as_original(each, **tags)) for each in jpegs]
        assert not any(each.passed(0) for each in screenings)
        read.append(np.mean([each.fraction_examined for each in screenings]))
    assert 1.3 * read[0] < read[1] < read[2] / 1.3
