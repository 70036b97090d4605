"""How long a small scan takes to end once a fault is over: python -m benchmarks.recovery"""

import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks import cases
from benchmarks.meter import hardware, medians, show
from tests.support.commands import tally, worker
from tests.support.midway import FILES, drive_contents, midway
from tests.support.servers import MinioServer, Valkey
from tests.support.studio import Studio, camera, true_fingerprint

_OUTAGE_SECONDS = 10


def _nothing(**_):
    pass


def _kill_child(working, **_):
    working.family()[1].kill()


def _kill_worker(working, valkey, s3, stack, **_):
    stack.enter_context(worker(valkey, env=s3.variables()))
    working.kill()


def _outage(gate, begin, end):
    begin()
    gate.open()
    time.sleep(_OUTAGE_SECONDS)
    end()


_FAULTS = {
    "No fault": _nothing,
    "A worker's process is killed": _kill_child,
    "A whole worker is killed, and another is there": _kill_worker,
    "Redis is killed, and comes back empty": lambda gate, valkey, **_: _outage(
        gate, valkey.kill, valkey.start
    ),
    "Redis freezes": lambda gate, valkey, **_: _outage(gate, valkey.freeze, valkey.thaw),
    "The S3 server freezes": lambda gate, s3, **_: _outage(gate, s3.freeze, s3.thaw),
}


def _recover(fault, s3, bucket, template):
    case = cases.fresh(template)
    with Valkey(template.parent) as valkey, ExitStack() as stack:
        with midway(s3, bucket, valkey, case) as (gate, working, _):
            fault(gate=gate, working=working, valkey=valkey, s3=s3, stack=stack)
            over = time.perf_counter()
        assert tally(case)["match"] == FILES // 5
        return time.perf_counter() - over


def main():
    print(hardware())
    with tempfile.TemporaryDirectory() as folder, MinioServer(Path(folder, "s3")) as s3:
        bucket = s3.bucket(drive_contents(Studio(Path(folder))))
        template = cases.with_fingerprints(
            Path(folder, "case"), [true_fingerprint(camera("alpha"))]
        )
        for name, fault in _FAULTS.items():
            (seconds,) = medians(partial(_recover, fault, s3, bucket, template))
            show(name, f"{seconds:.0f} s")


if __name__ == "__main__":
    main()
