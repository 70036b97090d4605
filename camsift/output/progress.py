"""Show how a scan or an enrolment is getting on: a bar on a terminal, log lines elsewhere."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import structlog

from prnu_core.examination.verdicts import Verdict

if TYPE_CHECKING:
    from producer.scan import Progress

_log = structlog.get_logger(__name__)

_LOG_SECONDS = 10.0

Observer = Callable[["Progress"], None]


@contextmanager
def progress_display() -> Iterator[Observer]:
    if not sys.stderr.isatty():
        yield _logger()
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}"),
        bars.BarColumn(bar_width=None),
        bars.MofNCompleteColumn(),
        bars.TextColumn("{task.fields[details]}"),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=2,  # a watch shows it for days
    ) as display:
        task = display.add_task("starting", total=None, details="")

        def show(progress: "Progress") -> None:
            rate = display.tasks[0].speed or 0
            matches = progress.verdicts[Verdict.MATCH]
            display.update(
                task,
                description=_stage(progress),
                completed=progress.counts.files,
                total=progress.counts.files + progress.verdicts[Verdict.PENDING] or None,
                details=f"{rate:,.0f} files/s, {matches:,} matched",
            )

        yield show


def _stage(progress: "Progress") -> str:
    if progress.is_listing:
        return "listing"
    return "deep search" if progress.is_searching else "testing"


def _logger() -> Observer:
    last_time, last_files = time.monotonic(), 0

    def log(progress: "Progress") -> None:
        nonlocal last_time, last_files
        elapsed = time.monotonic() - last_time
        if elapsed < _LOG_SECONDS:
            return
        done = progress.counts.files - last_files
        if done or (progress.is_searching and progress.verdicts[Verdict.PENDING]):
            verdicts = {verdict.value: count for verdict, count in progress.verdicts.items()}
            _log.info(
                "progress",
                stage=_stage(progress),
                files_per_second=round(done / elapsed, 2),
                **verdicts,
            )
        last_time, last_files = time.monotonic(), progress.counts.files

    return log


@contextmanager
def enrolment_progress(name: str) -> Iterator[Callable[[float], None]]:
    """Takes the share of the work that is done."""
    started = last_time = time.monotonic()

    def log(done: float) -> None:
        nonlocal last_time
        if time.monotonic() - last_time >= _LOG_SECONDS:
            last_time = time.monotonic()
            left = round((last_time - started) * (1 - done) / done)
            _log.info("enrolling", camera=name, percent=round(100 * done), seconds_left=left)

    if not sys.stderr.isatty():
        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("enrolling {task.description}", markup=False),
        bars.BarColumn(bar_width=None),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=math.inf,  # the passes differ in speed
    ) as display:
        task = display.add_task(name, total=1)
        yield lambda done: display.update(task, completed=done)


@contextmanager
def compiling_progress(total: int) -> Iterator[Callable[[int], None]]:
    """Takes how many of the steps are done."""
    what = "compiling for this processor, once"
    if not sys.stderr.isatty():
        _log.info(what, done=0, of=total)
        yield lambda done: _log.info(what, done=done, of=total)
        return
    with step_progress() as show:
        show(what, 0, total)
        yield lambda done: show(what, done, total)


@contextmanager
def step_progress() -> Iterator[Callable[[str, int, int], None]]:
    """Takes the step, and how much of how much of it is done. The last two are 0 if unknown."""
    last_time = time.monotonic()

    def log(step: str, done: int, total: int) -> None:
        nonlocal last_time
        if time.monotonic() - last_time >= _LOG_SECONDS:
            last_time = time.monotonic()
            _log.info("progress", step=step, **({"done": done, "of": total} if total else {}))

    if not sys.stderr.isatty():
        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(console=Console(stderr=True), transient=True) as display:
        task = display.add_task("starting")
        yield lambda step, done, total: display.update(
            task, description=step, completed=done, total=total or 1
        )
