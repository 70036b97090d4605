"""Keep the embedded stack's processes running until standard input closes, then kill them all.

The scan holds the other end of that pipe, so nothing lingers even if the scan is killed outright.
This runs as a script, and imports only the standard library to start quickly.
"""

import contextlib
import ctypes
import json
import os
import select
import shutil
import signal
import subprocess
import sys

_SET_PARENT_DEATH_SIGNAL = 1
_SET_CHILD_SUBREAPER = 36
_RESTART_SECONDS = 1.0


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


def _start(command: list[str]) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        process_group=0,
        preexec_fn=lambda: _prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL),
    )


def _kill(process: subprocess.Popen[bytes]) -> None:
    """The stack holds nothing that the ledger lacks, so there is nothing to shut down gently."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.waitpid(-process.pid, 0)


def guard(folder: str, commands: list[list[str]]) -> None:
    _prctl(_SET_CHILD_SUBREAPER, 1)  # the children of a killed worker become ours to reap
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    processes: list[subprocess.Popen[bytes]] = []
    try:
        processes.extend(map(_start, commands))
        while not select.select([sys.stdin], [], [], _RESTART_SECONDS)[0]:
            for index, process in enumerate(processes):
                if process.poll() is not None:
                    _kill(process)
                    processes[index] = _start(commands[index])
    finally:
        for process in reversed(processes):
            _kill(process)
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    guard(sys.argv[1], json.loads(sys.argv[2]))
