"""`results`, `status` and `report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from camsift.cli.options import CaseFolder, Format, ResultFormat, setting


def results(
    case: CaseFolder,
    output_format: ResultFormat = Format.TABLE,
    every_file: Annotated[bool, typer.Option("--all", help="List every file.")] = False,
    history: Annotated[
        bool, typer.Option("--history", help="List the results that later ones replaced.")
    ] = False,
) -> None:
    """List the files that need an examiner: matches and inconclusives.

    \b
    Examples:
      camsift results --case case-17
      camsift results --case case-17 --all --format csv > files.csv
      camsift results --case case-17 --format hashes > matches.sha256
    """
    from camsift.output.formats import WRITERS
    from infra.case.folder import open_case

    with open_case(case) as opened:
        found = opened.results
        rows = (
            found.history() if history else found.all() if every_file else found.needing_examiner()
        )
        WRITERS[output_format](rows, sys.stdout)
        if unfinished := found.count_unfinished():
            print(f"camsift: {unfinished:,} files are still to be tested", file=sys.stderr)


def status(case: CaseFolder) -> None:
    """Count the files by verdict. It works while a scan runs.

    \b
    Example:
      camsift status --case case-17
    """
    from camsift.output.summary import describe_status
    from infra.case.folder import open_case

    with open_case(case) as opened, opened.snapshot():
        print(describe_status(opened))


def report(
    case: CaseFolder,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Where to write. [default: report.html in the case]"),
    ] = None,
    title: Annotated[str | None, typer.Option(help="The case's name or number.")] = None,
    examiner: Annotated[str | None, setting("examiner", "Who answers for the report.")] = None,
    notes: Annotated[str | None, typer.Option(help="Free text for its first page.")] = None,
    thumbnails: Annotated[
        bool, typer.Option("--thumbnails", help="Put the matches' pixels in the report.")
    ] = False,
) -> None:
    """Write the case's report as one HTML file that works offline.

    The case remembers the title, the examiner and the notes.

    \b
    Example:
      camsift report --case case-17 --title "Case 17/2026" --output report.html
    """
    from camsift.report.document import write_report
    from infra.case.folder import open_case

    given = {"title": title, "examiner": examiner, "notes": notes}
    with open_case(case) as opened:
        path = write_report(
            opened,
            output,
            notes={name: text for name, text in given.items() if text is not None},
            thumbnails=thumbnails,
        )
    print(path)
