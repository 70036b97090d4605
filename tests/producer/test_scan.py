"""A scan, and the scans after it."""

import hashlib
import os
import shutil

import pytest
from PIL import Image

from camsift.simulation import encode
from tests.support.commands import CAMSIFT, by_name, camsift, last_run, rows, tally
from tests.support.photos import downscaled
from tests.support.studio import write


@pytest.fixture
def mixed(studio, drive):
    own = studio.photo("alpha")
    files = {
        "own.jpg": own,
        "deep/er/own.txt": studio.photo("alpha", 1, "PNG"),
        "beta.jpg": studio.photo("beta"),
        "reduced.jpg": encode(downscaled(studio.luma("alpha"), 690)),
        "carved.jpg": own[: len(own) // 2],
        "cropped.png": encode(studio.luma("alpha")[50:400, 70:600], "PNG"),
        "blank.jpg": encode(0 * studio.luma("alpha")),
        "broken.jpg": own[:100],
        "empty.jpg": b"",
        "text.jpg": b"not a picture",
    }
    return write(drive, files)


def snapshot(folder):
    return {path: path.stat().st_ctime_ns for path in (folder, *folder.rglob("*"))}


def test_every_file_gets_its_verdict_and_the_source_is_untouched(scan, case, mixed):
    before = snapshot(mixed)
    summary = scan(mixed).stdout
    found = by_name(case)
    assert {name: (row["verdict"], row["stage"]) for name, row in found.items()} == {
        "own.jpg": ("match", "full-test"),
        "own.txt": ("match", "full-test"),
        "reduced.jpg": ("match", "full-test"),
        "carved.jpg": ("match", "full-test"),
        "beta.jpg": ("not-detected", "screen"),
        "cropped.png": ("not-comparable", "header"),
        "blank.jpg": ("not-comparable", "full-test"),
        "broken.jpg": ("unreadable", "header"),
        "empty.jpg": ("not-an-image", "header"),
        "text.jpg": ("not-an-image", "header"),
    }
    assert all(row["reason"] for row in found.values())
    assert found["carved.jpg"]["flags"] == ["truncated"]
    assert found["reduced.jpg"]["transform"]["scale"] == pytest.approx(690 / 768)
    assert (found["beta.jpg"]["pce"], found["own.jpg"]["camera"]) == (None, "alpha")
    for name in ("sha256", "sha1", "md5"):
        assert (
            found["own.jpg"][name]
            == hashlib.new(name, (mixed / "own.jpg").read_bytes()).hexdigest()
        )
    assert f"{mixed}/own.jpg" in summary
    assert "--deep could still test 2 files" in summary
    assert "12 comparisons" in summary
    assert len(rows(case, "--format", "jsonl")) == 4
    assert snapshot(mixed) == before


def test_the_same_scan_again_does_only_what_is_new_or_changed(scan, case, mixed, studio):
    scan(mixed)
    first = rows(case)
    scan(mixed)
    assert (last_run(case).counts.files, last_run(case).counts.bytes_read) == (0, 0)
    assert rows(case) == first

    write(mixed, {"new.jpg": studio.photo("alpha", 2), "own.jpg": studio.photo("beta", 2)})
    scan(mixed)
    assert last_run(case).counts.files == 2
    assert [by_name(case)[name]["verdict"] for name in ("new.jpg", "own.jpg")] == [
        "match",
        "not-detected",
    ]
    (earlier,) = rows(case, "--history").values()
    assert earlier == first[f"{mixed}/own.jpg"] | {"superseded": earlier["superseded"]}


def test_what_was_tested_only_in_part_says_so(scan, case, drive, studio):
    own = studio.photo("alpha")
    thumbnail, page = studio.luma("alpha")[:64, :64], Image.fromarray(studio.luma("alpha"))
    files = {
        "pages.tif": encode(thumbnail, "TIFF", save_all=True, append_images=[page]),
        "second.tif": encode(studio.luma("beta"), "TIFF", save_all=True, append_images=[page]),
        "bad sector.jpg": own[:400] + bytes(512) + own[912:],
    }
    scan(write(drive, files), "--screen", "off")
    assert {name: (row["verdict"], row["flags"][:1]) for name, row in by_name(case).items()} == {
        "pages.tif": ("match", ["other-pages"]),
        "second.tif": ("not-detected", ["other-pages"]),
        "bad sector.jpg": ("unreadable", ["damaged"]),
    }


def test_an_edit_that_keeps_the_size_and_the_date_is_seen(scan, case, drive, studio):
    path = write(drive, {"a.bmp": studio.photo("beta", 0, "BMP")}) / "a.bmp"
    scan(drive)
    status = path.stat()
    path.write_bytes(studio.photo("alpha", 0, "BMP"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    scan(drive)
    assert tally(case)["match"] == 1


def test_a_later_camera_is_tested_against_the_files_of_earlier_scans(
    scan, case, mixed, studio, tmp_path
):
    scan(mixed)
    before = by_name(case)
    other = write(tmp_path / "other", {"note": b"text"})
    scan(other, "--camera", f"beta={studio.references('beta')}")
    after = by_name(case)
    assert (after["beta.jpg"]["verdict"], after["beta.jpg"]["camera"]) == ("match", "beta")
    for name in before.keys() - {"beta.jpg"}:
        assert after[name]["screened_as"].items() >= before[name]["screened_as"].items()
        assert after[name] | {"screened_as": {}} == before[name] | {"screened_as": {}}
    assert rows(case, "--history") == {}


def test_files_of_a_drive_that_is_away_stay_pending_until_it_is_back(
    scan, case, mixed, studio, tmp_path
):
    scan(mixed)
    away = shutil.move(mixed, tmp_path / "away")
    mixed.mkdir()  # a mount point
    other = write(tmp_path / "other", {"note": b"text"})
    stopped = scan(other, "--camera", f"beta={studio.references('beta')}", status=1)
    assert "earlier scan's source" in stopped.stderr
    assert [by_name(case)[name]["verdict"] for name in ("own.jpg", "beta.jpg")] == [
        "match",
        "pending",
    ]
    assert "unmounted" in by_name(case)["beta.jpg"]["reason"]
    away.replace(mixed)
    scan(other)
    assert (tally(case)["match"], tally(case)["pending"]) == (5, 0)


def test_a_match_outlives_its_file(scan, case, mixed, studio):
    scan(mixed)
    for name in ("own.jpg", "beta.jpg"):
        (mixed / name).unlink()
    scan(mixed, "--camera", f"beta={studio.references('beta')}")
    found = by_name(case)
    assert (found["own.jpg"]["verdict"], found["own.jpg"]["flags"]) == ("match", ["not-retested"])
    assert found["beta.jpg"]["verdict"] == "unreadable"
    assert "removed" in found["beta.jpg"]["reason"]


def test_deep_afterwards_does_only_the_files_with_no_match(scan, case, mixed):
    scan(mixed)
    assert "--deep could" not in scan(mixed, "--deep").stdout
    assert last_run(case).counts.files == 2
    cropped = by_name(case)["cropped.png"]
    assert (cropped["verdict"], cropped["transform"]["shift"]) == ("match", [70, 50])
    for again in ((), ("--deep",)):
        scan(mixed, *again)
        assert last_run(case).counts.files == 0
    scan(mixed, "--screen", "off")
    assert by_name(case)["cropped.png"] == cropped


def test_screen_off_gives_everything_the_full_test_once(scan, case, mixed):
    scan(mixed)
    scan(mixed, "--screen", "off")
    beta = by_name(case)["beta.jpg"]
    assert (beta["verdict"], beta["stage"]) == ("not-detected", "full-test")
    assert abs(beta["pce"]) < 20
    scan(mixed)
    assert last_run(case).counts.files == 0


@pytest.mark.parametrize("kind", ["paper", "paper-fixed"])
def test_the_papers_screens_run_through_the_queues_and_state_their_risk(scan, case, mixed, kind):
    assert "can lose many true matches" in scan(mixed, "--screen", kind).stderr
    found = by_name(case)
    assert (found["beta.jpg"]["stage"], found["reduced.jpg"]["verdict"]) == ("screen", "match")
    assert found["beta.jpg"]["fraction_examined"] < 0.02


def test_another_threshold_judges_again(scan, case, mixed):
    scan(mixed)
    pce = by_name(case)["own.jpg"]["pce"]
    scan(mixed, "--threshold", pce + 1)
    assert by_name(case)["own.jpg"]["verdict"] == "inconclusive"
    assert by_name(case, "--history")["own.jpg"]["verdict"] == "match"


def test_hash_all_hashes_every_file_but_follows_no_link(scan, case, mixed):
    (mixed / "link").symlink_to(mixed / "own.jpg")
    scan(mixed)
    verdicts = {uri: row["verdict"] for uri, row in rows(case).items()}
    scan(mixed, "--hash-all")
    found = rows(case)
    assert {uri: row["verdict"] for uri, row in found.items()} == verdicts
    assert found.pop(f"{mixed}/link")["sha256"] is None
    for uri, row in found.items():
        assert row["sha256"] == hashlib.sha256((mixed / uri).read_bytes()).hexdigest()


def test_any_number_of_workers_gives_the_same_results(scan, case, enrolled, mixed, tmp_path):
    scan(mixed)
    other = shutil.copytree(enrolled, tmp_path / "other")
    camsift("scan", mixed, "--case", other, "--workers", 3)
    assert rows(other) == rows(case)


def test_any_name_works_and_nothing_leads_out_or_hangs(scan, case, drive, studio, tmp_path):
    names = [
        "a b+c%20#d?.jpg",
        "line\nbreak",
        "фото 写真.jpg",
        os.fsdecode(b"\xff\xfe.jpg"),
        "-rf",
        "a!/b",
    ]
    write(drive, dict.fromkeys(names, studio.photo("alpha")))
    outside = write(tmp_path / "outside", {"secret.jpg": studio.photo("alpha")})
    (drive / "out").symlink_to(outside)
    (drive / "out.jpg").symlink_to(outside / "secret.jpg")
    (drive / "loop").symlink_to(drive)
    os.mkfifo(drive / "pipe")
    scan(drive)
    expected = {f"{drive}/{name}": "match" for name in names}
    expected |= {f"{drive}/{name}": "not-an-image" for name in ("out", "out.jpg", "loop", "pipe")}
    assert {uri: row["verdict"] for uri, row in rows(case).items()} == expected


def test_a_folder_and_a_file_that_cannot_be_read_are_reported(case, drive, studio, tools):
    write(drive, {"locked/a.jpg": b"", "locked.jpg": studio.photo("alpha"), "open.txt": b"text"})
    for name in ("locked", "locked.jpg"):
        (drive / name).chmod(0)
    unprivileged = []
    if os.geteuid() == 0:
        tools("setpriv")
        unprivileged = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"]
    camsift("scan", drive, "--case", case, program=unprivileged + CAMSIFT)
    for name in ("locked", "locked.jpg"):
        assert by_name(case)[name]["verdict"] == "unreadable"
        assert "Permission denied" in by_name(case)[name]["reason"]
        (drive / name).chmod(0o700)
    camsift("scan", drive, "--case", case)
    assert {name: row["verdict"] for name, row in by_name(case).items()} == {
        "a.jpg": "not-an-image",
        "locked.jpg": "match",
        "open.txt": "not-an-image",
    }
