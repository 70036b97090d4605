import json
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.commands import CAMSIFT, camsift, rows, tally
from tests.support.released import FORMAT_1, FORMAT_2
from tests.support.studio import write


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(FORMAT_1 / "case", tmp_path / "case")


@pytest.mark.parametrize(("flag", "name"), [("--all", "all.jsonl"), ("--history", "history.jsonl")])
def test_a_case_of_format_1_opens_whole(case, flag, name):
    found = rows(case, flag)
    recorded = [json.loads(line) for line in (FORMAT_1 / name).read_text().splitlines()]
    assert len(found) == len(recorded) > 0
    for row in recorded:
        assert row.items() <= found[row["uri"]].items()


def test_a_case_of_format_1_can_be_reported_and_scanned_on(scan, case, drive):
    assert "(control)" in camsift("cameras", "--case", case).stdout
    assert "Simulated" in Path(camsift("report", "--case", case).stdout.strip()).read_text()
    before = rows(case)
    summary = scan(write(drive, {"again.jpg": (FORMAT_1 / "own.jpg").read_bytes()})).stdout
    assert summary.startswith("WARNING: 4 matches: recorded with no guard")  # their drive is away
    after = rows(case)
    assert after.pop(f"{drive}/again.jpg")["verdict"] == "match"
    assert after == before


def test_a_newer_format_is_refused_and_left_alone(case, drive):
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    before = (case / "ledger.sqlite").read_bytes()
    for command in (["results"], ["scan", drive]):
        assert "format 99" in camsift(*command, "--case", case, status=1).stderr
    assert (case / "ledger.sqlite").read_bytes() == before


def test_a_case_opens_on_read_only_media(case):
    expected = tally(case)
    locked = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount -o bind,ro "$0" "$0" && exec "$@"',
    ]
    if subprocess.run([*locked, case, "true"]).returncode:
        pytest.skip("a read-only mount takes mount namespaces")
    program = [*locked, str(case), *CAMSIFT]
    assert (
        camsift("results", "--case", case, program=program).stdout.count("\nmatch")
        == expected["match"]
    )
    camsift(
        "report",
        "--case",
        case,
        "--notes",
        "kept elsewhere",
        "-o",
        case.parent / "r.html",
        program=program,
    )


def test_an_altered_fingerprint_is_refused(case):
    for path in (case / "fingerprints").iterdir():
        path.write_bytes(path.read_bytes()[:-1] + b"!")
    assert (
        "altered or damaged"
        in camsift("check", FORMAT_1 / "own.jpg", "--case", case, status=1).stderr
    )


def test_a_case_of_format_2_opens_whole_and_its_fingerprints_work(tmp_path):
    kept = FORMAT_2
    case = shutil.copytree(kept / "case", tmp_path / "case")
    found = rows(case)
    recorded = [json.loads(line) for line in (kept / "all.jsonl").read_text().splitlines()]
    assert len(found) == len(recorded) > 0
    for row in recorded:
        assert row.pop("warning") is None
        assert row.items() <= found[row["uri"]].items()
        assert bool(found[row["uri"]]["warning"]) == (row["verdict"] == "match")
    page = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    assert all(text in page for text in ("by the textbook method", "drift up to", "repeats every"))
    assert all(text in page for text in ("The evidence over time", "its photos match third"))
    checked = camsift("check", kept / "drive/cut-1.jpg", "--case", case).stdout
    assert "known-geometry" in checked
    moved = f"/evidence={kept / 'drive'}"
    assert "9 of 9 confirmed" in camsift("verify", "--case", case, "--moved", moved).stdout
