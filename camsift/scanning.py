"""One `scan`, from checking what was asked to the closing summary."""

import itertools
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from sqlite3 import DatabaseError
from typing import TYPE_CHECKING

import msgspec
import structlog

from camsift.audited import Command, audited
from camsift.earlier_references import check_earlier_references
from camsift.enrolling import EnrolmentRequest, enrol_into
from camsift.kernels import prepare_kernels
from camsift.known import check_hash_sets
from camsift.output.summary import describe_scan
from camsift.output.text import counted
from camsift.sources import refuse_writing_inside, resolve_all
from camsift.stack import EMBEDDED_START_SECONDS, FLEET_START_SECONDS, local_stack
from infra.case.criteria import is_among
from infra.case.folder import LEDGER_NAME, Case
from infra.compiling import ENROLMENT, EXAMINATION
from infra.errors import CaseError
from infra.evidence.stores.registry import Stores
from infra.services.logs import configure_logging
from infra.settings import DEFAULT_CACHE_MB
from infra.versions import versions
from prnu_core.errors import CamsiftError, SettingError
from producer.options import ScanOptions

if TYPE_CHECKING:
    from producer.scan import Progress

_BEARING_ON_RESULTS = ("method", "video", "keep_old_results", "skip_known")
_HOW_TO_ENROL = "add --camera NAME=FOLDER, or use `camsift enroll`"


@dataclass(frozen=True)
class ScanRequest:
    sources: list[str]
    case: Path
    options: ScanOptions = field(default_factory=ScanOptions)
    cameras: list[tuple[str, str]] = field(default_factory=list)
    controls: list[tuple[str, str]] = field(default_factory=list)
    broker: str | None = field(default=None, repr=False)
    workers: int | None = None
    cache_mb: int = DEFAULT_CACHE_MB
    dashboard: tuple[str, int] | None = None
    metrics: tuple[str, int] | None = None
    log_level: str = "info"


def run_scan(request: ScanRequest) -> None:
    sources = resolve_all(Stores(), request.sources, may_be_empty=request.options.watch)
    _check_exclusions(sources, request.options.exclude)
    configure_logging(request.log_level)
    enrolments = _gather(request.cameras, control=False) + _gather(request.controls, control=True)
    refuse_writing_inside(
        request.case, sources + [uri for each in enrolments for uri in each.sources]
    )
    if request.broker:
        from infra.services.broker import Broker

        Broker(request.broker).check()
    may_create = bool(enrolments) or request.options.watch
    if not may_create and not (request.case / LEDGER_NAME).exists():
        raise CaseError(f"there is no case at {request.case} yet: {_HOW_TO_ENROL}")
    with ExitStack() as stack:
        command = stack.enter_context(audited(request.case, create=may_create, to_change=True))
        case = command.case
        stack.enter_context(case.scanning())
        _check_known(case, request.options.skip_known)
        prepare_kernels(ENROLMENT if enrolments else (), () if request.broker else EXAMINATION)
        # Started before anything slow, so that the worker loads while this process does.
        url = request.broker or stack.enter_context(
            local_stack(
                workers=request.workers, cache_mb=request.cache_mb, dashboard=request.dashboard
            )
        )
        for enrolment in enrolments:
            enrol_into(case, enrolment)
        _scan(command, sources, url, request)


def options_of_last_scan(case: Case, sources: Sequence[str] = ()) -> ScanOptions:
    """As far as they bear on verdicts. Another method would have every file tested again.

    What was excluded when one of these `sources` was last scanned stays excluded, too.
    """
    last = case.runs.last_listing()
    if last is None:
        return ScanOptions()
    kept = {name: last.settings[name] for name in _BEARING_ON_RESULTS if name in last.settings}
    sets = {each.name for each in case.hash_sets.all()}  # one may have been removed since
    kept["skip_known"] = [name for name in kept.get("skip_known", ()) if name in sets]
    own = filter(None, map(case.runs.last_of, sources))
    patterns = (each for run in (last, *own) for each in run.settings.get("exclude", ()))
    kept["exclude"] = list(dict.fromkeys(patterns))
    return msgspec.convert(kept, ScanOptions)


def _gather(named: list[tuple[str, str]], *, control: bool) -> list[EnrolmentRequest]:
    """A name that is given twice gets the photos of both."""
    return [
        EnrolmentRequest.gather(
            name, [photos for each, photos in named if each == name], control=control
        )
        for name in dict(named)
    ]


def _scan(command: Command, sources: list[str], url: str, request: ScanRequest) -> None:
    from camsift.output.progress import progress_display
    from infra.services.broker import Broker
    from producer.dispatch import Dispatcher
    from producer.scan import Scan

    case = command.case
    _check_cameras(case, request.options)
    check_earlier_references(case)
    metrics = None
    if request.metrics:
        from producer.metrics import Metrics

        metrics = Metrics(*request.metrics)
    started = time.monotonic()
    run = case.runs.start(["camsift", *sys.argv[1:]], request.options, sources, versions())
    start_seconds = FLEET_START_SECONDS if request.broker else EMBEDDED_START_SECONDS
    outcome, scan = "failed", None
    try:
        dispatcher = Dispatcher(Broker(url), run.token, request.options, start_seconds)
        with closing(dispatcher), progress_display() as show:

            def observe(progress: "Progress") -> None:
                show(progress)
                if metrics:
                    metrics.update(progress)

            scan = Scan(case, run, sources, dispatcher, request.options)
            scan.run(observe)
        outcome = "completed"
    except KeyboardInterrupt:
        stopped = "stopped" if scan and scan.has_listed_all else "stopped in its first listing"
        outcome = stopped if request.options.watch else "interrupted"
        command.outcome = outcome
    except CamsiftError as error:
        outcome = f"failed ({error})"
        raise
    finally:
        with suppress(DatabaseError):  # a full disk must not hide the error that it caused
            case.runs.update(run, outcome)
    print(describe_scan(case, run, time.monotonic() - started), flush=True)
    _explain_unfinished(case, outcome)


def _check_exclusions(sources: list[str], patterns: tuple[str, ...]) -> None:
    """A pattern is held against the whole path, which includes the folders above the source."""
    for source, pattern in itertools.product(sources, patterns):
        if is_among(source, [pattern]):
            raise SettingError(
                f"--exclude {pattern} would leave out all of {source}: give more of the path"
            )


def _check_known(case: Case, names: tuple[str, ...]) -> None:
    if names:
        check_hash_sets(case, names)
        structlog.get_logger(__name__).warning(
            "--skip-known has to read every file whole to hash it, which is far slower than a scan"
        )


def _check_cameras(case: Case, options: ScanOptions) -> None:
    cameras = case.cameras.in_use()
    if not cameras and not options.watch:
        raise CaseError(f"no camera is enrolled: {_HOW_TO_ENROL}")
    for camera in cameras if options.method.screen.is_paper else ():
        if not camera.trained:
            risk = "this camera has no training, so all of its frame size goes to the full test"
        elif camera.record.is_flat:
            risk = (
                "the paper's screens can lose many true matches when the references are flat"
                " fields, as this camera's are: the default screen is safer"
            )
        else:
            continue
        structlog.get_logger(__name__).warning(risk, camera=camera.name)


def _explain_unfinished(case: Case, outcome: str) -> None:
    if outcome == "interrupted":
        raise CamsiftError("interrupted: run the same command again to go on from here")
    if outcome == "completed" and (unfinished := case.census.count_unfinished()):
        raise CamsiftError(
            f"{counted(unfinished, 'file')} from an earlier scan's source could not be read, and"
            " will be tested once it is back: `camsift results --all` names them"
        )
