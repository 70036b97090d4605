"""The command line. Each command imports its work when it runs, so that `--help` is quick."""

import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

from camsift.cli import cameras, checks, evaluate, fleet, results, scan
from camsift.output.text import printable
from infra.secrets import redact
from infra.versions import VERSION
from prnu_core.errors import CamsiftError, SettingError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    scan.demo,
    scan.scan,
    results.results,
    results.status,
    results.report,
    cameras.enroll,
    cameras.cameras,
    cameras.export,
    checks.check,
    checks.verify,
    evaluate.evaluate,
    fleet.worker,
    fleet.dashboard,
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"camsift {VERSION}")
        raise typer.Exit


@app.callback()
def _camsift(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Find the photos that a given camera took, by its sensor's fingerprint.

    \b
    Examples:
      camsift demo
      camsift scan /mnt/drive --case case-17 --camera suspect=references/
      camsift results --case case-17
    """


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is one process a core already
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    try:
        app(prog_name="camsift")
    except CamsiftError as error:
        _fail(str(error), 2 if isinstance(error, SettingError) else 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)


def _fail(message: str, status: int) -> NoReturn:
    print(f"camsift: {printable(redact(message))}", file=sys.stderr)
    sys.exit(status)
