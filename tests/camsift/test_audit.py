"""The audit log, and what a failed `verify` leaves behind."""

import getpass
import json
import platform
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from infra.versions import VERSION
from tests.support.commands import Background, by_name, camsift
from tests.support.studio import write


def logged(case):
    lines = camsift("log", "--case", case, "--format", "jsonl").stdout.splitlines()
    return [json.loads(line) for line in lines]


def everything_shown(case):
    status, results = (camsift(command, "--case", case) for command in ("status", "results"))
    page = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    return status.stdout, results.stderr, page.partition('<p class="lead">')[0]


def test_each_command_is_logged_with_its_outcome_and_no_secret(scan, fleet, case, drive, studio):
    scan(write(drive, {"a.jpg": studio.photo("alpha")}))
    for command in ("status", "cameras", "results", "verify", "report"):
        camsift(command, "--case", case)
    camsift("check", drive, "--case", case)
    camsift("export", "nobody", case / "k.npy", "--case", case, status=1)
    camsift("group", drive, "--case", case, "--broker", fleet.url)
    entries = logged(case)
    outcomes = {each["arguments"][1]: each["outcome"] for each in entries}
    assert list(outcomes) == [
        "enroll",
        "scan",
        "results",
        "verify",
        "report",
        "check",
        "export",
        "group",
    ]
    assert outcomes.pop("verify") == "completed: 1 of 1 reproduced"
    assert outcomes.pop("report").startswith("completed: wrote ")
    assert outcomes.pop("export").startswith("failed (no camera named nobody")
    assert set(outcomes.values()) == {"completed"}
    who = {(each["user"], each["host"], each["version"]) for each in entries}
    assert who == {(getpass.getuser(), platform.node(), VERSION)}
    assert "redis://***@" in camsift("log", "--case", case).stdout
    assert fleet.password.encode() not in (case / "ledger.sqlite").read_bytes()


def test_a_killed_command_stays_in_the_log(valkey, case, drive):
    with Background("scan", drive, "--case", case, "--watch", "--broker", valkey.url) as watch:
        watch.says("testing against")
    assert "was killed" in camsift("log", "--case", case).stdout.splitlines()[-1]
    camsift("verify", "--case", case)


@pytest.mark.parametrize(
    ("tampering", "words"),
    [
        ("UPDATE audit SET user = 'another' WHERE id = 1", "has been altered"),
        ("UPDATE audit SET arguments = 'no list' WHERE id = 3", "has been altered"),
        ("DELETE FROM audit WHERE id IN (1, 2)", "entries are missing"),
        ("DELETE FROM audit WHERE id > 2", "entries are missing"),
    ],
)
def test_a_broken_chain_fails_verify_and_then_shows_everywhere(case, tampering, words):
    camsift("results", "--case", case)
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database:
        database.executescript(f"DROP TRIGGER audit_update; DROP TRIGGER audit_delete; {tampering}")
    assert words in camsift("log", "--case", case).stderr
    assert words in camsift("verify", "--case", case, status=1).stdout
    assert all(words in text for text in everything_shown(case))


def test_a_failed_verify_shows_until_one_succeeds(scan, case, drive, studio):
    scan(write(drive, {"a.jpg": studio.photo("alpha"), "b.jpg": studio.photo("alpha", 1)}))
    write(drive, {"a.jpg": studio.photo("alpha") + b"!"})
    camsift("verify", "--case", case, status=1)
    for text in everything_shown(case):
        assert f"could not confirm 1 file: {drive}/a.jpg (the SHA-256 was" in text
    found = by_name(case)
    assert "not confirmed by `camsift verify`" in found["a.jpg"]["warning"]
    assert found["b.jpg"]["warning"] is None
    assert "FAILED" in camsift("results", "--case", case).stdout
    write(drive, {"a.jpg": studio.photo("alpha")})
    camsift("verify", "--case", case)
    assert not any("could not confirm" in text for text in everything_shown(case))


def test_an_altered_fingerprint_is_a_failure_that_is_kept(scan, case, drive, studio):
    scan(write(drive, {"a.jpg": studio.photo("alpha")}))
    next((case / "fingerprints").glob("*.npz")).write_bytes(b"altered")
    camsift("verify", "--case", case, status=1)
    assert all("altered or damaged" in text for text in everything_shown(case))
