"""The command line. Each command imports its work when it runs, so that `--help` is quick."""

import gc
import os
import signal
import sys
from typing import NoReturn

import click

from camsift.cli import (
    cameras,
    checks,
    evaluate,
    extract,
    fleet,
    group,
    hash_sets,
    report,
    results,
    review,
    scan,
    withdraw,
)
from camsift.output.text import printable
from infra.secrets import read_secret_files, redact
from infra.versions import VERSION
from prnu_core.errors import CamsiftError, SettingError


@click.group(
    commands=[
        *(scan.demo, scan.scan, scan.deep_search, group.group, withdraw.withdraw),
        *(review.review, review.password),
        *(results.results, results.status, results.log, report.report, extract.extract),
        *(cameras.enroll, cameras.cameras, cameras.export, hash_sets.hash_set),
        *(checks.check, checks.verify, evaluate.evaluate),
        *(fleet.worker, fleet.dashboard, fleet.compile_),
    ],
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 100,
        "show_default": True,
    },
)
@click.version_option(VERSION, message="camsift %(version)s")
def camsift() -> None:
    """Find the photos that a given camera took, by its sensor's fingerprint.

    A setting such as --miss-chance can also come from a variable, CAMSIFT_MISS_CHANCE.

    \b
    Examples:
      camsift demo
      camsift scan /mnt/drive --case case-17 --camera suspect=references/
      camsift results --case case-17
    """


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is one process a core already
    gc.set_threshold(50_000)  # importing numba would otherwise set off hundreds of collections
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        run()
    finally:
        gc.freeze()  # and the last collection, at exit, takes a third of a second


def run() -> None:
    """Carry out the command in `sys.argv`. It always ends by raising SystemExit."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        read_secret_files()
        camsift(prog_name="camsift")
    except CamsiftError as error:
        _fail(str(error), 2 if isinstance(error, SettingError) else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)


def _fail(message: str, status: int) -> NoReturn:
    print(f"camsift: {printable(redact(message))}", file=sys.stderr)
    sys.exit(status)
