"""The deep search in a scan: its filters, and the geometries that it leaves for other files."""

import shutil

import numpy as np
import pytest

from camsift.simulation import encode
from infra.case.criteria import DeepChoice
from tests.support.commands import by_name, camsift, last_run, rows
from tests.support.photos import downscaled
from tests.support.studio import write


def shared(luma, turns=0):
    return encode(np.rot90(downscaled(luma[40:440, 130:730], 510), turns))


@pytest.fixture
def copies(studio, drive):
    files = {
        "chosen/first.jpg": shared(studio.luma("alpha")),
        "second.jpg": shared(studio.luma("alpha", 1)),
        "turned.jpg": shared(studio.luma("alpha", 2), 3),
        "foreign.jpg": shared(studio.luma("beta")),
        "elsewhere.jpg": encode(downscaled(studio.luma("alpha")[90:500, :600], 700)),
    }
    return write(drive, files)


def verdicts(case):
    return {name: row["verdict"] for name, row in by_name(case).items()}


def test_a_geometry_that_matched_finds_the_other_files_of_its_size(scan, case, copies, studio):
    done = scan(copies, "--deep", "--deep-path", "Chosen")
    assert '"files": 1, "estimate": "about' in done.stderr
    assert "Examined 5 files" in done.stdout
    assert "--deep could still test 2 files" in done.stdout
    found = by_name(case)
    assert verdicts(case) == {
        **dict.fromkeys(["first.jpg", "second.jpg", "turned.jpg"], "match"),
        **dict.fromkeys(["foreign.jpg", "elsewhere.jpg"], "not-comparable"),
    }
    assert found["first.jpg"]["transform"]["shift"] == [130, 40]
    assert found["turned.jpg"]["transform"] == found["first.jpg"]["transform"] | {"rotation": 270}
    assert ["known-geometry" in found[name]["flags"] for name in ("first.jpg", "second.jpg")] == [
        0,
        1,
    ]
    assert "3 of 3 confirmed" in camsift("verify", "--case", case).stdout

    scan(write(copies, {"later.jpg": shared(studio.luma("alpha", 3))}))
    assert (last_run(case).counts.files, verdicts(case)["later.jpg"]) == (1, "match")
    assert "\nmatch" in camsift("check", copies / "later.jpg", "--case", case).stdout
    scan(copies, "--deep", "--deep-min-size", 600)
    assert (last_run(case).counts.files, verdicts(case)["elsewhere.jpg"]) == (1, "match")


def test_the_order_and_the_workers_change_nothing(scan, case, enrolled, copies, tmp_path):
    scan(copies, "--deep")
    other = shutil.copytree(enrolled, tmp_path / "other")
    backwards = sorted(copies.rglob("*.jpg"), reverse=True)
    camsift("scan", *backwards, "--case", other, "--deep", "--workers", 2)
    first, second = ({u: row | {"id": 0} for u, row in rows(c).items()} for c in (case, other))
    assert first == second
    assert sorted(verdicts(case).values()) == ["match"] * 4 + ["not-detected"]


def test_a_filter_without_deep_is_refused(scan, drive):
    assert "--deep" in scan(drive, "--deep-path", "DCIM", status=2).stderr


@pytest.mark.parametrize(
    ("pattern", "is_taken"),
    [
        ("DCIM", True),
        ("/mnt/drive/", True),
        ("/mnt/drive/b.zip!/DCIM", True),
        ("b.zip", True),
        ("*.JPG", True),
        ("*dci*", True),
        ("dci", False),
        ("*.png", False),
    ],
)
def test_a_pattern_is_a_run_of_whole_names(pattern, is_taken):
    assert DeepChoice((pattern,)).takes("/mnt/drive/b.zip!/DCIM/a.jpg", (9, 9)) == is_taken
