"""`results`, `status` and `log`."""

import sys
from pathlib import Path

import click

from camsift.cli import options
from camsift.cli.filters import Filters, with_filters
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict


@click.command()
@options.case
@options.result_format
@click.option("--all", "every_file", is_flag=True, help="List every file.")
@click.option("--history", is_flag=True, help="List the results that later ones replaced.")
@with_filters
def results(
    case: Path, output_format: str, every_file: bool, history: bool, filters: Filters
) -> None:
    """List the files that need an examiner: matches and inconclusives.

    A filter that is given twice takes either value.

    \b
    Examples:
      camsift results --case case-17
      camsift results --case case-17 --camera suspect --decision confirmed
      camsift results --case case-17 --all --format csv > files.csv
      camsift results --case case-17 --verdict match --format hashes > matches.sha256
    """
    from camsift.audited import audited
    from camsift.output.formats import WRITERS
    from camsift.output.warnings import case_warnings, leading_lines

    if history and filters:
        raise click.UsageError("--history lists all the earlier results, and takes no filter")
    with audited(case) as command, command.case.snapshot():
        opened, found = command.case, command.case.results
        selection = filters.selection(opened, tuple(Verdict) if every_file else NEEDS_EXAMINER)
        rows = found.history() if history else found.selected(selection)
        if warnings := case_warnings(opened):
            print(leading_lines(warnings), file=sys.stderr)
        WRITERS[output_format](rows, sys.stdout)
        if unfinished := found.count_unfinished():
            print(f"camsift: {unfinished:,} files are still to be tested", file=sys.stderr)


@click.command()
@options.case
def status(case: Path) -> None:
    """Count the files by verdict. It works while a scan runs.

    \b
    Example:
      camsift status --case case-17
    """
    from camsift.output.summary import describe_status
    from infra.case.folder import open_case

    with open_case(case) as opened, opened.snapshot():
        print(describe_status(opened))


@click.command()
@options.case
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "jsonl"]),
    default="table",
    help="How to print the entries.",
)
def log(case: Path, output_format: str) -> None:
    """List every command that changed the case or produced something from it.

    The entries are chained by hashes, which `verify` checks.

    \b
    Example:
      camsift log --case case-17
    """
    from camsift.output.audit import describe_log
    from camsift.output.warnings import leading_lines
    from infra.case.folder import open_case
    from infra.serial import to_json

    with open_case(case) as opened, opened.snapshot():
        commands, breaks = opened.audit.commands(), opened.find_alterations()
    if breaks:
        print(leading_lines(breaks), file=sys.stderr)
    for line in map(to_json, commands) if output_format == "jsonl" else describe_log(commands):
        print(line)
