"""`report`."""

from pathlib import Path

import click

from camsift.cli import options
from camsift.cli.filters import Filters, with_filters
from prnu_core.examination.verdicts import NEEDS_EXAMINER


@click.command()
@options.case
@click.option(
    "--output",
    "-o",
    type=options.PATH,
    help="FILE.pdf or .html. By default the case's report.html.",
)
@click.option("--title", help="The case's name or number.")
@options.setting("examiner", "Who answers for the report.")
@click.option("--notes", help="Free text for its first page.")
@click.option("--thumbnails", is_flag=True, help="Put the matches' pixels in the report.")
@click.option(
    "--detail", "details", type=int, multiple=True, metavar="ID", help="Give this result a page."
)
@click.option("--detail-all", is_flag=True, help="Give a page to every result that is listed.")
@with_filters
def report(
    *,
    case: Path,
    output: Path | None,
    thumbnails: bool,
    details: tuple[int, ...],
    detail_all: bool,
    filters: Filters,
    **given: str | None,
) -> None:
    """Write the case's report, as a PDF or as one HTML file that works offline.

    A body of a few pages is followed by schedules. The case remembers the title, the examiner and
    the notes, and its audit log keeps the report's SHA-256.

    \b
    Examples:
      camsift report --case case-17 --title "Case 17/2026" --output report.pdf
      camsift report --case case-17 --decision confirmed --detail 41 --detail 97
    """
    from camsift.audited import audited
    from camsift.report.document import write_report
    from infra.case.browsing import Order

    path = output or case / "report.html"
    with audited(case) as command:
        selection = filters.selection(command.case, NEEDS_EXAMINER)
        if detail_all:
            details += tuple(command.case.browsing.sorted_ids(selection, Order.SCORE))
        command.outcome = write_report(
            command.case,
            path,
            notes={name: text for name, text in given.items() if text is not None},
            thumbnails=thumbnails,
            selection=selection,
            details=details,
        )
    if path.suffix.lower() not in (".pdf", ".html", ".htm"):
        click.echo("camsift: the report is HTML: for a PDF, end its name in .pdf", err=True)
    print(path)
