"""Run one of camsift's own commands for the page, in a process of its own."""

import json
import os
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from camsift.stack import CAMSIFT
from prnu_core.errors import CamsiftError

_KEPT_LINES = 200
_STOP_SECONDS = 30


class Job:
    def __init__(self, title: str, examiner: str, words: Sequence[str], broker: str | None) -> None:
        self.title, self.examiner = title, examiner
        self.was_stopped = False
        self.activity = "working"
        """The last thing that it logged."""
        self._lines: deque[str] = deque(maxlen=_KEPT_LINES)
        self._process = subprocess.Popen(
            [*CAMSIFT, *words],
            env=os.environ | ({"CAMSIFT_BROKER": broker} if broker else {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is for the server, which then stops it in order
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    @property
    def is_running(self) -> bool:
        return self._reader.is_alive()

    @property
    def has_failed(self) -> bool:
        return not self.is_running and not self.was_stopped and bool(self._process.returncode)

    @property
    def was_killed(self) -> bool:
        return self.has_failed and self._process.returncode == -signal.SIGKILL

    @property
    def output(self) -> str:
        return "\n".join(self._lines.copy()).strip()

    def stop(self) -> None:
        """As Ctrl-C would. All that it has done stays on record."""
        if self.is_running and not self.was_stopped:
            self.was_stopped = True
            self._process.send_signal(signal.SIGTERM)

    def wait(self) -> None:
        self._reader.join(_STOP_SECONDS)
        self._process.kill()

    def _read(self) -> None:
        with self._process as process:
            for raw in process.stdout or ():
                line = raw.decode(errors="replace").rstrip()
                if logged := _as_logged(line):
                    level, self.activity = logged
                    if level != "info":
                        self._lines.append(f"{level}: {self.activity}")
                else:
                    self._lines.append(line)


class Jobs:
    """One at a time, since each takes all the cores."""

    def __init__(self, broker: str | None) -> None:
        self.last: Job | None = None
        self._broker = broker
        self._lock = threading.Lock()

    @property
    def running(self) -> Job | None:
        return self.last if self.last and self.last.is_running else None

    def start(self, title: str, examiner: str, words: Sequence[str]) -> None:
        with self._lock:
            if job := self.running:
                raise CamsiftError(f"wait for this to end, or stop it: {job.title}")
            self.last = Job(title, examiner, words, self._broker)

    def close(self) -> None:
        if job := self.running:
            job.stop()
            job.wait()


def _as_logged(line: str) -> tuple[str, str] | None:
    """The level and the words of a line of the log."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        fields = json.loads(line)
        level, event, _ = (fields.pop(name) for name in ("level", "event", "timestamp"))
        details = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in fields.items())
        return level, f"{event} ({details})" if details else event
    return None
