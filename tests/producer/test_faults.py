"""Each fault strikes real processes in mid-scan or mid-grouping, and changes no result."""

import shutil
import signal
import subprocess

import pytest

from tests.support import faulty
from tests.support.commands import (
    Background,
    by_name,
    camsift,
    decided,
    is_gone,
    last_run,
    rows,
    tally,
    worker,
)
from tests.support.midway import FILES, GATE, STAGES, drive_contents, gated, midway
from tests.support.relay import Relay
from tests.support.servers import MinioServer, Valkey
from tests.support.studio import write
from tests.support.waiting import wait_until


@pytest.fixture(scope="module")
def contents(studio):
    return drive_contents(studio)


@pytest.fixture(scope="module")
def bucket(s3, contents):
    return s3.bucket(contents)


def outcome(case):
    """Without what depends on where the files lie and in which order they were found."""
    return {name: row | {"uri": name, "id": None} for name, row in by_name(case).items()}


@pytest.fixture(scope="module")
def undisturbed(enrolled, fleet, contents, tmp_path_factory):
    work = tmp_path_factory.mktemp("undisturbed")
    case = shutil.copytree(enrolled, work / "case")
    camsift("scan", write(work / "drive", contents), "--case", case, "--broker", fleet.url)
    assert (tally(case)["match"], sum(tally(case).values())) == (FILES // 5, FILES)
    return outcome(case)


@pytest.fixture
def expected(undisturbed, stage):
    """The stranger's photos are the larger group, and so the first."""
    if stage == "scan":
        return undisturbed
    numbers = {"not-detected": 1, "match": 2}
    return {name: row | {"group": numbers[row["verdict"]]} for name, row in undisturbed.items()}


@pytest.mark.parametrize("stage", ["scan", "sample"])
def test_a_workers_child_is_killed(s3, bucket, valkey, case, stage, expected):
    with midway(s3, bucket, valkey, case, stage) as (_, working, command):
        working.family()[1].kill()
        command.says("died (SIGKILL)")
    assert outcome(case) == expected


@pytest.mark.parametrize("stage", ["scan", "sweep"])
def test_a_whole_worker_is_killed(s3, bucket, valkey, case, stage, expected):
    with midway(s3, bucket, valkey, case, stage) as (_, working, command):
        working.kill()
        with worker(valkey, env=s3.variables()):
            assert "sending lost work again" in command.finish()
    assert outcome(case) == expected


@pytest.mark.parametrize("stage", STAGES)
def test_redis_is_killed_and_comes_back_empty(s3, bucket, valkey, case, stage, expected):
    with midway(s3, bucket, valkey, case, stage) as (gate, _, command):
        valkey.kill()
        gate.open()
        command.says("cannot use the broker")
        valkey.start()
    assert outcome(case) == expected


@pytest.mark.parametrize("stage", ["scan", "sample"])
def test_redis_freezes(s3, bucket, valkey, case, stage, expected):
    with midway(s3, bucket, valkey, case, stage) as (gate, _, command):
        valkey.freeze()
        gate.open()
        command.says("cannot use the broker")
        valkey.thaw()
    assert outcome(case) == expected


@pytest.mark.parametrize("stage", ["scan", "sweep"])
def test_the_fingerprint_cache_is_flushed(s3, bucket, valkey, case, stage, expected):
    with midway(s3, bucket, valkey, case, stage) as (_, working, _), valkey.client() as client:
        assert client.delete(*client.keys("camsift:fingerprint:*")) >= 1
        working.family()[1].kill()  # and with it the process's own copy
    assert outcome(case) == expected


@pytest.mark.parametrize("stage", ["scan", "sample"])
def test_the_s3_server_is_down_for_a_while(contents, valkey, case, stage, expected, tmp_path):
    with (
        MinioServer(tmp_path / "s3") as own,
        midway(own, own.bucket(contents), valkey, case, stage) as (gate, _, command),
    ):
        own.kill()
        gate.open()
        command.says("cannot reach the S3 server")
        assert tally(case)["unreadable"] == 0
        own.start()
        command.finish()
    assert outcome(case) == expected


def test_a_grouping_that_runs_out_of_patience_loses_no_photo(s3, bucket, fleet, case):
    command = (f"s3://{bucket}", "--case", case, "--broker", fleet.url)
    camsift("scan", *command, env=s3.variables())
    with Valkey(case.parent) as idle:
        lonely = ("group", *command[:-1], idle.url, "--patience", 1)
        assert "no worker is listening" in camsift(*lonely, env=s3.variables(), status=1).stderr
    camsift("group", *command, env=s3.variables())
    assert all(row["group"] for row in rows(case).values())


def test_an_object_is_replaced_between_two_ranged_reads(s3, valkey, case, studio):
    old, new = (studio.photo(name, 0, "BMP") for name in ("stranger", "alpha"))
    bucket, reads = s3.bucket({"a.bmp": old}), []

    def replace_before_the_second_read(request):
        if b"range: bytes=" in request.lower():
            reads.append(request)
            if len(reads) == 2:
                s3.put(bucket, "a.bmp", new)

    with (
        Relay(s3.port, on_request=replace_before_the_second_read) as relay,
        worker(valkey, env=s3.variables(relay.port)),
    ):
        camsift(
            "scan", f"s3://{bucket}", "--case", case, "--broker", valkey.url, env=s3.variables()
        )
    assert [row["verdict"] for row in rows(case).values()] == ["match"]
    assert last_run(case).counts.retries == 1


@pytest.mark.parametrize("stage", ["scan", "sweep"])
def test_every_message_is_delivered_twice(contents, drive, valkey, case, stage, expected):
    twice = faulty.program("every_message_twice")
    command = (*STAGES[stage], write(drive, contents), "--case", case, "--broker", valkey.url)
    with worker(valkey, program=twice), valkey.client() as client:
        camsift(*command, program=twice)
        assert client.info("commandstats")["cmdstat_lpush"]["calls"] >= 2 * (FILES // 5)
    assert outcome(case) == expected
    assert last_run(case).counts.files == FILES


def test_files_that_crash_or_hang_the_decoder(contents, drive, fleet, valkey, case, undisturbed):
    write(
        drive,
        contents
        | {"crash": contents[GATE] + faulty.CRASHES, "hang": contents[GATE] + faulty.HANGS},
    )
    with worker(valkey, processes=2, program=faulty.program("bad_decoder")):
        camsift("scan", drive, "--case", case, "--broker", valkey.url, "--time-limit", 3)
    found = outcome(case)
    for name, cause in (("crash", "SIGSEGV"), ("hang", "time limit")):
        row = found.pop(name)
        assert row["verdict"] == "unreadable"
        assert "after 3 tries" in row["reason"]
        assert cause in row["reason"]
    assert found == undisturbed
    camsift("scan", drive, "--case", case, "--retry-unreadable", "--broker", fleet.url)
    assert tally(case)["unreadable"] == 0


def test_photos_that_crash_or_hang_the_decoder_are_left_out_of_groups_until_the_next_try(
    studio, drive, fleet, valkey, case
):
    endings = {"0": b"", "1": b"", "2": b"", "crash": faulty.CRASHES, "hang": faulty.HANGS}
    photos = {name: studio.photo("alpha", n) + endings[name] for n, name in enumerate(endings)}
    camsift("scan", write(drive, photos), "--case", case, "--broker", fleet.url)
    with worker(valkey, processes=2, program=faulty.program("bad_decoder")):
        done = camsift("group", drive, "--case", case, "--broker", valkey.url, "--time-limit", 3)
    assert "2 photos not compared (it could not be read)" in done.stdout
    assert set(by_name(case, "--group", 1)) == {"0", "1", "2"}
    camsift("group", drive, "--case", case, "--broker", fleet.url)
    assert set(by_name(case, "--group", 1)) == set(photos)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT], ids=["killed", "Ctrl-C"])
