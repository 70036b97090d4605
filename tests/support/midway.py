"""A scan or a grouping that stands still in its middle, for a fault to strike."""

import threading
from contextlib import contextmanager

from tests.support.commands import Background, camsift, decided, worker
from tests.support.relay import Relay
from tests.support.waiting import wait_until

FILES = 50
GATE = "44.jpg"
STAGES = {"scan": ["scan"], "sample": ["group"], "sweep": ["group", "--sample", 24]}
"""The commands that first read the gate's file in each stage."""


def drive_contents(studio):
    return {f"{n:02}.jpg": studio.photo("stranger" if n % 5 else "alpha", n) for n in range(FILES)}


class Gate:
    """Holds back the reads of one late file, so that a command stands still in its middle."""

    def __init__(self):
        self.reached, self._open = threading.Event(), threading.Event()
        self.is_set_up = True

    def on_request(self, request):
        if self.is_set_up and GATE.encode() in request.partition(b"\r\n")[0]:
            self.reached.set()
            self._open.wait()

    def wait(self, case):
        wait_until(lambda: self.reached.is_set() and decided(case))
        assert decided(case) < FILES

    def open(self):
        self._open.set()


@contextmanager
def gated(s3):
    gate = Gate()
    with Relay(s3.port, on_request=gate.on_request) as relay:
        try:
            yield gate, s3.variables(relay.port)
        finally:
            gate.open()


@contextmanager
def midway(s3, bucket, valkey, case, stage="scan"):
    """For a stage of grouping the files are scanned first, so that the gate stops that stage."""
    common = (f"s3://{bucket}", "--case", case, "--broker", valkey.url)
    with gated(s3) as (gate, env), worker(valkey, env=env) as working:
        if stage != "scan":
            gate.is_set_up = False
            camsift("scan", *common, env=env)
            gate.is_set_up = True
        with Background(*STAGES[stage], *common, env=env) as command:
            gate.wait(case) if stage == "scan" else wait_until(gate.reached.is_set)
            yield gate, working, command
            gate.open()
            command.finish()
