"""Enrolment from real photos that were mixed or marked."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import prnu_core
from camsift.simulation import encode
from prnu_core.errors import FingerprintError
from tests.support import photos
from tests.support.studio import enrol

pytestmark = pytest.mark.usefixtures("real_photos")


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
        tested = [stamped(path, "2024/05/17 18:11") for path in photos.evidence(camera)]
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
