"""A picture is compared once, wherever and whenever its copies turn up."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from camsift.simulation import encode
from tests.support.archives import zipped
from tests.support.clips import clip, frames
from tests.support.commands import by_name, camsift, last_run, rows, worker
from tests.support.studio import camera, write


def comparisons(case):
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database:
        return database.execute("SELECT count(*) FROM comparisons").fetchone()[0]


def test_copies_in_flight_together_get_one_full_test(valkey, case, drive, studio):
    own = studio.photo("alpha")
    files = {f"{n}.jpg": own for n in range(30)}
    write(drive, files | {"a.zip": zipped({"in.jpg": own}), "other.jpg": studio.photo("alpha", 1)})
    with worker(valkey, processes=2):
        summary = camsift("scan", drive, "--case", case, "--broker", valkey.url).stdout
    counts = last_run(case).counts
    assert (comparisons(case), counts.full_tests, counts.copies) == (2, 2, 30)
    assert counts.comparisons == 2 * 2  # each picture both ways up
    found = by_name(case, "--format", "jsonl")
    assert len({row["id"] for row in found.values()}) == 32
    del found["other.jpg"]
    assert len({str(row | {"uri": "", "id": 0}) for row in found.values()}) == 1
    page = Path(camsift("report", "--case", case).stdout.strip()).read_text()
    for text in (summary, camsift("status", "--case", case).stdout, page):
        assert "2 distinct pictures in 32 matches" in text
    write(drive, {"9.jpg": own + b"!"})
    assert "31 of 32 confirmed" in camsift("verify", "--case", case, status=1).stdout


def test_a_later_copy_and_a_later_camera_cost_only_what_is_new(scan, case, drive, studio):
    scan(write(drive, {"a.jpg": studio.photo("alpha")}))
    first = by_name(case)["a.jpg"]
    scan(write(drive, {"b.jpg": studio.photo("alpha")}))
    assert (comparisons(case), last_run(case).counts.full_tests) == (1, 0)
    write(drive, {"c.jpg": studio.photo("alpha")})
    scan(drive, "--control", f"beta={studio.references('beta')}")
    assert comparisons(case) == 2
    assert by_name(case)["a.jpg"] == first
    assert {row["pce"] for row in rows(case).values()} == {first["pce"]}


def test_files_of_one_size_are_told_apart_by_their_content(scan, case, drive, studio):
    names = ["alpha", "beta", "alpha", "beta"]
    files = {f"{n}-{k}": studio.photo(names[n], n, "BMP") for n in range(4) for k in range(2)}
    scan(write(drive, files), "--screen", "off")
    assert comparisons(case) == 4
    assert set(by_name(case, "--format", "jsonl")) == {"0-0", "0-1", "2-0", "2-1"}


@pytest.mark.parametrize("owner", ["alpha", "beta"])
def test_copies_of_a_cut_or_a_clip_are_searched_once(scan, case, drive, studio, owner):
    cut = encode(studio.luma(owner)[50:450, 90:700], "PNG")
    film = clip(frames(camera(owner), 3))
    write(drive, {f"{n}.{end}": c for n in range(3) for end, c in (("png", cut), ("mp4", film))})
    scan(drive, "--deep", "--screen", "off")
    verdicts = {row["verdict"] for row in rows(case).values()}
    assert verdicts == {"match" if owner == "alpha" else "not-detected"}
    assert comparisons(case) == (2 if owner == "alpha" else 3)


def test_a_score_from_another_threshold_is_not_used_for_want_of_its_guards(
    scan, case, drive, studio
):
    scan(write(drive, {"a.jpg": studio.photo("alpha")}))
    first = rows(case)
    scan(drive, "--threshold", 10**6)
    scan(drive)
    assert rows(case) == first
    assert comparisons(case) == 3


def test_a_changed_file_keeps_its_row_and_its_comparisons(scan, case, drive, studio):
    scan(write(drive, {"a.jpg": studio.photo("alpha")}))
    first = by_name(case)["a.jpg"]
    scan(write(drive, {"a.jpg": studio.photo("alpha", 1)}))
    earlier = by_name(case, "--history")["a.jpg"]
    assert earlier == first | {"superseded": earlier["superseded"]}
    assert by_name(case)["a.jpg"]["id"] != first["id"]
    with (
        closing(sqlite3.connect(case / "ledger.sqlite")) as database,
        pytest.raises(sqlite3.IntegrityError, match="only ever added"),
    ):
        database.execute("DELETE FROM comparisons")


def test_a_group_counts_its_distinct_pictures(fleet, drive, studio, tmp_path):
    write(drive, {f"{n}-{k}.jpg": studio.photo("alpha", n) for n in range(5) for k in range(3)})
    command = ("group", drive, "--case", tmp_path / "new", "--broker", fleet.url, "--sample", 12)
    printed = camsift(*command).stdout
    assert "Group 1: 15 photos of 768 x 512\n  Distinct pictures: 5\n" in printed
