"""`results`, `status`, `log` and `report`."""

import sys
from pathlib import Path

import click

from camsift.cli import options


@click.command()
@options.case
@options.result_format
@click.option("--all", "every_file", is_flag=True, help="List every file.")
@click.option("--history", is_flag=True, help="List the results that later ones replaced.")
@click.option("--group", type=int, metavar="N", help="List the photos of this group.")
def results(
    case: Path, output_format: str, every_file: bool, history: bool, group: int | None
) -> None:
    """List the files that need an examiner: matches and inconclusives.

    \b
    Examples:
      camsift results --case case-17
      camsift results --case case-17 --all --format csv > files.csv
      camsift results --case case-17 --format hashes > matches.sha256
    """
    from camsift.audited import audited
    from camsift.output.formats import WRITERS
    from camsift.output.warnings import case_warnings, leading_lines

    with audited(case) as command, command.case.snapshot():
        opened, found = command.case, command.case.results
        rows = (
            found.history() if history else found.all() if every_file else found.needing_examiner()
        )
        if group is not None:
            rows = found.of_group(opened.groups.numbered(group).id)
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


@click.command()
@options.case
@click.option("--output", "-o", type=options.PATH, help="By default report.html in the case.")
@click.option("--title", help="The case's name or number.")
@options.setting("examiner", "Who answers for the report.")
@click.option("--notes", help="Free text for its first page.")
@click.option("--thumbnails", is_flag=True, help="Put the matches' pixels in the report.")
def report(case: Path, output: Path | None, thumbnails: bool, **given: str | None) -> None:
    """Write the case's report as one HTML file that works offline.

    The case remembers the title, the examiner and the notes.

    \b
    Example:
      camsift report --case case-17 --title "Case 17/2026" --output report.html
    """
    from camsift.audited import audited
    from camsift.report.document import write_report

    with audited(case) as command:
        path = write_report(
            command.case,
            output,
            notes={name: text for name, text in given.items() if text is not None},
            thumbnails=thumbnails,
        )
    print(path)
