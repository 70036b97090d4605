"""The report's sentences stay true of a case that has been worked on in many steps."""

import json
import re
from pathlib import Path

from infra.case.decisions import Position, Subject
from infra.case.folder import open_case
from tests.support.commands import camsift
from tests.support.studio import write


def report(case, *arguments):
    page = Path(camsift("report", "--case", case, *arguments).stdout.strip()).read_text()
    return " ".join(re.sub("<[^>]+>", " ", page).split())


def test_the_threshold_the_screen_and_the_history_are_those_of_todays_results(
    scan, case, drive, studio
):
    write(drive, {"own.jpg": studio.photo("alpha")})
    scan(drive)
    scan(drive, "--threshold", 90000)
    text = report(case)
    assert all(each in text for each in ("takes a score of 90,000, and", "no longer stand"))
    assert "A quick screen sets aside the pictures" in text
    scan(drive, "--screen", "off")
    text = report(case)
    assert "takes a score of 60, and" in text
    assert not any(each in text for each in ("no longer stand", "screen sets aside the pictures"))


def test_copies_with_different_results_are_one_picture_and_each_examiner_is_named(
    scan, case, drive, studio
):
    scan(write(drive, {"one.jpg": studio.photo("alpha"), "private/two.jpg": studio.photo("alpha")}))
    with open_case(case) as opened:
        found = next(opened.results.needing_examiner())
        subjects = [Subject(found.id, found.verdict, found.comparison)]
        opened.decisions.decide("Unit 4", subjects, Position.CONFIRMED, "")
        opened.decisions.decide("Unit 5", subjects, Position.REJECTED, "")
    scan(drive, "--threshold", 70, "--exclude", "private")
    text = report(case)
    assert "camsift found 1 distinct picture with" in text
    assert "has an entry for each" in text
    assert "takes a score of 60 to 70" in text
    assert "Out of date: Unit 4 confirmed and Unit 5 rejected an earlier result" in text


def test_a_verify_that_broke_off_did_not_run_to_its_end(scan, case, drive, studio):
    scan(write(drive, {"own.jpg": studio.photo("alpha")}))
    (case / "fingerprints").rename(case / "away")
    camsift("verify", "--case", case, status=1)
    assert "It has never run to its end" in report(case)


def test_the_body_names_the_match_its_filter_and_a_hash_that_the_log_lists(
    scan, case, drive, studio
):
    scan(write(drive, {"own.jpg": studio.photo("alpha")}))
    body = report(case, "--hash-set", "none").partition("Schedule A. ")[0]
    assert all(each in body for each in ("only results in no hash set", "own.jpg", "Signed by"))
    (stated,) = re.findall(r"\b[0-9a-f]{64}\b", body)
    log = camsift("log", "--case", case, "--format", "jsonl").stdout
    assert stated == json.loads(log.splitlines()[-2])["hash"]
