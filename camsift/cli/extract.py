"""`extract`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from camsift.cli import options
from camsift.cli.checks import moved_option
from camsift.cli.filters import Filters, with_filters
from camsift.output.text import counted, printable
from prnu_core.examination.verdicts import Verdict

if TYPE_CHECKING:
    from camsift.extraction.manifest import Row


@click.command()
@options.case
@click.option("--to", "folder", required=True, metavar="FOLDER", help="A new or empty folder.")
@moved_option
@with_filters
def extract(case: Path, folder: str, moves: list[tuple[str, str]], filters: Filters) -> None:
    """Copy the matches out of their containers, and check each against its recorded hash.

    FOLDER/manifest.csv says where each came from. A file that has changed or gone is named there
    and is not copied, and the exit status is then 1.

    \b
    Examples:
      camsift extract --case case-17 --to exhibits
      camsift extract --case case-17 --to exhibits --camera suspect --decision confirmed
      camsift extract --case case-17 --to to-review --verdict inconclusive
    """
    from msgspec import structs

    from camsift.audited import audited
    from camsift.extraction.extracting import extract_files
    from camsift.output.warnings import case_warnings, leading_lines

    if not folder or "://" in folder:
        raise click.UsageError("--to takes a folder on this machine")
    with audited(case) as command, command.case.snapshot():
        opened = command.case
        selection = filters.selection(opened, [Verdict.MATCH])
        if warnings := case_warnings(opened):
            print(leading_lines(warnings), file=sys.stderr)
        done = extract_files(opened, selection, Path(folder), moves, _report_failure)
        command.outcome = f"{'completed' if done.is_complete else 'failed'}: {done}"
        print(f"{done}.")
        # The two selections are the same if the examiner has named the verdicts.
        doubtful = filters.selection(opened, [Verdict.INCONCLUSIVE])
        if doubtful != selection and (more := sum(1 for _ in opened.results.selected(doubtful))):
            _say(
                f"left out {counted(more, 'inconclusive')}, which"
                " `--verdict match --verdict inconclusive` would add"
            )
        contested = structs.replace(selection, decisions=("rejected", "disputed"))
        if not selection.decisions and (
            count := sum(1 for _ in opened.results.selected(contested))
        ):
            _say(
                f"an examiner has rejected {count:,} of these: `--decision confirmed` takes only"
                " those that were confirmed"
            )
        if unfinished := opened.census.count_unfinished():
            _say(f"{unfinished:,} files are still to be tested")
    sys.exit(0 if done.is_complete else 1)


def _report_failure(row: "Row") -> None:
    if not row.file:
        _say(f"not extracted: {row.result.uri}: {'; '.join(row.notes)}")


def _say(text: str) -> None:
    print(printable(f"camsift: {text}"), file=sys.stderr)
