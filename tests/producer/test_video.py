"""Clips in a scan."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.archives import zipped
from tests.support.clips import clip, frames
from tests.support.commands import by_name, camsift, last_run
from tests.support.studio import camera, write


@pytest.fixture(scope="module")
def clips():
    own, foreign = frames(camera("alpha"), shake=6), frames(camera("beta"), 12)
    whole = clip(own, container="matroska")
    return {
        "own.mp4": clip(own + foreign[:6]),
        "cut.mkv": whole[: len(whole) // 2],
        "foreign.mov": clip(foreign, container="mov"),
        "a.zip": zipped({"inside.ts": clip(own, container="mpegts")}),
    }


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_each_clip_gets_one_row(scan, case, drive, s3, clips, store):
    bucket = s3.bucket()
    for name, content in clips.items():
        write(drive, {name: content}) if store == "folder" else s3.put(bucket, name, content)
    scan(drive if store == "folder" else f"s3://{bucket}")
    found = by_name(case)
    assert {name: row["verdict"] for name, row in found.items()} == {
        **dict.fromkeys(["own.mp4", "cut.mkv", "inside.ts"], "match"),
        "foreign.mov": "not-detected",
        "a.zip": "not-an-image",
    }
    assert "truncated" in found["cut.mkv"]["flags"]
    assert found["own.mp4"]["sha256"]
    assert 0 < max(found["own.mp4"]["frame_times"]) < 0.8
    assert found["foreign.mov"]["frame_times"][0] == 0
    assert "3 of 3 confirmed" in camsift("verify", "--case", case, env=s3.variables()).stdout
    written = camsift("report", "--case", case, "--thumbnails", "--detail-all", env=s3.variables())
    page = Path(written.stdout.strip()).read_text()
    assert page.count("The evidence over time") == 3
    assert page.count('alt="Thumbnail"') == 6  # in the schedule, and on each full page
    assert "missing from 0.8 to 1.3 s" in page


def test_a_later_deep_scan_counts_its_comparisons(scan, case, drive, clips):
    scan(write(drive, {"foreign.mov": clips["foreign.mov"]}))
    scan(drive, "--deep")
    assert last_run(case).counts.comparisons == 1


def test_skipped_clips_are_counted_and_tested_by_the_next_scan(scan, case, drive, clips):
    write(drive, clips)
    assert "--no-video skipped 4 clips" in scan(drive, "--no-video").stdout
    scan(drive, "--no-video")
    assert last_run(case).counts.files == 0
    assert "--no-video skipped" not in scan(drive).stdout
    assert by_name(case)["own.mp4"]["verdict"] == "match"


def test_a_clip_that_the_first_release_called_unreadable_is_tested(scan, case, drive, clips):
    scan(write(drive, {"own.mp4": clips["own.mp4"]}), "--no-video")
    with closing(sqlite3.connect(case / "ledger.sqlite")) as database, database:
        database.execute("UPDATE places SET verdict = 'unreadable', skipped = 0")
        database.execute("UPDATE runs SET settings = json_remove(settings, '$.carve', '$.video')")
    scan(drive)
    assert by_name(case)["own.mp4"]["verdict"] == "match"


def test_a_match_that_was_skipped_for_a_later_camera_meets_it_afterwards(
    scan, case, drive, clips, studio
):
    scan(write(drive, {"own.mp4": clips["own.mp4"]}))
    scan(drive, "--no-video", "--camera", f"beta={studio.references('beta')}")
    assert "not-retested" in by_name(case)["own.mp4"]["flags"]
    scan(drive)
    assert "matches-several" in by_name(case)["own.mp4"]["flags"]
