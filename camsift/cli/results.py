"""`results`, `status` and `log`."""

import sys
from pathlib import Path

import click

from camsift.cli import options
from camsift.cli.filters import Filters, with_filters
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict

_EXTRAS = ("exif", "times", "decisions")


def _parse_extras(_: click.Context, __: click.Parameter, texts: list[str]) -> list[str]:
    named = {name.strip() for text in texts for name in text.split(",")}
    if named - set(_EXTRAS):
        raise click.BadParameter(f"choose among {', '.join(_EXTRAS)}")
    return [name for name in _EXTRAS if name in named]


@click.command()
@options.case
@options.result_format
@click.option("--all", "every_file", is_flag=True, help="List every file.")
@click.option("--history", is_flag=True, help="List the results that later ones replaced.")
@click.option(
    "--with",
    "extras",
    metavar=",".join(_EXTRAS),
    multiple=True,
    callback=_parse_extras,
    help="Add any of these columns to the CSV. The times are read from the sources.",
)
@with_filters
def results(
    case: Path,
    output_format: str,
    every_file: bool,
    history: bool,
    extras: list[str],
    filters: Filters,
) -> None:
    """List the files that need an examiner: matches and inconclusives.

    A filter that is given twice takes either value.

    \b
    Examples:
      camsift results --case case-17
      camsift results --case case-17 --camera suspect --decision confirmed
      camsift results --case case-17 --all --format csv > files.csv
      camsift results --case case-17 --format csv --with exif,times,decisions > finds.csv
      camsift results --case case-17 --verdict match --format hashes > matches.sha256
    """
    from camsift.audited import audited
    from camsift.exports.formats import FORMATS
    from camsift.exports.spreadsheet import write_csv
    from camsift.output.warnings import case_warnings, leading_lines

    history = history and "group" not in filters  # --group has always overruled it
    if history and filters:
        raise click.UsageError("--history lists all the earlier results, and takes no filter")
    if extras and output_format != "csv":
        raise click.UsageError("--with adds columns to the CSV, and needs --format csv")
    with audited(case) as command, command.case.snapshot():
        opened, found = command.case, command.case.results
        selection = filters.selection(opened, tuple(Verdict) if every_file else NEEDS_EXAMINER)
        rows = found.history() if history else found.selected(selection)
        if warnings := case_warnings(opened):
            print(leading_lines(warnings), file=sys.stderr)
        if extras:  # only these need the readers of evidence, which are slow to import
            from camsift.exports.extra_columns import extra_columns

            with extra_columns(opened, extras) as columns:
                write_csv(rows, sys.stdout, columns)
        else:
            for caution in FORMATS[output_format].write_with_cautions(rows, sys.stdout):
                print(f"camsift: {caution}", file=sys.stderr)
        if selection.hash_sets and (unhashed := opened.census.count_unhashed(selection)):
            print(
                f"camsift: {unhashed:,} of the files could not be looked up, since they were never"
                " hashed: `scan --hash-all` hashes them",
                file=sys.stderr,
            )
        if unfinished := opened.census.count_unfinished():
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
