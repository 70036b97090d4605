"""The main job, on the real photos."""

import shutil

import pytest

from camsift.enrolling import add_camera
from infra.case.folder import open_case
from tests.support import photos
from tests.support.commands import by_name

pytestmark = pytest.mark.xdist_group("real-photos")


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


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_the_photos_are_matched_to_their_cameras(real_photos, scan, case, s3, store):
    truth = {path.name: camera for path, camera in photos.truth().items()}
    source = real_photos / "evidence"
    if store == "bucket":
        source = "s3://" + s3.bucket(
            (f"dcim/{path.name}", path.read_bytes()) for path in photos.truth()
        )
    scan(source)
    found = by_name(case)
    assert {name: row["camera"] for name, row in found.items()} == truth
    assert {row["verdict"] for row in found.values()} <= {"match", "inconclusive"}
    assert sum(row["verdict"] == "match" for row in found.values()) >= 32

    scan(source, "--screen", "off")
    assert {name: row["verdict"] for name, row in by_name(case).items()} == {
        name: row["verdict"] for name, row in found.items()
    }
