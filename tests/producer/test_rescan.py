"""A rescan skips the batches of a listing that are on record. It must never skip a change."""

import os
import sqlite3
from contextlib import closing

import pytest

from camsift.output.summary import describe_scan
from infra.case.criteria import DeepChoice
from infra.case.folder import LEDGER_NAME, Case, open_case
from infra.evidence.stores.folder_listing import in_batches
from infra.evidence.stores.registry import Stores
from producer.options import ScanOptions
from producer.scan_work import ScanWork
from tests.support.commands import by_name, last_run, rows
from tests.support.studio import write
from tests.support.waiting import wait_until


def on_record(case, drive):
    with open_case(case) as opened:
        batches = Stores().of(str(drive)).sweep(str(drive))
        return [opened.ledger.has_batch(batch.digest) for batch in batches]


def test_unchanged_batches_are_known_and_a_change_of_ctime_alone_is_seen(scan, case, drive):
    write(drive, {f"{number % 2}/{number}": b"text" for number in range(2500)})
    scan(drive)
    assert len(on_record(case, drive)) > 1
    assert all(on_record(case, drive))
    edited = drive / "1/77"
    before = edited.stat()

    def edit():
        edited.write_bytes(b"next")
        os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))
        return edited.stat().st_ctime_ns != before.st_ctime_ns

    wait_until(edit)
    assert not all(on_record(case, drive))
    scan(drive)
    assert last_run(case).counts.files == 1
    assert list(rows(case, "--history")) == [str(edited)]
    assert all(on_record(case, drive))


@pytest.mark.parametrize("is_alone", [False, True])
def test_a_file_that_changes_back_is_seen(scan, case, drive, tmp_path, studio, is_alone):
    """Swapping folders changes the files under a name, and leaves all their times as they were."""
    write(drive, {"dcim/a.jpg": studio.photo("alpha")})
    write(tmp_path, {"other/a.jpg": studio.photo("beta")})
    scan(drive)
    (drive / "dcim").rename(tmp_path / "first")
    (tmp_path / "other").rename(drive / "dcim")
    scan(drive / "dcim/a.jpg" if is_alone else drive)
    assert by_name(case)["a.jpg"]["verdict"] == "not-detected"
    (drive / "dcim").rename(tmp_path / "other")
    (tmp_path / "first").rename(drive / "dcim")
    scan(drive)
    assert by_name(case)["a.jpg"]["verdict"] == "match"


def test_a_forgotten_version_is_examined_again(scan, case, drive):
    scan(write(drive, {"a": b"text", "b": b"text"}))
    with open_case(case) as opened:
        opened.ledger.forget_version(f"{drive}/a")
    scan(drive)
    assert last_run(case).counts.files == 1


def test_a_batch_is_on_record_only_with_all_its_files(scan, case, drive):
    write(drive, {"a": b"text", "b": b"text"})
    with closing(sqlite3.connect(case / LEDGER_NAME, isolation_level=None)) as database:
        database.execute(
            "CREATE TRIGGER fault AFTER INSERT ON places WHEN new.id = 2"
            " BEGIN SELECT raise(FAIL, 'cut off'); END"
        )
        assert "cut off" in scan(drive, status=1).stderr
        database.execute("DROP TRIGGER fault")
    assert on_record(case, drive) == [False]
    scan(drive)
    assert last_run(case).counts.files == 2


def test_one_huge_folder_comes_in_bounded_batches_that_a_new_file_leaves_alone():
    listing = [("/a/", str(n), 0o100644, n * n % 99991, 0, 0) for n in range(50_000)]
    before = {batch.digest for batch in in_batches(listing)}
    listing.insert(5, ("/a/", "new", 0o100644, 1, 0, 0))
    assert len({batch.digest for batch in in_batches(listing)} - before) == 1
    alike = (("/a/", str(n), 0o100644, 1, 0, 0) for n in range(50_000))
    assert [len(list(batch.entries())) for batch in in_batches(alike)] == [2000] * 25


@pytest.mark.parametrize(("name", "modified"), [("\udcff", 0), ("a", 2**70), ("a", -(2**70))])
def test_odd_names_and_dates_have_digests_of_their_own(name, modified):
    files = [("/a/", name, 0o100644, 1, modified, changed) for changed in (1, 1, 2)]
    first, same, other = (next(in_batches([row])).digest for row in files)
    assert first == same != other


def test_neither_the_start_nor_the_summary_reads_every_row(scan, case, drive):
    scan(write(drive, {str(number): b"text" for number in range(3000)}))
    steps = []
    with closing(sqlite3.connect(case / LEDGER_NAME, isolation_level=None)) as database:
        opened = Case(case, database, is_writable=True)
        run, reopening = opened.runs.all()[-1], opened.reopening
        database.set_progress_handler(lambda: steps.append(1), 1)
        criteria = ScanWork(opened, run, ScanOptions(deep=True)).criteria
        reopening.count_outdated()
        reopening.short_of(criteria, retry_unreadable=True)
        reopening.for_search(criteria.newest_camera, DeepChoice())
        opened.geometries.learn()
        reopening.unread(1, carve=False)
        opened.ledger.unlisted(1)
        describe_scan(opened, run, 1)
    assert 0 < len(steps) < 3000
