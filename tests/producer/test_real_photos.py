"""The main job, on the real photos."""

import shutil

import pytest

from camsift.enrolling import add_camera
from infra.case.folder import open_case
from tests.support import photos
from tests.support.commands import by_name

# Whichever test is first enrols all the real cameras, which takes minutes on a busy machine.
pytestmark = [pytest.mark.xdist_group("real-photos"), pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def eight_cameras(real_photos, tmp_path_factory):
    case = tmp_path_factory.mktemp("eight") / "case"
    with open_case(case, create=True) as opened:
        for name in photos.CAMERAS:
            add_camera(opened, name, photos.enrolment(name), control=False)
    return case


@pytest.fixture
def case(eight_cameras, tmp_path):
    return shutil.copytree(eight_cameras, tmp_path / "case")


@pytest.mark.parametrize("camera", photos.CAMERAS)
def test_a_cameras_photos_are_matched_to_it_with_the_screen_and_without(scan, case, camera):
    scan(*photos.evidence(camera))
    found = by_name(case)
    assert {row["camera"] for row in found.values()} == {camera}
    verdicts = [row["verdict"] for row in found.values()]
    assert verdicts.count("match") + verdicts.count("inconclusive") == len(photos.evidence(camera))
    assert verdicts.count("inconclusive") <= (1 if camera == "nikon_d70_1" else 0)

    scan(*photos.evidence(camera), "--screen", "off")
    assert [row["verdict"] for row in by_name(case).values()] == verdicts


def test_each_camera_is_found_in_a_bucket(scan, case, s3):
    files = {f"{name}.jpg": photos.evidence(name)[0].read_bytes() for name in photos.CAMERAS}
    scan(f"s3://{s3.bucket(files)}")
    assert {
        name: (row["verdict"], f"{row['camera']}.jpg") for name, row in by_name(case).items()
    } == {name: ("match", name) for name in files}
