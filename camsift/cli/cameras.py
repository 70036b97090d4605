"""`enroll`, `cameras` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

from camsift.cli.options import CaseFolder
from infra.errors import CaseError
from prnu_core.errors import SettingError

_Name = Annotated[str, typer.Argument(metavar="NAME", help="What the results call the camera.")]


def enroll(
    name: _Name,
    photos: Annotated[
        list[str],
        typer.Argument(
            metavar="PHOTOS...",
            help="Files, folders or s3://bucket/prefix; or one .npy or .mat fingerprint.",
        ),
    ],
    case: CaseFolder,
    control: Annotated[
        bool, typer.Option("--control", help="Another body of a suspect camera's model.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Retire the camera that has this name now.")
    ] = False,
) -> None:
    """Make a camera's fingerprint from reference photos, or import one.

    \b
    Examples:
      camsift enroll suspect references/ --case case-17
      camsift enroll shop-model other-body/ --control --case case-17
      camsift enroll suspect fingerprint.mat --case case-17
    """
    from camsift.enrolling import Applicant, enrol_into
    from camsift.sources import refuse_writing_inside
    from infra.case.folder import open_case

    applicant = Applicant.gather(name, photos, control=control)
    refuse_writing_inside(case, applicant.sources)
    with open_case(case, create=True) as opened:
        enrol_into(opened, applicant, replace=replace)


def cameras(
    case: CaseFolder,
    references: Annotated[
        bool, typer.Option("--references", help="List every reference, not just those left out.")
    ] = False,
) -> None:
    """List the enrolled cameras, with their strength and cautions.

    \b
    Example:
      camsift cameras --case case-17
    """
    from camsift.output.cameras import describe_camera
    from infra.case.folder import open_case

    with open_case(case) as opened:
        enrolled = opened.cameras.all()
    descriptions = [describe_camera(each, enrolled, in_full=references) for each in enrolled]
    print("\n\n".join(descriptions) or "No camera is enrolled.")


def export(
    name: _Name,
    file: Annotated[Path, typer.Argument(help="A new file that ends in .npy or .mat.")],
    case: CaseFolder,
) -> None:
    """Write a camera's fingerprint for other tools.

    \b
    Example:
      camsift export suspect suspect.npy --case case-17
    """
    from infra.case.folder import open_case
    from prnu_core.enrolment.exchange import SUFFIXES, export_fingerprint
    from prnu_core.fingerprint import Fingerprint

    if file.suffix.lower() not in SUFFIXES:
        raise SettingError(f"{file} must end in {' or '.join(SUFFIXES)}")
    with open_case(case) as opened:
        camera = opened.cameras.named(name)
        if camera is None:
            raise CaseError(f"no camera named {name} is enrolled in {case}")
        fingerprint = Fingerprint.from_bytes(opened.cameras.read_fingerprint(camera))
    with file.open("xb") as output:
        output.write(export_fingerprint(fingerprint, file.suffix.lower()))