def test_the_producer_ends_leaves_nothing_and_the_same_command_goes_on(
    s3, bucket, case, undisturbed, tmp_path_factory, ending
):
    command = ("scan", f"s3://{bucket}", "--case", case, "--workers", 1)
    temporary = tmp_path_factory.mktemp("t")
    with (
        gated(s3) as (gate, env),
        Background(*command, env=env | {"TMPDIR": str(temporary)}) as scan,
    ):
        gate.wait(case)
        family = scan.family()
        assert any("valkey" in each.name() for each in family)
        scan.process.send_signal(ending)
        if ending == signal.SIGINT:
            assert "interrupted" in scan.finish(status=1)
            assert all(map(is_gone, family))
        wait_until(lambda: all(map(is_gone, family)))
    assert not list(temporary.iterdir())
    done = decided(case)
    camsift(*command, env=s3.variables())
    assert last_run(case).counts.files == FILES - done
    assert outcome(case) == undisturbed


def test_the_embedded_valkey_and_worker_are_restarted(s3, bucket, case, undisturbed):
    with (
        gated(s3) as (gate, env),
        Background("scan", f"s3://{bucket}", "--case", case, "--workers", 1, env=env) as scan,
    ):
        gate.wait(case)
        for each in scan.family()[1].children():
            each.kill()
        gate.open()
        scan.finish()
    assert outcome(case) == undisturbed


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "small"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", folder]).returncode:
        pytest.skip("mounting a small disk takes root")
    yield folder
    subprocess.run(["umount", folder], check=True)


def test_the_cases_disk_fills_up(s3, bucket, valkey, enrolled, small_disk, undisturbed):
    case = shutil.copytree(enrolled, small_disk / "case")
    command = ("scan", f"s3://{bucket}", "--case", case, "--broker", valkey.url)
    with gated(s3) as (gate, env), worker(valkey, env=env):
        with Background(*command, env=env) as scan:
            gate.wait(case)
            with pytest.raises(OSError, match="No space"):
                (small_disk / "filler").write_bytes(bytes(5 << 20))
            gate.open()
            assert "its disk is full" in scan.finish(status=1).splitlines()[-1]
        (small_disk / "filler").unlink()
        assert 0 < decided(case) < FILES
        camsift(*command, env=env)
    assert outcome(case) == undisturbed
