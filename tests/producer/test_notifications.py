"""With a poll of days, only a notification, or a gap in them, can bring a file in."""

import io
import os
import shutil
import signal
import subprocess
import threading
from pathlib import Path
from urllib.parse import quote_plus

import psutil
import pytest
from minio.commonconfig import CopySource
from minio.helpers import MIN_PART_SIZE

from infra.case.folder import open_case
from infra.case.selection import Selection
from infra.evidence.stores.mounts import is_shared
from prnu_core.examination.verdicts import Verdict
from tests.support.commands import CAMSIFT, Background, tally
from tests.support.fake_s3 import FakeMinio, FakeS3
from tests.support.servers import MinioServer
from tests.support.studio import write
from tests.support.waiting import wait_until

SWEEPING, SWEPT, FALLBACK = '"sweeping"', '"swept"', "relying on sweeps"


@pytest.fixture
def watch(valkey, case):
    """No worker listens, so the files stay as the crawl recorded them."""

    def start(source, poll=1e6, **options):
        command = ("scan", source, "--case", case, "--broker", valkey.url, "--watch")
        return Background(*command, "--poll", poll, "--log-level", "debug", **options)

    return start


@pytest.fixture
def recorded(case):
    def sizes():
        with open_case(case) as opened:
            every = opened.results.selected(Selection(verdicts=tuple(Verdict)))
            return {result.uri: result.size for result in every}

    def wait(folder, files):
        expected = {f"{folder}/{name}": len(content) for name, content in files.items()}
        wait_until(lambda: expected.items() <= sizes().items(), what=str(list(files)[:3]))
        return sizes()

    return wait


def test_a_new_photo_is_decided_with_no_sweep(fleet, case, drive, studio):
    command = ("scan", drive, "--case", case, "--broker", fleet.url, "--watch", "--settle", 0)
    with Background(*command, "--poll", 1e6, "--log-level", "debug") as running:
        running.says(SWEPT)
        write(drive, {"new/folder/own.jpg": studio.photo("alpha")})
        wait_until(lambda: tally(case)["match"] == 1)
        assert FALLBACK not in running.output


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_a_new_file_goes_ahead_of_a_backlog(valkey, drive, tmp_path, store):
    case = tmp_path / "no-cameras"  # so nothing is sent
    backlog = {str(number): b"1" for number in range(100)}
    with FakeMinio(dict(backlog)) as server:
        source = write(drive, backlog) if store == "folder" else "s3://lab"
        command = ("scan", source, "--case", case, "--broker", valkey.url, "--watch", "--settle", 0)
        with Background(*command, "--poll", 1e6, env=server.variables):
            wait_until(lambda: tally(case).get("pending") == 100)
            wait_until(lambda: store == "folder" or server.listeners)
            write(drive, {"new": b"1"})
            server.put("new", b"1")
            wait_until(lambda: tally(case)["pending"] == 101)
    with open_case(case) as opened:
        taken = [file.uri for file in opened.ledger.take_due(16)]
    assert taken[0] == f"{source}/new"
    assert len(set(taken)) == 16


def test_changes_are_followed_through_moves_and_renames(watch, recorded, drive, tmp_path):
    write(drive, {"old/deep/a": b"1"})
    tree = {"a": b"1", "x/y/z": b"22", os.fsdecode(b"x/\xff\n"): b"333"}
    with watch(drive) as running:
        running.says(SWEPT)
        recorded(write(drive, {"old/deep/a": b"longer"}), {"old/deep/a": b"longer"})
        write(tmp_path / "outside", tree).rename(drive / "moved")
        recorded(drive / "moved", tree)
        (drive / "moved").rename(drive / "old/renamed")
        recorded(drive / "old/renamed", tree)
        recorded(write(drive / "old/renamed", {"x/y/later": b"4"}), {"x/y/later": b"4"})
        (drive / "old").rename(tmp_path / "gone")
        (drive / "old").symlink_to(tmp_path / "gone")
        write(tmp_path / "gone", {"deep/no-evidence": b"5"})
        found = recorded(write(drive, {"last": b"6"}), {"last": b"6"})
    assert not [uri for uri in found if "no-evidence" in uri]


