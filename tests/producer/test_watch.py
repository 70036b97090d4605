import signal
import urllib.request

import pytest

from tests.support.archives import zipped
from tests.support.commands import Background, by_name, camsift, last_run, rows, tally
from tests.support.servers import free_port
from tests.support.studio import write
from tests.support.waiting import wait_until


@pytest.fixture
def watch(fleet, s3):
    def start(source, case, *arguments):
        command = ("scan", source, "--case", case, "--broker", fleet.url, "--watch", "--poll", 0.1)
        return Background(*command, "--settle", 0.3, *arguments, env=s3.variables())

    return start


def reaches(case, **counts):
    expected = {name.replace("_", "-"): count for name, count in counts.items()}
    wait_until(lambda: expected.items() <= tally(case).items(), what=str(counts))


@pytest.mark.parametrize("store", ["folder", "bucket"])
def test_a_watch_picks_up_files_changes_and_cameras(watch, s3, studio, drive, tmp_path, store):
    case, bucket = tmp_path / "new-case", s3.bucket()

    def put(name, content):
        write(drive, {name: content}) if store == "folder" else s3.put(bucket, name, content)

    with watch(drive if store == "folder" else f"s3://{bucket}", case) as running:
        put("a.jpg", studio.photo("alpha"))
        put("b.jpg", studio.photo("beta"))
        reaches(case, pending=2)
        camsift("enroll", "alpha", studio.references("alpha"), "--case", case)
        reaches(case, match=1, not_detected=1)
        camsift("enroll", "beta", studio.references("beta"), "--case", case)
        reaches(case, match=2)
        put("a.jpg", studio.photo("stranger"))
        reaches(case, match=1, not_detected=1)

        assert "running" in camsift("status", "--case", case).stdout
        assert [row["camera"] for row in rows(case, "--history").values()] == ["alpha"]
        assert "in use by another scan" in camsift("scan", drive, "--case", case, status=1).stderr
        running.process.send_signal(signal.SIGTERM)
        running.finish()
    assert last_run(case).outcome == "stopped"


@pytest.mark.parametrize("kind", ["own JPEG", "own PNG", "foreign JPEG", "ZIP"])
def test_a_copy_that_stalls_is_not_judged_until_it_is_whole(watch, case, drive, studio, kind):
    content, verdict = {
        "own JPEG": (studio.photo("alpha"), "match"),
        "own PNG": (studio.photo("alpha", 0, "PNG"), "match"),
        "foreign JPEG": (studio.photo("beta"), "not_detected"),
        "ZIP": (zipped({"a.jpg": studio.photo("alpha")}), "match"),
    }[kind]
    with watch(drive, case), (drive / "slow").open("wb", buffering=0) as file:
        file.write(content[:-5000])
        wait_until(lambda: "being copied" in by_name(case).get("slow", {}).get("reason", ""))
        assert tally(case)["pending"] == 1
        file.write(content[-5000:])
        reaches(case, **{verdict: 1})
    assert by_name(case)["slow"]["flags"] == []
    assert rows(case, "--history") == {}


def test_a_file_that_was_just_written_waits_to_settle(watch, scan, case, drive, studio):
    write(drive, {"fresh.jpg": studio.photo("alpha")})
    with watch(drive, case, "--settle", 1000):
        reaches(case, pending=1)
        (drive / "link").symlink_to("fresh.jpg")  # decided by a later crawl, with no worker
        reaches(case, not_an_image=1)
    assert tally(case)["pending"] == 1
    assert last_run(case).counts.bytes_read == 0
    scan(drive)
    assert tally(case)["match"] == 1


def test_metrics(watch, case, drive, studio):
    write(drive, {"own.jpg": studio.photo("alpha"), "other.jpg": studio.photo("beta")})
    port = free_port()

    def metrics():
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as page:
            lines = page.read().decode().splitlines()
        return {k: float(v) for k, v in (line.split() for line in lines if line[0] != "#")}

    with watch(drive, case, "--metrics", port):
        reaches(case, match=1, not_detected=1)
        wait_until(lambda: metrics().get("camsift_full_tests_total") == 1)
        found = metrics()
    assert found['camsift_files{verdict="match"}'] == 1
    assert found["camsift_screen_pass_rate"] == 0.5
    assert found["camsift_bytes_read_total"] > len(studio.photo("alpha"))
    assert found["camsift_retries_total"] == 0
    assert {
        'camsift_queue_length{queue="screen"}',
        'camsift_queue_length{queue="full-test"}',
    } < set(found)
