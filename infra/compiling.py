"""Compile the kernels that a task needs and that are not stored yet, on all cores."""

import gc
import os
import signal
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from subprocess import PIPE, Popen
from typing import Any

from infra.settings import core_count

# Names in `prnu_core.exercises`, which is not imported, since that loads the compiler.
ENROLMENT = ("residual", "drift", "cleaning", "enrolment")
EXAMINATION = ("residual", "screen", "drift", "full-test")
EVERYTHING = ("residual", "screen", "drift", "enrolment", "cleaning", "full-test", "rarer-work")


def uncompiled(*tasks: Sequence[str]) -> list[str]:
    from prnu_core.numerics import kernel_store  # slow to load, and a scan on a fleet needs none

    names = [name for name in EVERYTHING if any(name in task for task in tasks)]
    return [name for name in names if kernel_store.read(f"{name}.done") is None]


def compile_exercises(names: Sequence[str], on_progress: Callable[[int], None]) -> bool:
    """Whether all succeeded. `on_progress` is told how many are done."""
    waiting: SimpleQueue[str] = SimpleQueue()
    done: list[str] = []
    for name in names:
        waiting.put(name)

    def feed_a_helper() -> None:
        command = [sys.executable, "-P", "-m", __name__]
        helper: Any = Popen(command, stdin=PIPE, stdout=PIPE, bufsize=0)
        with helper, suppress(Empty, BrokenPipeError):
            while name := waiting.get_nowait():
                helper.stdin.write(f"{name}\n".encode())
                if not helper.stdout.readline():
                    return
                done.append(name)
                on_progress(len(done))

    count = min(core_count(), len(names))
    with ThreadPoolExecutor(count or 1) as pool:
        for feeding in [pool.submit(feed_a_helper) for _ in range(count)]:
            feeding.result()
    return len(done) == len(names)


def _serve_as_helper() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()  # compiling makes millions of objects, and the process is short-lived
    from prnu_core.exercises import EXERCISES
    from prnu_core.numerics import kernel_store

    for name in map(str.strip, sys.stdin):
        EXERCISES[name]()
        kernel_store.write(f"{name}.done", b"")
        print(name, flush=True)
    os._exit(0)  # taking all of that apart would cost another second


if __name__ == "__main__":
    _serve_as_helper()
