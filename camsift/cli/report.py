"""`report`."""

from pathlib import Path

import click

from camsift.cli import options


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
