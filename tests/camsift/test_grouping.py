"""`group`, and what follows from it."""

import signal
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from camsift.simulation import encode
from infra.case.folder import open_case
from tests.support.archives import zipped
from tests.support.commands import Background, by_name, camsift, last_run
from tests.support.studio import write
from tests.support.waiting import wait_until


@pytest.fixture
def photos(studio, drive):
    exif = Image.Exif()
    exif[0x0110] = "Model <1>"
    exif.get_ifd(0x8769)[0x9003] = "2026:03:04 10:00:00"
    files = {
        f"{name}/{name}-{number}.jpg": studio.photo(name, number, exif=exif)
        for name in ("alpha", "beta", "gamma")
        for number in range(7)
    }
    files |= {
        "beta-turned.jpg": encode(np.rot90(studio.luma("beta", 9))),
        "a.zip": zipped({"gamma-zipped.jpg": studio.photo("gamma", 9)}),
        "lone-0.jpg": studio.photo("lone"),
        "lone-copy.png": studio.photo("lone", 0, "PNG"),
        "blank-0.png": encode(0 * studio.luma("lone"), "PNG"),
    }
    return write(drive, files)


def found_groups(case):
    """Each group's cameras and size, by its number."""
    names = defaultdict(list)
    for name, row in by_name(case).items():
        if row["group"]:
            names[row["group"]].append(name.partition("-")[0])
    return {number: (*set(each), len(each)) for number, each in names.items()}


WHOLE = [("alpha", 7), ("beta", 8), ("gamma", 8)]


@pytest.mark.parametrize("sample", [8, 240])
def test_photos_are_grouped_and_a_group_becomes_a_camera(fleet, photos, studio, tmp_path, sample):
    case = tmp_path / "new-case"
    done = camsift("group", photos, "--case", case, "--broker", fleet.url, "--sample", sample)
    groups = found_groups(case)
    assert sorted(groups.values()) == WHOLE
    assert "scratch_mb" in done.stderr
    for text in ("7 photos of 768 x 512", "Model <1> (7)", "2026-03-04", "strong", "blank, black"):
        assert text in done.stdout
    assert "2 photos compared with all the others" in done.stdout
    with fleet.client() as client:
        assert not client.keys("camsift:trace:*")
    assert {path.name for path in case.iterdir()} <= {"ledger.sqlite", "scan.lock"}
    page = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    assert "How the photos correlate" in page
    assert "Model &lt;1&gt; (7)" in page
    assert page.index("<h2>The groups") < page.index("<h2>The exhibits")
    assert all(name in page for name in by_name(case, "--group", min(groups)))

    beta = next(number for number, each in groups.items() if each[0] == "beta")
    assert len(by_name(case, "--group", beta)) == 8
    camsift("enroll", "unknown", "--group", beta, "--case", case)
    write(photos, {"beta-later.jpg": studio.photo("beta", 20)})
    camsift("scan", photos, "--case", case, "--broker", fleet.url)
    assert by_name(case)["beta-later.jpg"]["camera"] == "unknown"
    camsift("group", photos, "--case", case, "--broker", fleet.url)
    assert found_groups(case) == groups | {beta: ("beta", 9)}


def test_photos_too_weak_alone_match_a_camera_together(fleet, case, photos):
    camsift("scan", photos, "--case", case, "--broker", fleet.url)
    highest = max(row["pce"] or 0 for row in by_name(case).values())
    camsift("scan", photos, "--case", case, "--broker", fleet.url, "--threshold", 1.2 * highest)
    printed = camsift("group", photos, "--case", case, "--broker", fleet.url).stdout
    assert printed.count("Together, its photos match alpha") == 1
    assert last_run(case).counts.files == 0
    assert not any(row["verdict"] == "match" for row in by_name(case).values())


def test_it_can_be_stopped_and_goes_on(photos, tmp_path):
    case = tmp_path / "new-case"
    command = ("group", photos, "--case", case, "--sample", 8, "--workers", 1)

    def has_a_group():
        with open_case(case) as opened:
            return opened.groups.all()

    with Background(*command) as running:
        running.says("scratch_mb")
        wait_until(has_a_group)
        running.process.send_signal(signal.SIGKILL)
    camsift(*command)
    assert sorted(found_groups(case).values()) == WHOLE


def test_an_unknown_group_is_refused(case):
    assert "no group 3" in camsift("enroll", "x", "--group", 3, "--case", case, status=1).stderr
    assert "either" in camsift("enroll", "x", "--case", case, status=2).stderr
