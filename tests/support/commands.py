"""Run camsift's commands: in this process where that will do, and else as a user does."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import psutil
import pytest

from camsift import cli
from infra.case.folder import LEDGER_NAME, open_case
from infra.errors import CaseError
from tests.support.forking import Forked
from tests.support.waiting import wait_until

CAMSIFT = [str(Path(sys.executable).with_name("camsift"))]


def environment(extra=None):
    """Nothing of the developer's own settings or credentials gets in."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("AWS_", "CAMSIFT_"))}
    return (
        kept
        | {"AWS_CONFIG_FILE": os.devnull, "AWS_SHARED_CREDENTIALS_FILE": os.devnull}
        | (extra or {})
    )


def camsift(*arguments, env=None, status=0, program=None):
    """Give a `program`, such as CAMSIFT, for a process of its own."""
    words = list(map(str, arguments))
    if program:
        command = [*program, *words]
        done = subprocess.run(command, env=environment(env), capture_output=True, text=True)
    else:
        done = _run_here(words, environment(env))
    assert status in (None, done.returncode), done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def _run_here(words, variables):
    """A new process would spend a second or more on imports and on loading kernels."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace") for _ in range(2)]
    with (
        mock.patch.dict(os.environ, variables, clear=True),
        mock.patch.multiple(sys, argv=["camsift", *words], stdout=streams[0], stderr=streams[1]),
        pytest.raises(SystemExit) as ending,
    ):
        cli.run()
    for stream in streams:
        stream.seek(0)
    return subprocess.CompletedProcess(words, ending.value.code, *(s.read() for s in streams))


def rows(case, *arguments):
    """Every file's result, by its URI."""
    text = camsift("results", "--case", case, "--format", "jsonl", *arguments or ["--all"]).stdout
    listed = [json.loads(line) for line in text.splitlines()]
    by_uri = {row["uri"]: row for row in listed}
    assert len(by_uri) == len(listed), "a file is listed twice"
    return by_uri


def by_name(case, *arguments):
    return {uri.rpartition("/")[2]: row for uri, row in rows(case, *arguments).items()}


def tally(case):
    """The verdicts' counts, read while a scan runs."""
    if (Path(case) / LEDGER_NAME).exists():
        with contextlib.suppress(CaseError), open_case(Path(case)) as opened:
            return opened.census.by_verdict()
    return {}


def decided(case):
    return sum(count for verdict, count in tally(case).items() if verdict != "pending")


def last_run(case):
    with open_case(Path(case)) as opened:
        return opened.runs.all()[-1]


class Background:
    """A camsift process that is killed, with its children, when the block ends."""

    may_fork = False
    """The tests set this. The benchmarks measure processes that start as a user's do."""

    def __init__(self, *arguments, env=None, program=None):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115 - closed on leaving the block
        words = list(map(str, arguments))
        if self.may_fork and not program:
            self.process = Forked(words, environment(env), self._log.name)
            return
        self.process = psutil.Popen(
            [*(program or CAMSIFT), *words],
            env=environment(env),
            stdout=self._log,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._log.close()

    @property
    def output(self):
        return os.pread(self._log.fileno(), 1 << 24, 0).decode()

    def family(self):
        return [self.process, *self.process.children(recursive=True)]

    def kill(self):
        if self.process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):  # it may have ended just now
                for each in self.family():
                    with contextlib.suppress(psutil.NoSuchProcess):
                        each.kill()
            self.process.wait()

    def says(self, text):
        def has_said():
            has_ended = self.process.poll() is not None
            assert text in self.output or not has_ended, self.output
            return text in self.output

        wait_until(has_said, what=repr(text))

    def finish(self, status=0):
        wait_until(lambda: self.process.poll() is not None, seconds=150, what="the exit")
        assert self.process.returncode == status, self.output
        assert "Traceback" not in self.output, self.output
        return self.output


@contextlib.contextmanager
def worker(valkey, *arguments, processes=1, **options):
    """A worker that is listening."""
    command = ("worker", "--broker", valkey.url, "--workers", processes, *arguments)
    with Background(*command, **options) as running, valkey.client() as client:
        pattern = f"camsift:worker:camsift-{running.process.pid}@*"
        wait_until(lambda: client.keys(pattern) or running.process.poll() is not None)
        assert running.process.poll() is None, running.output
        yield running


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
