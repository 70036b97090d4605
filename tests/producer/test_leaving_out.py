"""What an examiner leaves out of a scan, or takes back, is counted and can be had again."""

import hashlib
import shutil
from pathlib import Path

import pytest

from camsift.simulation import encode
from tests.support.archives import zipped
from tests.support.commands import by_name, camsift, last_run, rows
from tests.support.studio import write

UNDONE = "A later scan has taken files from there in again"


def verdicts(case, *arguments):
    return {name: row["verdict"] for name, row in by_name(case, *arguments).items()}


def add_set(case, name, algorithm, *contents):
    listed = case.with_name(f"{name}.txt")
    listed.write_text("".join(hashlib.new(algorithm, each).hexdigest() + "\n" for each in contents))
    camsift("hash-set", "add", name, listed, "--case", case)


def test_excluded_paths_are_counted_never_read_and_tested_by_a_later_scan(
    scan, case, drive, studio
):
    own = studio.photo("alpha")
    archive = zipped({"lawyer/inner.jpg": own, "kept.jpg": own})
    write(drive, {"Lawyer/letter.jpg": own, "lawyers.jpg": own, "a.zip": archive, "b.tmp": archive})
    exclusions = ("--exclude", "lawyer", "--exclude", "*.TMP")
    for _ in range(2):
        assert "--exclude left out 3 files" in scan(drive, *exclusions, "--hash-all").stdout
        assert verdicts(case) == {
            "lawyers.jpg": "match",
            "kept.jpg": "match",
            "a.zip": "not-an-image",
        }
    assert last_run(case).counts.files == 0
    assert "left 3 files out" in Path(camsift("report", "--case", case).stdout.strip()).read_text()
    write(drive, {"Lawyer/letter.jpg": studio.photo("alpha", 1)})
    assert (
        "--exclude left out 2 files"
        in scan(drive, "--exclude", "*.tmp", "--exclude", "a.zip/lawyer").stdout
    )
    assert verdicts(case)["letter.jpg"] == "match"
    assert "--exclude" not in scan(drive).stdout
    assert len(rows(case, "--verdict", "match")) == 6
    assert "would leave out all of" in scan(drive, "--exclude", drive.name, status=2).stderr


def test_an_excluded_picture_keeps_its_earlier_result_and_gets_no_deep_search(
    scan, case, drive, studio
):
    scan(write(drive, {"private/crop.png": encode(studio.luma("alpha")[40:480, 90:700], "PNG")}))
    before = rows(case)
    said = scan(drive, "--deep", "--exclude", r"drive\private", "--exclude", "privat").stdout
    assert r"WARNING: --exclude drive\private: the results still hold 1 such file" in said
    assert "WARNING: --exclude privat names no file" in said
    assert rows(case) == before


def test_results_name_their_hash_sets_and_can_be_filtered_by_them(scan, case, drive, studio):
    photos = [studio.photo("alpha", number) for number in range(3)]
    scan(write(drive, {f"{number}.jpg": each for number, each in enumerate(photos)}))
    add_set(case, "old", "md5", *photos[:2])
    add_set(case, "national", "sha1", photos[0])
    found = {name: row["hash_sets"] for name, row in by_name(case).items()}
    assert found == {"0.jpg": ["national", "old"], "1.jpg": ["old"], "2.jpg": []}
    assert set(by_name(case, "--hash-set", "old")) == {"0.jpg", "1.jpg"}
    assert set(by_name(case, "--hash-set", "none", "--hash-set", "national")) == {"0.jpg", "2.jpg"}
    scan(write(drive, {"other.jpg": studio.photo("beta")}))
    listed = camsift("results", "--case", case, "--all", "--hash-set", "none")
    assert "1 of the files could not be looked up" in listed.stderr
    camsift("hash-set", "remove", "old", "--case", case)
    assert (
        "no hash set old"
        in camsift("results", "--case", case, "--hash-set", "old", status=2).stderr
    )


