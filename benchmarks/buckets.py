"""What a scan fetches from S3, and how busy a worker stays when S3 is far away."""

import time

from benchmarks import cases
from benchmarks.meter import run
from tests.support.commands import Background, last_run, worker
from tests.support.relay import Relay
from tests.support.waiting import wait_until

_LATENCY = 0.020


def upload(s3, paths):
    bucket = s3.bucket()
    for path in paths:
        s3.put(bucket, path.name, path.read_bytes())
    return bucket


def traffic(s3, bucket, paths, template):
    """The share of the bytes that crossed the wire, and the requests for a file."""
    with Relay(s3.port) as relay:
        run("scan", f"s3://{bucket}", "--case", cases.fresh(template), env=s3.variables(relay.port))
    return relay.bytes_down / sum(path.stat().st_size for path in paths), len(relay.requests) / len(
        paths
    )


def busy_share(s3, valkey, bucket, template):
    """The CPU time of one worker process over the time from its first request to the scan's end."""
    moments = []
    with (
        Relay(
            s3.port, delay=_LATENCY, on_request=lambda _: moments.append(time.perf_counter())
        ) as relay,
        worker(valkey, env=s3.variables(relay.port)) as running,
    ):
        process = running.family()[1]
        case = cases.fresh(template)
        command = ("scan", f"s3://{bucket}", "--case", case, "--broker", valkey.url)
        with Background(*command, env=s3.variables()) as scan:
            wait_until(lambda: moments)
            before, started = sum(process.cpu_times()[:2]), time.perf_counter()
            scan.finish()
            busy, elapsed = sum(process.cpu_times()[:2]) - before, time.perf_counter() - started
    assert last_run(case).outcome == "completed"
    return busy / elapsed