@pytest.mark.parametrize("remove", [shutil.rmtree, lambda drive: drive.rename(f"{drive}-old")])
def test_a_source_that_is_replaced_is_watched_anew(watch, recorded, drive, remove):
    with watch(drive) as running:
        running.says(SWEPT)
        remove(drive)
        for name in ("first", "second"):
            assert recorded(write(drive, {name: b"1"}), {name: b"1"})


def test_an_overflow_loses_nothing(watch, recorded, drive):
    room = int(Path("/proc/sys/fs/inotify/max_queued_events").read_text())
    write(drive, {"0": b"", "1": b""})
    with watch(drive) as running:
        running.says(SWEPT)
        running.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: all(map(is_stopped, running.process.threads())))
        for number in range(room + 1):  # in turn, since the kernel merges equal neighbours
            os.utime(drive / str(number % 2))
        write(drive, {"unseen/a": b"1"})
        running.process.send_signal(signal.SIGCONT)
        recorded(drive, {"unseen/a": b"1"})
        wait_until(lambda: running.output.count(SWEPT) >= 2)
        assert recorded(write(drive, {"unseen/b": b"1"}), {"unseen/b": b"1"})


@pytest.mark.parametrize(("limit", "most"), [("watches", 2), ("instances", 0)])
def test_at_a_limit_of_inotify_it_says_so_once_and_sweeps(watch, recorded, drive, limit, most):
    script = f'echo {most} > /proc/sys/user/max_inotify_{limit} && exec "$@"'
    limited = ["unshare", "--map-root-user", "sh", "-c", script, "sh"]
    if subprocess.run([*limited, "true"]).returncode:
        pytest.skip("a limit of its own takes user namespaces")
    write(drive, {f"{number}/old": b"1" for number in range(5)})
    with watch(drive, poll=0.1, program=[*limited, *CAMSIFT]) as running:
        running.says(SWEPT)
        for name in ("new", "newer/a"):
            files = {f"{number}/{name}": b"1" for number in range(5)}
            recorded(write(drive, files), files)
        running.says(f"fs.inotify.max_user_{limit}")
        assert running.output.count(FALLBACK) == 1


def test_a_sweep_finds_what_inotify_cannot_see(watch, recorded, drive, tmp_path):
    (tmp_path / "link").hardlink_to(write(drive, {"a": b"1"}) / "a")
    with watch(drive, poll=0.1) as running:
        running.says(SWEPT)
        (tmp_path / "link").write_bytes(b"22")
        assert recorded(drive, {"a": b"22"}) == {f"{drive}/a": 2}


def test_network_shares_are_told_from_local_disks(tmp_path):
    table = tmp_path / "mounts"
    table.write_text(
        "/dev/a / ext4 rw 0 0\nnas:/x /mnt/the\\040nas nfs4 rw 0 0\n"
        "/dev/b /mnt/the\\040nas/usb fuseblk rw 0 0\n"
    )
    folders = ["/home", "/mnt", "/mnt/the nas/case", "/mnt/the nas/usb/dcim", "/mnt/the nasty"]
    assert [each for each in folders if is_shared(each, table)] == folders[1:3]


def test_minio_announces_objects_however_they_arrive(watch, recorded, s3):
    bucket = s3.bucket({"old": b"1"})
    files = {"in/a b+c%20/写真.jpg": b"1", "in/line\nbreak": b"22"}
    large = bytes(MIN_PART_SIZE + 1)
    with watch(f"s3://{bucket}/in", env=s3.variables()) as running:
        running.says(SWEPT)
        sweeps = running.output.count(SWEEPING)
        for name, content in {"in-another/a": b"1", "in/folder/": b"", **files}.items():
            s3.put(bucket, name, content)
        s3.client.copy_object(bucket, "in/copy", CopySource(bucket, "old"))
        s3.client.put_object(bucket, "in/parts", io.BytesIO(large), -1, part_size=MIN_PART_SIZE)
        files |= {"in/copy": b"1", "in/parts": large}
        assert len(recorded(f"s3://{bucket}", files)) == len(files)
        s3.put(bucket, "in/copy", b"replaced")
        recorded(f"s3://{bucket}", {"in/copy": b"replaced"})
        assert running.output.count(SWEEPING) == sweeps
        assert FALLBACK not in running.output


