"""The science on real cameras. benchmarks/accuracy.py measures the same on far more copies."""

import subprocess
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import prnu_core
from camsift.simulation import encode
from prnu_core.alignment import PatternCache
from prnu_core.deep.search import deep_search
from prnu_core.errors import FingerprintError
from prnu_core.method import search_penalty
from prnu_core.whole_frame import FullTest
from tests.support import photos
from tests.support.studio import enrol

pytestmark = [pytest.mark.usefixtures("real_photos"), pytest.mark.xdist_group("real-science")]


@cache
def fingerprint(camera):
    return prnu_core.enrol(photos.references()[camera]).fingerprint


def evidence(camera):
    return [path for path, name in photos.truth().items() if name == camera]


def is_found(content, camera):
    return (
        prnu_core.screen(content, fingerprint(camera)).passed
        and prnu_core.full_test(content, fingerprint(camera)).pce >= 60
    )


@pytest.mark.parametrize("level", [255, 0])
@pytest.mark.parametrize("camera", ["iphone6", "nikon_d70s_1"])
def test_a_painted_top_third_loses_no_match(camera, level):
    matches = []
    for path in evidence(camera):
        luma = photos.luma(path).copy()
        luma[: len(luma) // 3] = level
        content = encode(luma, quality=95)
        if prnu_core.full_test(content, fingerprint(camera)).pce >= 60:
            matches.append(prnu_core.screen(content, fingerprint(camera)))
    assert len(matches) >= 5
    assert all(each.passed and each.fraction_examined > 1 / 3 for each in matches)


def test_another_cameras_top_third_is_a_limit_that_a_low_miss_chance_lifts():
    sky, own = photos.luma(evidence("nikon_d70_0")[0]), fingerprint("nikon_d70s_1")
    for path in evidence("nikon_d70s_1")[1:4]:
        luma = photos.luma(path).copy()
        luma[:666] = sky[:666]
        assert prnu_core.full_test(luma, own).pce >= 60
        assert not prnu_core.screen(luma, own).passed
        assert prnu_core.screen(luma, own, miss_chance=1e-10).passed


@pytest.mark.parametrize("trim", [[], ["-trim"]])
@pytest.mark.parametrize("degrees", ["90", "180", "270"])
def test_a_lossless_rotation_matches_though_the_frame_ends_in_part_of_a_block(tools, degrees, trim):
    tools("jpegtran")
    turned = subprocess.check_output(
        ["jpegtran", "-rotate", degrees, *trim, evidence("lg_d605")[1]]
    )
    assert is_found(turned, "lg_d605")


def test_messenger_copies_match():
    for path in evidence("nikon_d70s_1"):
        assert is_found(
            encode(photos.downscaled(photos.luma(path), 2048), quality=85), "nikon_d70s_1"
        )


def test_a_crop_and_a_zoom_are_found_for_the_right_camera_alone():
    luma = photos.luma(evidence("nikon_d70s_1")[0])
    for copy in (photos.half_crop(luma, np.random.default_rng(0))[0], photos.zoomed(luma, 1.43)):
        test = FullTest(photos.picture(encode(copy)), PatternCache())
        own, other = (deep_search(test, fingerprint(name)) for name in ("nikon_d70s_1", "lg_d605"))
        assert own.pce - search_penalty(own.searched) >= 60
        assert other is None or other.pce - search_penalty(other.searched) < 30


def test_another_bodys_photo_among_the_references_is_named_and_left_out():
    planted = photos.references()["nikon_d70_1"][0]
    made = prnu_core.enrol([*photos.references()["nikon_d70_0"][:5], planted])
    assert list(made.left_out) == [str(planted)]


@pytest.mark.parametrize(("place", "level"), [((2300, 1850), 170), ((60, 50), 255)])
def test_a_date_stamp_in_the_same_place_gives_no_match(place, level):
    def stamped(path, text):
        image = Image.fromarray(photos.luma(path).copy())
        ImageDraw.Draw(image).text(place, text, level, ImageFont.load_default(70))
        return encode(np.asarray(image), quality=95)

    flats = photos.references()["nikon_d70_0"][:5]
    made = enrol([stamped(path, f"2024/05/17 10:3{n}") for n, path in enumerate(flats)])

    def scores(camera):
        tested = [stamped(path, "2024/05/17 18:11") for path in evidence(camera)]
        return [prnu_core.full_test(each, made.fingerprint).pce for each in tested]

    assert max(scores("nikon_d70s_0") + scores("nikon_d70s_1")) < 15
    assert min(scores("nikon_d70_0")) > 300


def test_a_reference_and_its_own_copy_are_one():
    path = photos.references()["nikon_d70_0"][0]
    assert len(enrol([path.read_bytes(), encode(photos.luma(path), quality=90)]).record.used) == 1


def test_two_nikons_half_and_half_are_two_groups():
    references = photos.references()
    with pytest.raises(FingerprintError, match="2 groups") as refusal:
        prnu_core.enrol(references["nikon_d70s_0"][:5] + references["nikon_d70s_1"][:5])
    groups = str(refusal.value).split("group 1:")[1].split("group 2:")
    assert sorted(group.count("nikon_d70s_0") for group in groups) == [0, 5]