def test_known_files_are_left_untested_until_a_scan_does_not_skip_them(scan, case, drive, studio):
    known, new, other = studio.photo("alpha"), studio.photo("alpha", 1), studio.photo("beta")
    write(drive, {"a.zip": zipped({"known.jpg": known}), "new.jpg": new, "other.jpg": other})
    add_set(case, "stock", "sha256", known)
    add_set(case, "unasked", "md5", new)
    assert "no hash set typo" in scan(drive, "--skip-known", "typo", status=2).stderr
    for examined in (4, 0):
        done = scan(drive, "--skip-known", "stock")
        assert "has to read every file" in done.stderr
        assert "left 1 known file untested" in done.stdout
        assert last_run(case).counts.distinct_files == examined
    found = by_name(case)
    assert (found["known.jpg"]["reason_code"], found["known.jpg"]["pce"]) == ("known-file", None)
    assert found["new.jpg"]["verdict"] == "match"
    assert found["other.jpg"]["md5"] == hashlib.md5(other).hexdigest()
    scan(drive)
    assert verdicts(case)["known.jpg"] == "match"


def test_a_withdrawn_source_leaves_the_results_and_stays_in_the_history(scan, case, drive, studio):
    own = studio.photo("alpha")
    wrong = write(drive / "wrong", {"a.zip": zipped({"inner.jpg": own}), "right/asked.jpg": own})
    scan(wrong, write(drive / "wrong-2", {"kept.jpg": own, "private/one.jpg": own}))
    scan(wrong / "right")
    away = shutil.move(wrong, drive / "unplugged")
    done = camsift("withdraw", f"{wrong}/", "--case", case, "--reason", "No warrant")
    assert done.stdout.startswith("Withdrew 2 files")
    camsift("withdraw", drive / "wrong-2/private", "--case", case, "--reason", "Privileged")
    assert set(verdicts(case)) == {"asked.jpg", "kept.jpg"}
    assert set(verdicts(case, "--history")) == {"a.zip", "inner.jpg", "one.jpg"}
    status = camsift("status", "--case", case).stdout
    assert f"Source: {wrong}\n" not in status
    assert "(No warrant)" in status
    report = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    assert "3 further files were scanned and then withdrawn" in report
    assert "The reason given: No warrant" in report
    assert "inner.jpg" not in report
    assert "no longer stand" not in report
    assert "[withdrew 2 files: No warrant" in camsift("log", "--case", case).stdout
    assert (
        "2 of 2 confirmed" in camsift("verify", "--case", case, "--moved", f"{wrong}={away}").stdout
    )
    scan(shutil.move(away, wrong))
    assert verdicts(case)["inner.jpg"] == "match"
    assert UNDONE not in status
    status = camsift("status", "--case", case).stdout
    assert (f"(No warrant). {UNDONE}" in status, status.count(UNDONE)) == (True, 1)
    report = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    assert "1 further file was scanned and then withdrawn" in report
    assert "A later scan took withdrawn files in again" in report
    camsift("withdraw", wrong, "--case", case, "--reason", "Still no warrant")
    report = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    assert "3 further files were scanned and then withdrawn" in report


def test_a_grouping_keeps_to_its_sources_exclusions_and_loses_what_is_withdrawn(
    scan, case, drive, studio, fleet
):
    names = ("one.jpg", "two.jpg", "private/three.jpg")
    first = write(drive / "first", {each: studio.photo("beta", n) for n, each in enumerate(names)})
    scan(first, "--exclude", "private")
    scan(write(drive / "second", {"note.txt": b"text"}))
    camsift("group", first, "--case", case, "--broker", fleet.url)
    groups = {name: row["group"] for name, row in by_name(case).items()}
    assert groups == {"one.jpg": 1, "two.jpg": 1, "note.txt": None}
    camsift("withdraw", first / "two.jpg", "--case", case, "--reason", "Privileged")
    assert by_name(case)["one.jpg"]["group"] is None
    assert "found no group" in Path(camsift("report", "--case", case).stdout.strip()).read_text()


@pytest.mark.parametrize(
    ("reason", "status", "words"), [("x", 1, "no result from"), (" ", 2, "why")]
)
def test_a_withdrawal_needs_a_source_and_a_reason(case, reason, status, words):
    assert (
        words
        in camsift("withdraw", "/none", "--case", case, "--reason", reason, status=status).stderr
    )
