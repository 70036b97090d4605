"""`check` and `verify`."""

import itertools
import sys
from pathlib import Path

import click

from camsift.cli import options

_OLD_AND_NEW = "OLD=NEW"


@click.command()
@click.argument("photos", nargs=-1, required=True, metavar="PHOTO...")
@options.case
@options.result_format
@options.deep
@options.threshold
def check(
    photos: tuple[str, ...], case: Path, output_format: str, deep: bool, threshold: float
) -> None:
    """Give a few photos the full test at once. Nothing is recorded in the case.

    \b
    Examples:
      camsift check IMG_0042.jpg --case case-17
      camsift check cropped.png --case case-17 --deep --format jsonl
    """
    from camsift.checking import check_photos
    from camsift.output.formats import WRITERS
    from camsift.output.warnings import case_warnings, leading_lines
    from infra.case.folder import open_case

    with open_case(case) as opened:
        rows = list(check_photos(opened, list(photos), threshold=threshold, deep=deep))
        if warnings := case_warnings(opened, rows):
            print(leading_lines(warnings), file=sys.stderr)
        WRITERS[output_format](rows, sys.stdout)


@click.command()
@options.case
@click.option("--disk-images", is_flag=True, help="Also check each E01 against its stored hash.")
@click.option("--moved", metavar=_OLD_AND_NEW, multiple=True, help="Where a source is now.")
def verify(case: Path, disk_images: bool, moved: tuple[str, ...]) -> None:
    """Hash and test the matches and inconclusives again, and report any difference.

    Each match also gets the textbook PCE, which the report then shows.
    The exit status is 1 unless all of them could be confirmed.

    \b
    Examples:
      camsift verify --case case-17 --disk-images
      camsift verify --case case-17 --moved /mnt/drive=/media/copy
    """
    from camsift.output.text import printable
    from camsift.output.warnings import case_warnings, leading_lines
    from camsift.verifying import Verifier
    from infra.case.folder import open_case

    pairs = [options.parse_pair(text, _OLD_AND_NEW) for text in moved]
    checked = failed = 0
    with open_case(case) as opened:
        if warnings := case_warnings(opened):
            print(leading_lines(warnings), file=sys.stderr)
        verifier = Verifier(opened, [(old.rstrip("/"), new.rstrip("/")) for old, new in pairs])
        for each in itertools.chain(
            verifier.finds(), verifier.disk_images() if disk_images else ()
        ):
            checked += 1
            failed += bool(each.differences)
            state = "NOT READ" if not each.was_read else "DIFFERS" if each.differences else "same"
            detail = ": " + "; ".join(each.differences) if each.differences else ""
            if each.classic_pce is not None:
                detail = f"  (classic PCE {each.classic_pce:.1f})"
            print(printable(f"{state:8}  {each.uri}{detail}"))
        if not verifier.classic.save():
            print(
                "The case is read-only, so the report will lack these classic PCEs.",
                file=sys.stderr,
            )
    print(f"{checked - failed} of {checked} confirmed.")
    sys.exit(1 if failed else 0)
