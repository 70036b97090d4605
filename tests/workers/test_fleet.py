"""The two queues, and workers that are missing, different or shared."""

import base64
import json
import shutil
import subprocess

import pytest

from camsift.simulation import encode
from infra.serial import from_json
from infra.services.broker import Broker
from tests.support import faulty
from tests.support.commands import (
    CAMSIFT,
    Background,
    by_name,
    camsift,
    decided,
    last_run,
    tally,
    worker,
)
from tests.support.pictures import as_original, tagged
from tests.support.relay import Relay
from tests.support.studio import camera, write
from workers.app import TASK_NAMES, create_app
from workers.messages import PROTOCOL, Order


def queued(client, queue):
    return [
        json.loads(base64.b64decode(json.loads(text)["body"]))[0]
        for text in client.lrange(queue, 0, -1)
    ]


def test_a_rejected_photo_is_read_in_part_and_never_reaches_the_full_test(s3, valkey, tmp_path):
    own, other, stranger = (
        camera(name, (1600, 1600 + 32)) for name in ("own", "other", "stranger")
    )
    case, foreign = tmp_path / "case", as_original(encode(stranger.scene()), Model="Shot 2")
    for name, each in (("other", other), ("own", own)):
        flats = {f"{n}.jpg": tagged(each.flat(), Model="Snap 5") for n in range(2)}
        camsift("enroll", name, write(tmp_path / name, flats), "--case", case)
    bucket = s3.bucket({"own.jpg": encode(own.scene()), "foreign.jpg": foreign})
    with (
        Relay(s3.port) as relay,
        worker(valkey, "--queues", "screen", env=s3.variables(relay.port)),
        Background(
            "scan", f"s3://{bucket}", "--case", case, "--broker", valkey.url, env=s3.variables()
        ) as scan,
        valkey.client() as client,
    ):
        scan.says("no worker is listening on the queue full-test")
        ((_, _, text),) = queued(client, "full-test")
        (job,) = from_json(text, Order).jobs
        assert job.screen.key.uri.endswith("/own.jpg")
        assert [each.camera_id for each in job.handover.prospects if each.passed] == [2]
        assert s3.variables()["AWS_SECRET_ACCESS_KEY"] not in text
        with worker(valkey, "--queues", "full-test", env=s3.variables(relay.port)):
            scan.finish()
    ranges = [
        map(int, request.lower().split(b"range: bytes=")[1].split()[0].split(b"-"))
        for request in relay.requests
        if b"foreign.jpg" in request
    ]
    assert 0 < sum(last + 1 - first for first, last in ranges) < len(foreign) / 2
    assert by_name(case)["foreign.jpg"]["stage"] == "screen"
    assert last_run(case).counts.full_tests == tally(case)["match"] == 1


def test_with_no_worker_the_queue_stays_short_and_nothing_is_sent_twice(valkey, case, drive):
    write(drive, {f"{n}": b"text" for n in range(5000)})
    with valkey.client() as client:
        stopped = camsift(
            "scan", drive, "--case", case, "--broker", valkey.url, "--patience", 6, status=1
        )
        assert client.llen("screen") == 3
    assert "no worker is listening on the queue screen" in stopped.stderr.splitlines()[-1]
    assert (tally(case)["pending"], last_run(case).counts.retries) == (5000, 0)


def test_a_full_second_queue_holds_the_first_back(valkey, case, drive, studio):
    write(drive, {f"{n}.jpg": studio.photo("alpha") for n in range(1500)})
    command = ("scan", drive, "--case", case, "--broker", valkey.url, "--screen", "off")
    with (
        worker(valkey, "--queues", "screen"),
        Background(*command) as scan,
        valkey.client() as client,
    ):
        scan.says("no worker is listening on the queue full-test")
        assert 0 < client.llen("full-test") <= 32 + 3 * 256
        assert client.llen("screen") == 0


def test_cases_share_a_fleet_without_mixing(fleet, enrolled, studio, drive, tmp_path):
    write(
        drive,
        {f"{name}-{n}.jpg": studio.photo(name, n) for name in ("alpha", "beta") for n in range(15)},
    )
    cases = {"alpha": shutil.copytree(enrolled, tmp_path / "a"), "beta": tmp_path / "b"}
    camsift("enroll", "alpha", studio.references("beta"), "--case", cases["beta"])  # the same name
    first, second = (
        Background("scan", drive, "--case", each, "--broker", fleet.url) for each in cases.values()
    )
    with first, second:
        first.finish()
        second.finish()
    for name, case in cases.items():
        assert set(by_name(case, "--format", "jsonl")) == {f"{name}-{n}.jpg" for n in range(15)}


def test_incompatible_versions_say_so(valkey, case, drive):
    write(drive, {"a": b"text"})
    with worker(valkey, program=faulty.program("next_protocol")):
        stopped = camsift("scan", drive, "--case", case, "--broker", valkey.url, status=1)
    assert f"protocol {PROTOCOL + 1}) is incompatible with this scan" in stopped.stderr
    assert decided(case) == 0


def test_a_worker_drops_an_order_of_another_protocol_and_says_so(valkey):
    with worker(valkey) as running:
        create_app(Broker(valkey.url)).send_task(
            TASK_NAMES["screen"], (99, "run", "{}"), queue="screen"
        )
        running.says("incompatible camsift")


@pytest.mark.parametrize("lack", ["no settings", "a wrong key", "an unmounted folder"])
def test_a_worker_that_cannot_see_the_source_leaves_the_files_pending(
    s3, valkey, case, studio, drive, lack
):
    files = {"a.jpg": studio.photo("alpha")}
    source, options = f"s3://{s3.bucket(files)}", {}
    if lack == "a wrong key":
        options = {"env": s3.variables() | {"AWS_SECRET_ACCESS_KEY": "not-the-secret"}}
    if lack == "an unmounted folder":
        source, hide = write(drive, files), 'mount -t tmpfs tmpfs "$0" && exec "$@"'
        unshare = ["unshare", "--map-root-user", "--mount"]
        if subprocess.run([*unshare, "true"]).returncode:
            pytest.skip("hiding a folder takes mount namespaces")
        options = {"program": [*unshare, "sh", "-c", hide, str(drive), *CAMSIFT]}
    command = ("scan", source, "--case", case, "--broker", valkey.url, "--patience", 1)
    with worker(valkey, **options):
        stopped = camsift(*command, env=s3.variables(), status=1)
    assert "cannot see a source that the scan can" in stopped.stderr.splitlines()[-1]
    assert by_name(case)["a.jpg"]["verdict"] == "pending"
    assert "cannot see a source" in by_name(case)["a.jpg"]["reason"]
