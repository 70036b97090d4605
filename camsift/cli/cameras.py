"""`enroll`, `cameras` and `export`."""

from pathlib import Path

import click

from camsift.cli import options
from infra.errors import CaseError
from prnu_core.errors import SettingError


@click.command()
@click.argument("name")
@click.argument("photos", nargs=-1)
@options.case
@click.option("--control", is_flag=True, help="Another body of a suspect camera's model.")
@click.option("--replace", is_flag=True, help="Retire the camera that has this name now.")
@click.option("--group", type=int, metavar="N", help="Take this group's photos as the references.")
def enroll(
    name: str, photos: tuple[str, ...], case: Path, control: bool, replace: bool, group: int | None
) -> None:
    """Make a camera's fingerprint from reference photos, or import one.

    PHOTOS are files, folders, ZIP or TAR archives or s3://bucket/prefix; or one .npy or .mat
    fingerprint.

    \b
    Examples:
      camsift enroll suspect references/ --case case-17
      camsift enroll shop-model other-body/ --control --case case-17
      camsift enroll suspect fingerprint.mat --case case-17
      camsift enroll unknown-phone --group 1 --case case-17
    """
    from camsift.audited import audited
    from camsift.enrolling import EnrolmentRequest, enrol_into
    from camsift.sources import refuse_writing_inside
    from infra.case.folder import open_case
    from infra.services.logs import configure_logging

    configure_logging("info")
    if bool(photos) == (group is not None):
        raise click.UsageError("give a name for the camera, and then either PHOTOS or --group")
    if group is None:
        request = EnrolmentRequest.gather(name, list(photos), control=control)
    else:
        with open_case(case) as opened:
            request = EnrolmentRequest.of_group(name, opened, group, control=control)
    refuse_writing_inside(case, request.sources)
    with audited(case, create=True) as command:
        enrol_into(command.case, request, replace=replace)


@click.command()
@options.case
@click.option(
    "--references", is_flag=True, help="List every reference, not just the doubtful ones."
)
def cameras(case: Path, references: bool) -> None:
    """List the enrolled cameras, with their strength and cautions.

    \b
    Example:
      camsift cameras --case case-17
    """
    from camsift.output.cameras import describe_camera
    from camsift.output.warnings import case_warnings, leading_lines
    from infra.case.folder import open_case

    with open_case(case) as opened:
        enrolled = opened.cameras.all()
        if warnings := case_warnings(opened):
            print(leading_lines(warnings), end="\n\n")
    descriptions = [describe_camera(each, enrolled, in_full=references) for each in enrolled]
    print("\n\n".join(descriptions) or "No camera is enrolled.")


@click.command()
@click.argument("name")
@click.argument("file", type=options.PATH)
@options.case
def export(name: str, file: Path, case: Path) -> None:
    """Write a camera's fingerprint to a new .npy or .mat file.

    \b
    Example:
      camsift export suspect suspect.npy --case case-17
    """
    from camsift.audited import audited
    from camsift.output.cameras import camera_cautions
    from prnu_core.enrolment.exchange import SUFFIXES, export_fingerprint

    if file.suffix.lower() not in SUFFIXES:
        raise SettingError(f"{file} must end in {' or '.join(SUFFIXES)}")
    with audited(case) as command:
        enrolled = command.case.cameras
        camera = enrolled.named(name)
        if camera is None:
            raise CaseError(f"no camera named {name} is enrolled in {case}")
        content = export_fingerprint(enrolled.fingerprint(camera), file.suffix.lower())
        cautions = camera_cautions(camera, enrolled.all())
        with file.open("xb") as output:
            output.write(content)
    for caution in cautions:
        click.echo(f"caution, which the file does not hold: {caution}", err=True)
