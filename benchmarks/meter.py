"""Time a function or a whole command."""

import contextlib
import itertools
import os
import platform
import statistics
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

from prnu_core.numerics.lanes import LANES
from tests.support.commands import CAMSIFT, environment

ROUNDS = 3


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Of the command and of every process that it started."""
    peak_mb: float
    """Of the command's own process, sampled: its rusage would start from this process's peak."""
    family_peak_mb: float
    """The most that it and all that it started held at one time, shared pages counted for each."""


def run(*arguments, env=None):
    with tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            [*CAMSIFT, *map(str, arguments)],
            env=environment(env),
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )
        peaks = [0.0, 0.0]
        threading.Thread(target=_sample_peak, args=(process.pid, peaks), daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - started
        process.returncode = status
        errors.seek(0)
        assert status == 0, errors.read().decode()
    return Cost(wall, usage.ru_utime + usage.ru_stime, *peaks)


def _sample_peak(pid, peaks):
    with contextlib.suppress(OSError, StopIteration):  # it has ended
        for tick in itertools.count(1):
            time.sleep(0.02)
            peaks[0] = peak_mb(pid)
            if tick % 50 == 0:
                peaks[1] = max(peaks[1], _family_mb(pid))


def _family_mb(pid):
    with contextlib.suppress(psutil.Error):
        family = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        return sum(each.memory_info().rss for each in family) / 2**20
    return 0.0


def cpu_each(function, items):
    """The mean CPU seconds for an item."""
    started = time.process_time()
    for item in items:
        function(item)
    return (time.process_time() - started) / len(items)


def medians(*measures, rounds=ROUNDS):
    """Take the measures in turn, round after round, so that a noisy machine hits all alike."""
    results = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*results, strict=True)]


def peak_mb(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def hardware():
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.partition(": ")[2] for line in lines if "model name" in line), "")
    processor = f"{model or platform.machine()} with {LANES} lanes, {os.cpu_count()} cores"
    return f"{processor}, Python {platform.python_version()}"


def show(what, *values):
    print(f"| {what} | {' | '.join(map(str, values))} |", flush=True)
