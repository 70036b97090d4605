"""What the commands say of a camera with a processing pattern."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from camsift.simulation import encode, processing_pattern
from tests.support.commands import by_name, camsift
from tests.support.studio import FRAME, camera, write


@pytest.fixture
def references(tmp_path, drive):
    """Of the first of two phones. Half of what they share repeats."""
    pattern = processing_pattern(FRAME, (65, 60), strength=0.008) + camera("model").prnu
    first, second = (camera(name, pattern=pattern) for name in ("first", "second"))
    flats = {f"{n}.jpg": encode(first.flat()) for n in range(5)}
    photos = {"own.jpg": encode(first.scene()), "other.jpg": encode(second.scene())}
    photos["cut.png"] = encode(second.scene()[60:460, 90:700], "PNG")
    first.pattern = None
    write(drive, photos | {"plain.jpg": encode(first.scene())})
    return write(tmp_path / "references/first", flats)


VERDICTS = {
    "own.jpg": "inconclusive",
    "other.jpg": "inconclusive",
    "cut.png": "inconclusive",
    "plain.jpg": "match",
}


def verdicts(case, *arguments):
    return {name: row["verdict"] for name, row in by_name(case, *arguments).items()}


def report(case):
    return Path(camsift("report", "--case", case).stdout.strip()).read_text()


def test_every_command_applies_the_guard_and_leads_with_the_warning(scan, case, drive, references):
    camsift("enroll", "first", references, "--case", case)
    summary = scan(drive, "--deep").stdout
    assert verdicts(case) == VERDICTS
    other = by_name(case)["other.jpg"]
    assert other["pattern_pce"] > other["pce"] > 1000
    assert "processing-pattern" in other["flags"]
    assert "other phones or cameras may give the same score. To settle it" in other["reason"]
    cameras = camsift("cameras", "--case", case).stdout
    for shown in (summary, cameras):
        assert shown.startswith("WARNING: first: its fingerprint holds a processing pattern")
    assert "unrated" in cameras
    page = report(case)
    assert page.index("holds a processing pattern") < page.index("Among 4 files")
    assert "chance matches expected" not in summary + page
    assert "the model expects" not in page
    checked = camsift("check", drive, "--case", case, "--deep", "--format", "jsonl").stdout
    rows = map(json.loads, checked.splitlines())
    assert {Path(row["uri"]).name: row["verdict"] for row in rows} == VERDICTS
    assert "4 of 4 confirmed" in camsift("verify", "--case", case).stdout


def test_evaluate_counts_no_false_match_and_names_the_closest_pair(drive, references, tmp_path):
    (drive / "cut.png").unlink()
    truth = tmp_path / "truth.csv"
    truth.write_text("file,camera\nown.jpg,first\nplain.jpg,first\nother.jpg,second\n")
    command = ("evaluate", "--references", references.parent, "--evidence", drive, "--truth", truth)
    full = json.loads(camsift(*command, "--json").stdout)["full_test"][-1]
    assert (full["detection"]["count"], full["false_match"]["count"]) == (1, 0)
    assert full["explained_by_pattern"] == 2
    assert full["highest_foreign_pce"] > 1000
    assert "the fingerprint of first against a photo from second" in camsift(*command).stdout


def forget_the_guard(case):
    """As the first method left it: each high score is a match, and no pattern was weighed."""
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database:
        database.executescript(
            """DROP TRIGGER comparisons_update;
            UPDATE comparisons SET method_version = 1, pattern_pce = NULL,
                evidence = json_remove(evidence, '$.support');
            UPDATE places SET method_version = 1, verdict = 'match', flags = '';"""
        )


def test_unguarded_matches_are_warned_of_until_a_scan_corrects_them(scan, case, drive, references):
    scan(drive, "--deep", "--camera", f"first={references}")
    forget_the_guard(case)
    warning = "4 matches: recorded with no guard against processing patterns"
    for form in ("table", "hashes", "csv"):
        assert warning in camsift("results", "--case", case, "--format", form).stderr
    assert warning in camsift("status", "--case", case).stdout
    assert warning in report(case)
    assert all(row["warning"] for row in by_name(case).values())
    assert "1 of 4 confirmed" in camsift("verify", "--case", case, status=1).stdout

    assert "no guard" not in scan(write(drive.with_name("other"), {"a.txt": b"text"})).stdout
    assert verdicts(case, "--format", "jsonl") == VERDICTS
    assert not any(row["warning"] for row in by_name(case).values())
    assert verdicts(case, "--history") == dict.fromkeys(VERDICTS.keys() - {"plain.jpg"}, "match")
