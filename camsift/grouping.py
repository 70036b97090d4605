"""One `group`: list the sources' pictures by a scan, and then group those of each size."""

import shutil
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from sqlite3 import DatabaseError

import structlog

from camsift.audited import audited
from camsift.earlier_references import check_earlier_references
from camsift.kernels import prepare_kernels
from camsift.output.groups import describe_groups
from camsift.output.progress import progress_display, step_progress
from camsift.output.warnings import case_warnings, leading_lines
from camsift.scanning import options_of_last_scan
from camsift.sources import refuse_writing_inside, resolve_all
from camsift.stack import EMBEDDED_START_SECONDS, FLEET_START_SECONDS, local_stack
from infra.case.folder import Case
from infra.compiling import ENROLMENT, EXAMINATION
from infra.evidence.stores.registry import Stores
from infra.services.broker import Broker
from infra.versions import versions
from prnu_core.errors import CamsiftError
from prnu_core.numerics.shapes import Shape
from prnu_core.screening.method import Method
from producer.dispatch import Dispatcher
from producer.grouping.rounds import FrameGrouping, scratch_bytes
from producer.grouping.work import GroupingJobs
from producer.options import ScanOptions
from producer.scan import Scan
from workers.messages import Plan

_log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class GroupRequest:
    sources: list[str]
    case: Path
    sample: int
    workers: int | None
    cache_mb: int
    patience: float
    time_limit: float
    broker: str | None = field(repr=False)


def run_grouping(request: GroupRequest) -> None:
    sources = resolve_all(Stores(), request.sources)
    refuse_writing_inside(request.case, sources)
    if request.broker:
        Broker(request.broker).check()
    with ExitStack() as stack:
        command = stack.enter_context(audited(request.case, create=True))
        case = command.case
        stack.enter_context(case.scanning())
        prepare_kernels(ENROLMENT, EXAMINATION)
        url = request.broker or stack.enter_context(
            local_stack(workers=request.workers, cache_mb=request.cache_mb, dashboard=None)
        )
        check_earlier_references(case)
        options = replace(
            options_of_last_scan(case, sources),
            patience=request.patience,
            time_limit=request.time_limit,
            needs_camera=False,
        )
        run = case.runs.start(["camsift", *sys.argv[1:]], options, sources, versions())
        start_seconds = FLEET_START_SECONDS if request.broker else EMBEDDED_START_SECONDS
        dispatcher = Dispatcher(Broker(url), run.token, options, start_seconds)
        outcome = "failed"
        try:
            with closing(_grouping_jobs(case, dispatcher, run.token, options, sources)) as jobs:
                with progress_display() as show:
                    Scan(case, run, sources, dispatcher, options).run(show)
                case.ungrouped.take_in(sources)
                _group(case, jobs, request.sample)
            outcome = "completed"
        except KeyboardInterrupt:
            outcome = command.outcome = "interrupted"
            raise CamsiftError(
                "interrupted: run the same command again to go on from here"
            ) from None
        finally:
            with suppress(DatabaseError):  # a full disk must not hide the error that it caused
                case.runs.update(run, outcome)
        print(
            "\n\n".join(filter(None, [leading_lines(case_warnings(case)), describe_groups(case)]))
        )


def _grouping_jobs(
    case: Case, dispatcher: Dispatcher, run: str, options: ScanOptions, sources: list[str]
) -> GroupingJobs:
    method = Method(threshold=options.method.threshold)
    plan = Plan(run, (), method, video=False, is_of_groups=True, time_limit=options.time_limit)
    own_sources = [case.sources.add(each) for each in sources]
    return GroupingJobs(dispatcher, plan, options, case.sources.ever_scanned(), own_sources)


def _group(case: Case, jobs: GroupingJobs, sample: int) -> None:
    groups = Counter(each.frame for each in case.groups.all())
    waiting = case.ungrouped.frames()
    frames = {
        frame: waiting.get(frame, 0)
        for frame in {**waiting, **groups}
        if waiting.get(frame, 0) > 1 or groups[frame]
    }
    _state_scratch_space(frames, groups, sample)
    with step_progress() as show:
        for frame in frames:
            FrameGrouping(case, frame, jobs, show).run(sample)


def _state_scratch_space(frames: dict[Shape, int], groups: Counter[Shape], sample: int) -> None:
    needs = (scratch_bytes(each, count, sample, groups[each]) for each, count in frames.items())
    needed, folder = max(needs, default=0), tempfile.gettempdir()
    _log.info(
        "grouping", photos=sum(frames.values()), scratch_mb=-(-needed // 10**6), folder=folder
    )
    if needed > (free := shutil.disk_usage(folder).free):
        raise CamsiftError(
            f"grouping needs {needed // 10**6:,} MB of scratch space, and {folder} has"
            f" {free // 10**6:,}: set TMPDIR to another folder, or lower --sample"
        )