def test_minio_is_listened_to_again_after_a_restart(watch, recorded, tools, tmp_path):
    tools("minio")
    with MinioServer(tmp_path / "s3") as own:
        bucket = own.bucket()
        with watch(f"s3://{bucket}", env=own.variables()) as running:
            running.says(SWEPT)
            own.kill()
            running.says(FALLBACK)
            own.start()
            for name in ("first", "second", "third"):
                own.put(bucket, name, b"1")
                assert recorded(f"s3://{bucket}", {name: b"1"})


@pytest.mark.parametrize("spell", [str, quote_plus])
def test_a_new_object_does_not_wait_for_a_running_sweep(watch, recorded, spell):
    may_list = threading.Event()

    def hold_sweeps(request):
        assert "Signature=" in request.headers["Authorization"]
        if server.listeners and "list-type" in request.query:
            may_list.wait()

    files = {"in/a b+c%20/写真.jpg": b"1", "in/last": b"22"}
    with (
        FakeMinio({}, refuse=hold_sweeps) as server,
        watch("s3://lab/in", env=server.variables) as running,
    ):
        running.says(SWEEPING)
        wait_until(lambda: server.listeners)
        for name, content in {"in-another/a": b"1", "in/folder/": b"", **files}.items():
            server.put(name, content, spell)
        found = recorded("s3://lab", files)
        may_list.set()
    assert len(found) == len(files)


@pytest.mark.parametrize("fault", [FakeMinio.hang_up, lambda server: server.send(b"[junk\n")])
def test_a_stream_that_fails_loses_nothing_and_is_taken_up_again(watch, recorded, fault):
    with FakeMinio({}) as server, watch("s3://lab", env=server.variables) as running:
        running.says(SWEPT)
        (first,) = wait_until(lambda: list(server.listeners))
        server.files["unannounced"] = b"1"
        fault(server)
        recorded("s3://lab", {"unannounced": b"1"})
        wait_until(lambda: set(server.listeners) - {first})
        server.put("announced", b"1")
        recorded("s3://lab", {"announced": b"1"})
        assert running.output.count(FALLBACK) == 1


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "sends no bucket notifications"),
        ((501, "NotImplemented"), "sends no bucket notifications"),
        ((403, "AccessDenied"), "allow s3:ListenBucketNotification"),
    ],
)
def test_a_server_without_notifications_is_swept(watch, recorded, answer, cause):
    with (
        FakeS3({}, refuse=lambda request: "events" in request.query and answer) as server,
        watch("s3://lab", poll=0.1, env=server.variables) as running,
    ):
        running.says(cause)
        running.says(SWEPT)
        server.files["new"] = b"1"
        recorded("s3://lab", server.files)
        assert running.output.count(FALLBACK) == 1


def test_an_endpoint_with_a_path_is_no_minio_and_is_swept(watch, recorded):
    with (
        FakeMinio({"a": b"1"}, base="/under") as server,
        watch("s3://lab", env=server.variables) as running,
    ):
        running.says("sends no bucket notifications")
        assert recorded("s3://lab", server.files)


def test_a_real_server_without_notifications_is_recognised(watch, recorded, seaweed):
    bucket = seaweed.bucket({"a": b"1"})
    with watch(f"s3://{bucket}", env=seaweed.variables()) as running:
        running.says("sends no bucket notifications")
        assert recorded(f"s3://{bucket}", {"a": b"1"})


def is_stopped(thread):
    return psutil.Process(thread.id).status() == psutil.STATUS_STOPPED
