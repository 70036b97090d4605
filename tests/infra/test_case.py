import fcntl
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.commands import CAMSIFT, camsift, rows
from tests.support.released import FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4, with_its_files
from tests.support.studio import write

# With a tiny cache the changed pages reach the disk before the kill, as a large ledger's do.
KILLED_AT = """
import os, pathlib, sys
from infra.case import database, migration
ledger = database.connect(pathlib.Path(sys.argv[1], "ledger.sqlite"))
ledger.execute("PRAGMA cache_size = 1")
ledger.set_trace_callback(lambda text: sys.argv[2] in text and os.kill(os.getpid(), 9))
migration.migrate(ledger)
"""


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


@pytest.mark.parametrize("kept", [FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4], ids=list("1234"))
def test_a_case_opens_on_read_only_media(kept, tmp_path):
    case, twin = (shutil.copytree(kept / "case", tmp_path / name) for name in "ab")
    mount = ["sh", "-c", 'mount -o bind,ro "$0" "$0" && exec "$@"']
    locked = ["unshare", "--map-root-user", "--mount", *mount, str(case)]
    if subprocess.run([*locked, "true"]).returncode:
        pytest.skip("a read-only mount takes mount namespaces")
    before, program = (case / "ledger.sqlite").read_bytes(), [*locked, *CAMSIFT]
    for flag in ("--all", "--history"):
        command = ("results", flag, "--format", "jsonl", "--case")
        done = camsift(*command, case, program=program)
        assert done.stdout == camsift(*command, twin).stdout
        assert "its log will lack this" in done.stderr
    page = tmp_path / "r.html"
    camsift("report", "--case", case, "--notes", "kept elsewhere", "-o", page, program=program)
    assert "kept elsewhere" in page.read_text()
    assert "read-only" in camsift("scan", page, "--case", case, program=program, status=1).stderr
    assert (case / "ledger.sqlite").read_bytes() == before


@pytest.mark.parametrize("kept", [FORMAT_1, FORMAT_2], ids=["1", "2"])
def test_a_kill_in_mid_migration_loses_nothing(kept, tmp_path):
    case, twin = (shutil.copytree(kept / "case", tmp_path / name) for name in "ab")

    def dump():
        with closing(sqlite3.connect(case / "ledger.sqlite")) as database:
            return list(database.iterdump())

    before = dump()
    for statement in ("INSERT INTO places", "DROP TABLE old_history", "INSERT INTO audit"):
        killed = subprocess.run([sys.executable, "-c", KILLED_AT, case, statement])
        assert killed.returncode == -signal.SIGKILL
        assert dump() == before
    assert rows(case) == rows(twin)


def test_a_migrated_case_has_the_tables_of_a_new_one_and_its_scans_in_its_log(case, enrolled):
    def layout(folder):
        with closing(sqlite3.connect(folder / "ledger.sqlite")) as database:
            names = database.execute("SELECT name FROM sqlite_schema WHERE sql NOT NULL").fetchall()
            query = "SELECT name FROM pragma_table_info(?)"
            return {name: database.execute(query, name).fetchall() for name in names}

    lines = camsift("log", "--case", case).stdout.splitlines()
    assert "user and host not on record  version 0.1.0  camsift scan" in lines[0]
    assert "migrated the ledger from format 1" in lines[-1]
    assert layout(case) == layout(enrolled)


def test_a_case_that_an_earlier_release_is_scanning_is_read_and_left_alone(case, drive):
    before = (case / "ledger.sqlite").read_bytes()
    with (case / "scan.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert rows(case)
        assert "in use" in camsift("scan", drive, "--case", case, status=1).stderr
    assert (case / "ledger.sqlite").read_bytes() == before


@pytest.mark.parametrize("flags", [[], ["--keep-old-results"]])
def test_a_scan_tests_again_what_an_older_method_decided(fleet, tmp_path, flags):
    case = with_its_files(FORMAT_2, tmp_path / "kept")
    before = rows(case)
    old = [row for row in before.values() if row["method_version"] == 2]
    warning = f"{len(old)} results: decided by an older method"
    assert warning in camsift("status", "--case", case).stdout
    done = camsift("scan", case.with_name("drive"), "--case", case, "--broker", fleet.url, *flags)
    after = rows(case)
    assert (warning in done.stdout) == bool(flags)
    assert (f'"files": {len(old)}, "event": "testing again' in done.stderr) != bool(flags)
    if flags:
        assert after == before
    for row in old:
        now = after[row["uri"]]
        assert now["method_version"] == (2 if flags else 3)
        assert all(now[name] == row[name] for name in ("id", "verdict", "camera", "group"))
        assert (now["pce"] or 0) == pytest.approx(row["pce"] or 0, rel=0.005)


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
    page = Path(camsift("report", "--case", case, "--detail-all").stdout.strip()).read_text()
    assert all(text in page for text in ("by the textbook method", "drift up to", "repeats every"))
    assert all(text in page for text in ("The evidence over time", "its photos match third"))
    checked = camsift("check", kept / "drive/cut-1.jpg", "--case", case).stdout
    assert "known-geometry" in checked
    moved = f"/evidence={kept / 'drive'}"
    assert "9 of 9 confirmed" in camsift("verify", "--case", case, "--moved", moved).stdout


@pytest.mark.parametrize("kept", [FORMAT_3, FORMAT_4], ids=["3", "4"])
def test_a_later_case_opens_whole_and_its_fingerprint_works(kept, tmp_path):
    case = shutil.copytree(kept / "case", tmp_path / "case")
    found = rows(case)
    recorded = [json.loads(line) for line in (kept / "all.jsonl").read_text().splitlines()]
    assert len(found) == len(recorded) > 0
    for row in recorded:
        assert row.items() <= found[row["uri"]].items()
    verified = camsift("verify", "--case", case, "--moved", f"/evidence={kept}").stdout
    assert "3 of 3 confirmed" in verified


def test_a_case_of_format_4_keeps_its_decisions_and_what_was_left_out(tmp_path):
    case = shutil.copytree(FORMAT_4 / "case", tmp_path / "case")
    page = Path(camsift("report", "--case", case, "--detail-all").stdout.strip()).read_text()
    assert "Confirmed by Unit 4, and countersigned by Unit 5" in page
    assert all(each in page for each in ("Seen in full", "Scanned by mistake", "left 1 file out"))
    assert "its chain is intact" in page


def test_a_group_overrules_the_history_as_it_did_in_format_2(tmp_path):
    case = shutil.copytree(FORMAT_2 / "case", tmp_path / "case")
    assert len(rows(case, "--history", "--group", "1")) == 3
    camsift("results", "--case", case, "--history", "--verdict", "match", status=2)
