"""`scan`, `deep-search` and `demo`."""

import codecs
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from camsift.cli import options
from camsift.cli.fleet import dashboard_access
from camsift.cli.options import parse_address, setting
from prnu_core.errors import SettingError
from prnu_core.screening.method import Method, ScreenKind
from producer.options import ScanOptions

_NAME_AND_PHOTOS = "NAME=FOLDER"


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@options.case
@setting("camera", "Enrol a camera on the way.", metavar=_NAME_AND_PHOTOS, multiple=True)
@setting("control", "Enrol another body of its model.", metavar=_NAME_AND_PHOTOS, multiple=True)
@options.workers
@setting("broker", "Use the fleet on this Redis, not embedded workers.", metavar="URL")
@setting(
    "screen", "The first stage.", type=click.Choice([*map(str, ScreenKind)]), default="default"
)
@options.deep
@setting(
    "deep-path",
    "Give --deep only to files in this folder, or of this name.",
    metavar="PATTERN",
    multiple=True,
)
@setting(
    "deep-min-size",
    "Give it only to pictures whose long side has this many pixels.",
    type=click.IntRange(0),
    default=0,
    metavar="PIXELS",
)
@setting(
    "exclude", "Leave out this folder, or files of this name.", metavar="PATTERN", multiple=True
)
@setting(
    "skip-known",
    "Leave the files of this hash set untested. Every file is then read whole.",
    metavar="NAME",
    multiple=True,
)
@setting("no-video", "Skip clips. A later scan without this tests them.", is_flag=True)
@setting("carve", "Look for whole pictures in all other files and in free space.", is_flag=True)
@setting("hash-all", "Read and hash every file.", is_flag=True)
@setting("retry-unreadable", "Try the unreadable files again.", is_flag=True)
@setting("keep-old-results", "Do not test again what an older method decided.", is_flag=True)
@setting("zip-encoding", "Of ZIP names that are not UTF-8.", default=ScanOptions.zip_encoding)
@setting("watch", "Keep watching for new and changed files.", is_flag=True)
@options.seconds("poll", "At least, between a watch's sweeps.", 0.1)
@options.seconds("settle", "For which a watched file must be still.", 0)
@options.patience
@options.time_limit
@setting("dashboard", "Show the embedded stack in Flower.", is_flag=True)
@options.dashboard_address
@setting("metrics", "Serve Prometheus metrics.", metavar="[HOST:]PORT")
@options.cache_mb
@options.log_level
@options.method
def scan(
    *,
    sources: tuple[str, ...],
    case: Path,
    camera: tuple[str, ...],
    control: tuple[str, ...],
    workers: int | None,
    broker: str | None,
    screen: str,
    no_video: bool,
    zip_encoding: str,
    dashboard: bool,
    dashboard_address: str,
    metrics: str | None,
    cache_mb: int,
    log_level: str,
    method: Method,
    **scan_options: Any,
) -> None:
    """Search sources for the enrolled cameras' photos.

    A SOURCE is a file, a folder or s3://bucket/prefix. Running the scan again does only what is
    new, changed or unfinished.

    \b
    Examples:
      camsift scan /mnt/drive --case case-17 --camera suspect=references/
      camsift scan s3://seized/phone-3 --case case-17 --deep
      camsift scan /mnt/intake --case case-17 --watch --broker redis://redis.lab
    """
    from camsift.scanning import ScanRequest, run_scan

    if dashboard and broker:
        raise SettingError("--dashboard is for the embedded stack: run `camsift dashboard`")
    if not scan_options["deep"] and (scan_options["deep_path"] or scan_options["deep_min_size"]):
        raise SettingError("--deep-path and --deep-min-size choose files for --deep: add that too")
    request = ScanRequest(
        sources=list(sources),
        case=case,
        options=ScanOptions(
            method=replace(method, screen=ScreenKind(screen)),
            video=not no_video,
            zip_encoding=_known_encoding(zip_encoding),
            **scan_options,
        ),
        cameras=[options.parse_pair(text, _NAME_AND_PHOTOS) for text in camera],
        controls=[options.parse_pair(text, _NAME_AND_PHOTOS) for text in control],
        broker=broker,
        workers=workers,
        cache_mb=cache_mb,
        dashboard=dashboard_access(dashboard_address)[:2] if dashboard else None,
        metrics=parse_address(metrics) if metrics else None,
        log_level=log_level,
    )
    run_scan(request)


@click.command()
@click.argument("ids", nargs=-1, required=True, type=click.IntRange(1, 2**53), metavar="ID...")
@options.case
@setting("broker", "Use the fleet on this Redis, not embedded workers.", metavar="URL")
def deep_search(ids: tuple[int, ...], case: Path, broker: str | None) -> None:
    """Give single results the deep search, by the `id` that `results` lists.

    If a scan is running, it takes them up.

    \b
    Example:
      camsift deep-search 412 977 --case case-17
    """
    from camsift.searching import run_deep_search

    run_deep_search(case, ids, broker)


@click.command()
@click.argument("folder", type=options.PATH, required=False)
def demo(folder: Path | None) -> None:
    """Find simulated cameras' photos on a simulated drive.

    The files, the case and its report go into FOLDER, or into a temporary one.

    \b
    Examples:
      camsift demo
      camsift demo camsift-demo
    """
    from camsift.demo import run_demo

    run_demo(folder)


def _known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError as error:
        raise SettingError(f"{name} is no known encoding: try cp437, cp866 or gbk") from error
