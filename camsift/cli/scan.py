"""`scan` and `demo`."""

import codecs
from pathlib import Path
from typing import Annotated

import typer

from camsift.cli import options as shared
from camsift.cli.fleet import dashboard_access
from camsift.cli.options import LogLevel, parse_address, setting
from infra.settings import DEFAULT_CACHE_MB
from prnu_core.errors import SettingError
from prnu_core.method import Method, ScreenKind
from prnu_core.paper.targets import PaperTargets
from producer.options import ScanOptions

_NAME_AND_PHOTOS = "NAME=FOLDER"


def scan(
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="Files, folders or s3://bucket/prefix.")
    ],
    case: shared.CaseFolder,
    camera: Annotated[
        list[str] | None, setting("camera", "Enrol a camera on the way.", metavar=_NAME_AND_PHOTOS)
    ] = None,
    control: Annotated[
        list[str] | None,
        setting("control", "Enrol another body of the same model.", metavar=_NAME_AND_PHOTOS),
    ] = None,
    workers: Annotated[
        int | None, setting("workers", "Embedded worker processes. [default: one a core]", min=1)
    ] = None,
    broker: Annotated[
        str | None, setting("broker", "Use the fleet on this Redis.", metavar="URL")
    ] = None,
    screen: Annotated[ScreenKind, setting("screen", "The first stage.")] = Method.screen,
    deep: shared.Deep = False,
    watch: Annotated[bool, setting("watch", "Keep polling for new and changed files.")] = False,
    hash_all: Annotated[bool, setting("hash-all", "Read and hash every file.")] = False,
    retry_unreadable: Annotated[
        bool, setting("retry-unreadable", "Try the unreadable files again.")
    ] = False,
    threshold: shared.Threshold = Method.threshold,
    miss_chance: shared.MissChance = Method.miss_chance,
    false_pass: shared.FalsePass = Method.false_pass,
    poll: Annotated[
        float, setting("poll", "Seconds between a watch's crawls.", min=0.1)
    ] = ScanOptions.poll,
    settle: Annotated[
        float, setting("settle", "Seconds that a watched file must be still.", min=0)
    ] = ScanOptions.settle,
    patience: Annotated[
        float, setting("patience", "Seconds to wait on a broker, store or worker.", min=1)
    ] = ScanOptions.patience,
    time_limit: Annotated[
        float, setting("time-limit", "Seconds for one step on one file.", min=1, max=1e6)
    ] = ScanOptions.time_limit,
    zip_encoding: Annotated[
        str, setting("zip-encoding", "Of ZIP names that are not UTF-8.")
    ] = ScanOptions.zip_encoding,
    dashboard: Annotated[bool, setting("dashboard", "Show the embedded stack in Flower.")] = False,
    dashboard_address: shared.DashboardAddress = shared.DEFAULT_DASHBOARD,
    metrics: Annotated[
        str | None, setting("metrics", "Serve Prometheus metrics.", metavar="[HOST:]PORT")
    ] = None,
    cache_mb: shared.CacheSize = DEFAULT_CACHE_MB,
    log_level: shared.Logging = LogLevel.INFO,
    paper_detection: shared.PaperDetection = PaperTargets.detection,
    paper_false_pass: shared.PaperFalsePass = PaperTargets.false_pass,
    paper_weak_share: shared.PaperWeakShare = PaperTargets.weak_share,
    paper_beta: shared.PaperBeta = PaperTargets.beta,
    paper_null_scale: shared.PaperNullScale = PaperTargets.null_scale,
    paper_null_shape: shared.PaperNullShape = PaperTargets.null_shape,
    paper_subset_size: shared.PaperSubsetSize = PaperTargets.subset_size,
) -> None:
    """Search sources for the enrolled cameras' photos.

    Running it again does only what is new, changed or unfinished.

    \b
    Examples:
      camsift scan /mnt/drive --case case-17 --camera suspect=references/
      camsift scan s3://seized/phone-3 --case case-17 --deep
      camsift scan /mnt/intake --case case-17 --watch --broker redis://redis.lab
    """
    from camsift.scanning import ScanRequest, run_scan

    paper = PaperTargets(
        paper_detection,
        paper_false_pass,
        paper_weak_share,
        paper_beta,
        paper_null_scale,
        paper_null_shape,
        paper_subset_size,
    )
    if dashboard and broker:
        raise SettingError("--dashboard is for the embedded stack: run `camsift dashboard`")
    request = ScanRequest(
        sources=sources,
        case=case,
        options=ScanOptions(
            method=Method(screen, threshold, miss_chance, false_pass, paper),
            deep=deep,
            hash_all=hash_all,
            retry_unreadable=retry_unreadable,
            watch=watch,
            poll=poll,
            settle=settle,
            patience=patience,
            time_limit=time_limit,
            zip_encoding=_known_encoding(zip_encoding),
        ),
        cameras=[_split(text) for text in camera or ()],
        controls=[_split(text) for text in control or ()],
        broker=broker,
        workers=workers,
        cache_mb=cache_mb,
        dashboard=dashboard_access(dashboard_address)[:2] if dashboard else None,
        metrics=parse_address(metrics) if metrics else None,
        log_level=log_level,
    )
    run_scan(request)


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(help="A new folder for the simulated files. [default: a temporary one]"),
    ] = None,
) -> None:
    """Simulate cameras and a seized drive, scan it, and compare with what was planted.

    \b
    Examples:
      camsift demo
      camsift demo camsift-demo
    """
    from camsift.demo import run_demo

    run_demo(folder)


def _split(text: str) -> tuple[str, str]:
    name, _, photos = text.partition("=")
    if not name or not photos:
        raise SettingError(f"{text} is not of the form {_NAME_AND_PHOTOS}")
    # No shell expands a tilde after the equals sign.
    return name, str(Path(photos).expanduser()) if photos.startswith("~/") else photos


def _known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError as error:
        raise SettingError(f"{name} is no known encoding: try cp437, cp866 or gbk") from error
