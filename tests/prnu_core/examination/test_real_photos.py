"""The science on real cameras. benchmarks/accuracy.py measures the same on far more copies."""

import subprocess

import numpy as np
import pytest
from PIL import Image

import prnu_core
from camsift.simulation import encode
from prnu_core.grouping.traces import Trace
from prnu_core.matching.thresholds import search_penalty
from prnu_core.screening.sorting import Header
from tests.support import photos
from tests.support.pictures import tagged

pytestmark = [pytest.mark.usefixtures("real_photos"), pytest.mark.xdist_group("real-photos")]


def fingerprint(camera):
    return photos.enrolment(camera).fingerprint


def is_found(content, camera):
    return (
        prnu_core.screen(content, fingerprint(camera)).passed
        and prnu_core.full_test(content, fingerprint(camera)).is_match
    )


@pytest.mark.parametrize("camera", photos.CAMERAS)
def test_each_camera_enrols_from_all_its_references(camera):
    assert len(photos.enrolment(camera).record.used) == len(photos.references()[camera])


@pytest.mark.parametrize("level", [255, 0])
@pytest.mark.parametrize("camera", ["iphone6", "nikon_d70s_1"])
def test_a_painted_top_third_loses_no_match(camera, level):
    matches = []
    for path in photos.evidence(camera):
        luma = photos.luma(path).copy()
        luma[: len(luma) // 3] = level
        content = encode(luma, quality=95)
        if prnu_core.full_test(content, fingerprint(camera)).is_match:
            matches.append(prnu_core.screen(content, fingerprint(camera)))
    assert len(matches) >= 5
    assert all(each.passed and each.fraction_examined > 1 / 3 for each in matches)


def test_another_cameras_top_third_is_a_limit_only_for_a_jpeg_that_names_no_model():
    sky, own = photos.luma(photos.evidence("nikon_d70_0")[0]), fingerprint("nikon_d70s_1")
    kept = []
    for path in photos.evidence("nikon_d70s_1")[1:4]:
        luma = photos.luma(path).copy()
        luma[:666] = sky[:666]
        assert prnu_core.full_test(luma, own).is_match
        assert prnu_core.screen(luma, own).passed
        assert prnu_core.screen(tagged(luma, Model="NIKON D70s"), own).passed
        assert prnu_core.screen(encode(luma), own, miss_chance=1e-10).passed
        kept.append(prnu_core.screen(encode(luma), own).passed)
    assert not all(kept)


@pytest.mark.parametrize("edges", [(8, 6, 8, 6), (9, 6, -9, -6), (10, 9, -2, 1)])
def test_a_camera_whose_references_lie_in_place_may_still_drift(edges):
    image = Image.fromarray(photos.luma(photos.evidence("nikon_d70s_0")[2]))
    box = np.add(edges, (0, 0, *image.size)).tolist()
    moved = image.transform(image.size, Image.Transform.EXTENT, box, Image.Resampling.BICUBIC)
    assert is_found(encode(np.asarray(moved), quality=88), "nikon_d70s_0")


def test_real_originals_are_sorted_by_their_model():
    for path, camera in photos.truth().items():
        header, own = Header.of(photos.picture(path.read_bytes())), fingerprint(camera)
        assert header.sorted_for(own) == "own-model"
        other = fingerprint("iphone6" if camera != "iphone6" else "canon_sx260")
        assert header.sorted_for(other) == "other-model"


@pytest.mark.parametrize("trim", [[], ["-trim"]])
@pytest.mark.parametrize("degrees", ["90", "180", "270"])
def test_a_lossless_rotation_matches_though_the_frame_ends_in_part_of_a_block(tools, degrees, trim):
    tools("jpegtran")
    turned = subprocess.check_output(
        ["jpegtran", "-rotate", degrees, *trim, photos.evidence("lg_d605")[1]]
    )
    assert is_found(turned, "lg_d605")


def test_messenger_copies_match():
    for path in photos.evidence("nikon_d70s_1"):
        assert is_found(
            encode(photos.downscaled(photos.luma(path), 2048), quality=85), "nikon_d70s_1"
        )


def test_a_crop_and_a_zoom_are_found_for_the_right_camera_alone():
    luma = photos.luma(photos.evidence("nikon_d70s_1")[0])
    for copy in (photos.half_crop(luma, np.random.default_rng(0))[0], photos.zoomed(luma, 1.43)):
        test = photos.examination(encode(copy))
        own, other = (test.search(fingerprint(name)) for name in ("nikon_d70s_1", "lg_d605"))
        assert test.judge(fingerprint("nikon_d70s_1"), own).is_match
        assert other is None or other.pce - search_penalty(other.searched) < 30


def test_an_older_cameras_straight_edges_are_no_processing_pattern():
    for path in photos.evidence("nikon_d70_1"):
        assert Trace.of(photos.picture(path.read_bytes())).noise.any()
