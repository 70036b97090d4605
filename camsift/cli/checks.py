"""`check` and `verify`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from camsift.cli import options

if TYPE_CHECKING:
    from camsift.verifying import Verification

_OLD_AND_NEW = "OLD=NEW"
_MOST_CAUSES_NAMED = 3


def _parse_moves(_: click.Context, __: click.Parameter, texts: list[str]) -> list[tuple[str, str]]:
    pairs = (options.parse_pair(text, _OLD_AND_NEW) for text in texts)
    return [(old.rstrip("/"), new.rstrip("/")) for old, new in pairs]


moved_option = click.option(
    "--moved",
    "moves",
    metavar=_OLD_AND_NEW,
    multiple=True,
    callback=_parse_moves,
    help="Where a source is now.",
)


@click.command()
@click.argument("photos", nargs=-1, required=True, metavar="PHOTO...")
@options.case
@options.result_format
@options.deep
@options.threshold
def check(
    photos: tuple[str, ...], case: Path, output_format: str, deep: bool, threshold: float
) -> None:
    """Give a few photos the full test at once. The case keeps no result of it.

    A file that is missing or cannot be reached is listed as unreadable. The others are tested,
    and the exit status is 1.

    \b
    Examples:
      camsift check IMG_0042.jpg --case case-17
      camsift check cropped.png --case case-17 --deep --format jsonl
    """
    from camsift.audited import audited
    from camsift.checking import check_photos
    from camsift.exports.formats import FORMATS
    from camsift.output.text import counted
    from camsift.output.warnings import case_warnings, leading_lines
    from infra.errors import StoreError

    with audited(case) as command:
        opened = command.case
        _prepare()
        rows, not_read = check_photos(opened, list(photos), threshold=threshold, deep=deep)
        if warnings := case_warnings(opened, rows):
            print(leading_lines(warnings), file=sys.stderr)
        for caution in FORMATS[output_format].write_with_cautions(rows, sys.stdout):
            print(f"camsift: {caution}", file=sys.stderr)
        if not_read:
            causes = "; ".join(not_read[:_MOST_CAUSES_NAMED])
            raise StoreError(f"{counted(len(not_read), 'file')} could not be read: {causes}")


@click.command()
@options.case
@click.option("--disk-images", is_flag=True, help="Also check each E01 against its stored hash.")
@moved_option
def verify(case: Path, disk_images: bool, moves: list[tuple[str, str]]) -> None:
    """Hash and test the matches and inconclusives again, and report any difference.

    It also checks the audit log. The case keeps what it finds, and each match's textbook PCE.
    The exit status is 1 unless all of them could be confirmed.

    \b
    Examples:
      camsift verify --case case-17 --disk-images
      camsift verify --case case-17 --moved /mnt/drive=/media/copy
    """
    from camsift.audited import audited
    from camsift.output.text import printable
    from camsift.output.warnings import case_warnings, leading_lines
    from camsift.verifying import Verifier

    checked = failed = 0
    with audited(case) as command:
        opened = command.case
        _prepare()
        if warnings := case_warnings(opened, with_failures=False):
            print(leading_lines(warnings), file=sys.stderr)
        verifier = Verifier(opened, moves)
        for each in verifier.verify_files(disk_images=disk_images):
            checked += 1
            failed += bool(each.differences)
            print(printable(_describe(each)))
        faults = verifier.verify_case()
        for fault in faults:
            print(printable(f"{'BROKEN':8}  {fault}"))
        if not opened.is_writable:
            print("The case is read-only, so it will not keep these results.", file=sys.stderr)
        # The report quotes the log, and there "confirmed" is what an examiner does.
        summary = f"{checked - failed} of {checked} reproduced"
        command.outcome = (
            "; ".join([f"failed: {summary}", *faults])
            if failed or faults
            else f"completed: {summary}"
        )
    print(f"{checked - failed} of {checked} confirmed.", flush=True)
    print("Here, confirmed means reproduced, whatever an examiner decided.", file=sys.stderr)
    sys.exit(1 if failed or faults else 0)


def _prepare() -> None:
    from camsift.kernels import prepare_kernels
    from infra.compiling import EXAMINATION
    from infra.services.logs import configure_logging

    configure_logging("info")
    prepare_kernels(EXAMINATION)


def _describe(each: "Verification") -> str:
    state = "NOT READ" if not each.was_read else "DIFFERS" if each.differences else "same"
    detail = ": " + "; ".join(each.differences) if each.differences else ""
    if each.classic_pce is not None:
        detail = f"  (classic PCE {each.classic_pce:.1f})"
    return f"{state:8}  {each.uri}{detail}"
