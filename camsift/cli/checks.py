"""`check` and `verify`."""

import sys
from pathlib import Path

import click

from camsift.cli import options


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
    from infra.case.folder import open_case

    with open_case(case) as opened:
        rows = check_photos(opened, list(photos), threshold=threshold, deep=deep)
        WRITERS[output_format](rows, sys.stdout)


@click.command()
@options.case
@click.option("--disk-images", is_flag=True, help="Also check each E01 against its stored hash.")
def verify(case: Path, disk_images: bool) -> None:
    """Hash and test the matches and inconclusives again, and report any difference.

    The exit status is 1 unless all of them could be confirmed.

    \b
    Example:
      camsift verify --case case-17 --disk-images
    """
    from camsift.output.text import printable
    from camsift.verifying import verify_case
    from infra.case.folder import open_case

    checked = failed = 0
    with open_case(case) as opened:
        for uri, differences in verify_case(opened, disk_images=disk_images):
            checked += 1
            failed += bool(differences)
            detail = ": " + "; ".join(differences) if differences else ""
            print(printable(f"{'DIFFERS' if differences else 'same':7}  {uri}{detail}"))
    print(f"{checked - failed} of {checked} confirmed.")
    sys.exit(1 if failed else 0)
