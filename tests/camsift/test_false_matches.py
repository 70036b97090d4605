"""What undermines a match, and what only raises a caution."""

from pathlib import Path

import numpy as np
import pytest

from camsift.explaining.glossary import FLAGS
from camsift.simulation import encode
from infra.case.result import RETIRED_WARNING
from tests.support.commands import by_name, camsift, rows
from tests.support.photos import picture
from tests.support.pictures import tagged
from tests.support.studio import FRAME, camera, write


@pytest.fixture
def twins(tmp_path, drive):
    """Two sensors under a strong common pattern that does not repeat, so nothing can remove it."""
    common = camera("model").prnu
    for name in ("first", "second"):
        body = camera(name)
        body.prnu += common
        write(tmp_path / name, {f"{n}.jpg": encode(body.flat()) for n in range(4)})
        write(drive, {f"{name}.jpg": encode(body.scene())})
    return [f"{name}={tmp_path / name}" for name in ("first", "second")]


def test_two_cameras_with_a_common_pattern_give_no_match(scan, case, drive, twins):
    assert (
        "correlates with that of first"
        in scan(drive, "--camera", twins[0], "--camera", twins[1]).stdout
    )
    found = by_name(case)
    assert len(found) == 2
    for name, row in found.items():
        assert (row["verdict"], f"{row['camera']}.jpg") == ("inconclusive", name)
        assert row["flags"] == ["matches-several", "similar-fingerprints"]
        assert "first (PCE" in row["reason"]
        assert "second (PCE" in row["reason"]
    assert camsift("cameras", "--case", case).stdout.count("caution") == 2


def test_a_control_enrolled_later_overturns_a_match_on_the_record(scan, case, drive, twins):
    scan(drive, "--camera", twins[0])
    assert by_name(case)["second.jpg"]["verdict"] == "match"
    scan(drive, "--control", twins[1])
    row = by_name(case)["second.jpg"]
    assert row["verdict"] == "inconclusive"
    assert "matches-control" in row["flags"]
    assert "the control second" in row["reason"]
    assert by_name(case, "--history")["second.jpg"]["verdict"] == "match"
    assert "2 of 2 confirmed" in camsift("verify", "--case", case).stdout


def test_a_later_control_is_held_against_a_deep_match_too(scan, case, drive, twins):
    cut = picture((drive / "second.jpg").read_bytes()).luma[50:450, 90:700]
    write(drive, {"cut.png": encode(cut, "PNG")})
    scan(drive, "--camera", twins[0], "--deep")
    assert by_name(case)["cut.png"]["verdict"] == "match"
    scan(drive, "--control", twins[1])
    assert "matches-control" in by_name(case)["cut.png"]["flags"]


def test_an_unrelated_control_leaves_a_match_and_its_own_photo_is_no_match(
    scan, case, drive, studio
):
    write(drive, {"own.jpg": studio.photo("alpha"), "control.jpg": studio.photo("beta")})
    scan(drive, "--control", f"spare={studio.references('beta')}")
    assert {name: row["verdict"] for name, row in by_name(case).items()} == {
        "own.jpg": "match",
        "control.jpg": "inconclusive",
    }
    assert "and no other camera" in by_name(case)["control.jpg"]["reason"]
    page = Path(camsift("report", "--case", case, "--detail-all").stdout.strip()).read_text()
    assert "It scores high against a control camera, and against no other." in page
    assert not any(each in page for each in ("another camera too", "several-cameras"))
    assert "<td>spare (control)</td>" in page.partition('id="findings"')[2]


def test_enrolling_a_name_again_changes_nothing_in_silence(scan, case, drive, studio):
    scan(write(drive, {"a.jpg": studio.photo("alpha"), "b.jpg": studio.photo("beta")}))
    before = rows(case)
    assert (
        "already enrolled"
        in camsift("enroll", "alpha", studio.references("alpha"), "--case", case).stdout
    )
    camsift("enroll", "alpha", studio.references("beta"), "--case", case, status=1)
    assert (
        "is retired"
        in camsift("enroll", "alpha", studio.references("beta"), "--case", case, "--replace").stdout
    )
    before[f"{drive}/a.jpg"]["warning"] = RETIRED_WARNING
    assert rows(case) == before
    assert "1 of 1 confirmed" in camsift("verify", "--case", case).stdout
    scan(drive)
    assert list(by_name(case, "--format", "jsonl")) == ["b.jpg"]
    assert by_name(case, "--history")["a.jpg"]["pce"] == before[f"{drive}/a.jpg"]["pce"]


def test_an_exported_fingerprint_finds_the_same_photos_in_another_case(
    case, drive, studio, fleet, tmp_path
):
    write(drive, {"a.jpg": studio.photo("alpha"), "b.jpg": studio.photo("beta")})
    camsift("export", "alpha", tmp_path / "k.mat", "--case", case)
    other = tmp_path / "other"
    camsift(
        "scan", drive, "--case", other, "--camera", f"k={tmp_path}/k.mat", "--broker", fleet.url
    )
    assert {name: row["stage"] for name, row in by_name(other).items()} == {
        "a.jpg": "full-test",
        "b.jpg": "screen",
    }
    assert by_name(other)["a.jpg"]["verdict"] == "match"


def test_cautions_leave_the_verdict_as_it_is(scan, case, drive, tmp_path):
    own = camera("tagged")
    references = {f"{n}.jpg": tagged(own.flat(), Model="D70") for n in range(3)}
    lit = np.arange(FRAME[0])[:, np.newaxis] < FRAME[0] // 3 + np.zeros(FRAME)
    photos = {
        "": tagged(
            own.scene(), Model="d70 ", Software="Ver.1.00", DigitalZoomRatio=1, CustomRendered=1
        ),
        "is-reference": references["0.jpg"],
        "edited": tagged(own.scene(), Software="Adobe Photoshop 25.0"),
        "portrait-mode": tagged(own.scene(), CustomRendered=8),
        "hdr-mode": tagged(own.scene(), CustomRendered=3),
        "composite-mode": tagged(own.scene(), CompositeImage=2),
        "digital-zoom": tagged(own.scene(), DigitalZoomRatio=1.5),
        "underexposed": encode(np.where(lit, own.scene(), 3).astype(np.uint8)),
        "overexposed": encode(np.where(lit, own.scene(), 255).astype(np.uint8)),
    }
    write(drive, {f"{flag}.jpg": content for flag, content in photos.items()})
    scan(drive, "--camera", f"tagged={write(tmp_path / 'references', references)}")
    found = {
        name.removesuffix(".jpg"): (row["verdict"], row["flags"])
        for name, row in by_name(case).items()
    }
    assert found == {flag: ("match", [flag] if flag else []) for flag in photos}
    assert set(photos) - {""} <= set(FLAGS)
