"""Enrol a camera into a case."""

import hashlib
import re
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from camsift.kernels import prepare_kernels
from camsift.output.cameras import describe_camera, describe_pattern
from camsift.output.progress import enrolment_progress
from camsift.output.text import printable
from camsift.output.warnings import leading_lines
from camsift.sources import list_named, resolve_all
from infra.case.cameras import Camera
from infra.case.folder import Case
from infra.compiling import ENROLMENT
from infra.errors import CaseError
from infra.evidence.containers.base import ListingOptions
from infra.evidence.containers.formats import FORMATS, recognise_container
from infra.evidence.findings import Kind
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from infra.memory import reuse_freed_memory
from prnu_core.errors import FingerprintError, SettingError, UnreadableError
from prnu_core.limits import MAX_FILE_BYTES

if TYPE_CHECKING:
    from prnu_core.enrolment.enrol import Enrolment

_NAME = re.compile(r"\w[\w .,'#()+-]{0,63}")
_IMPORTED = (".npy", ".mat")
_MOST_OF_A_GROUP = 40  # more references add little
_ALIKE_PCE = 60.0


@dataclass(frozen=True)
class EnrolmentRequest:
    """A camera that is yet to be enrolled."""

    name: str
    control: bool
    sources: list[str]
    files: list[tuple[str, Key]]
    """Each one's URI, and its key."""
    reader: EvidenceReader

    @classmethod
    def of_group(cls, name: str, case: Case, group: int, *, control: bool) -> "EnrolmentRequest":
        _check_name(name)
        strongest = case.groups.files(case.groups.numbered(group).distinct[:_MOST_OF_A_GROUP])
        reader = EvidenceReader(Stores())
        files = [(each.uri, each.key) for each in sorted(strongest, key=lambda each: each.uri)]
        return cls(name, control, [], files, reader)

    @classmethod
    def gather(cls, name: str, photos: list[str], *, control: bool) -> "EnrolmentRequest":
        _check_name(name)
        stores = Stores()
        sources = resolve_all(stores, photos)
        reader = EvidenceReader(stores)
        stored = [entry.key for entry in list_named(stores, sources) if entry.finding is None]
        files = [file for key in stored for file in _unpacked(reader, key)]
        if not files:
            raise FingerprintError(f"there are no reference photos in {', '.join(photos)}")
        return cls(name, control, sources, files, reader)

    @property
    def is_import(self) -> bool:
        return len(self.files) == 1 and self.files[0][0].lower().endswith(_IMPORTED)

    def read(self, key: Key) -> bytes:
        if key.content_size > MAX_FILE_BYTES and not self.is_import:
            raise UnreadableError(f"past the limit of {MAX_FILE_BYTES >> 30} GiB for an image")
        with self.reader.open(key) as source:
            return source.read(0, source.size)

    def is_same_as(self, camera: Camera) -> bool:
        record = camera.record
        known = {check.sha256 for check in record.references} | {record.imported_sha256}
        small = [
            key for _, key in self.files if key.content_size <= MAX_FILE_BYTES or self.is_import
        ]
        offered = {hashlib.sha256(self.read(key)).hexdigest() for key in small}
        return offered == known - {""} and self.control == camera.control


def _check_name(name: str) -> None:
    if not _NAME.fullmatch(name):
        raise SettingError(
            f"{name} is no camera name: use up to 64 letters, digits, spaces and .,'#()+-_"
        )


def _unpacked(reader: EvidenceReader, key: Key) -> list[tuple[str, Key]]:
    """The members of a ZIP or TAR archive, in the order of their names; any other file itself."""
    with reader.open_content(key) as content:
        found = recognise_container(content, 0)
    if found is None or found.kind is not Kind.CONTAINER or not FORMATS[found.format].is_direct:
        return [(key.uri, key)]
    members = list(reader.members(key, found.format, ListingOptions()))
    for member in members:
        if member.finding and member.finding.kind is Kind.UNREADABLE:
            raise FingerprintError(f"cannot read {key.uri}!/{member.name}: {member.finding.reason}")
    files = [
        (f"{key.uri}!/{each.name}", key.inside(each.step)) for each in members if not each.finding
    ]
    return sorted(files, key=lambda file: file[0])


def enrol_into(case: Case, request: EnrolmentRequest, *, replace: bool = False) -> None:
    """The same references under the same name change nothing. Other ones need `replace`."""
    name = request.name
    existing = case.cameras.named(name)
    if existing and request.is_same_as(existing):
        is_outdated = existing.record.is_outdated
        if not (is_outdated and replace):
            advice = " `camsift enroll --replace` makes a safer fingerprint of them."
            print(f"{name} is already enrolled from these files.{advice if is_outdated else ''}")
            return
    if existing and not replace:
        raise CaseError(
            f"{name} is already enrolled, from other files or in another role: choose another name,"
            " or use `camsift enroll --replace`"
        )
    try:
        _enrol(case, request)
    except FingerprintError as error:
        raise FingerprintError(f"cannot enrol {name}: {error}") from error
    enrolled = case.cameras.all()
    if enrolled[-1].record.structure:
        print(leading_lines([f"{name}: {describe_pattern(enrolled[-1].record)}"]))
    print(describe_camera(enrolled[-1], enrolled), flush=True)
    if existing:
        print(
            printable(f"The earlier {name} is retired. The next scan tests every file again, and")
            + " `camsift results --history` keeps the matches that change."
        )


def _enrol(case: Case, request: EnrolmentRequest) -> None:
    reuse_freed_memory()
    prepare_kernels(ENROLMENT)
    # These load numba, which a scan that enrols nothing can do without.
    from prnu_core.enrolment.enrol import enrol_references
    from prnu_core.enrolment.references import Reference

    if request.is_import:
        from prnu_core.enrolment.exchange import import_fingerprint

        made = import_fingerprint(request.files[0][0], request.read(request.files[0][1]))
    else:
        references = [Reference(uri, partial(request.read, key)) for uri, key in request.files]
        with enrolment_progress(request.name) as show:
            made = enrol_references(references, show)
    add_camera(case, request.name, made, control=request.control)


def add_camera(case: Case, name: str, made: "Enrolment", *, control: bool) -> None:
    from prnu_core.fingerprint import part_contents, without_parts
    from prnu_core.matching.pce import similarity

    fingerprint = made.fingerprint
    resembles = [
        other.id
        for other in case.cameras.in_use()
        if other.name != name
        and sorted(other.frame) == sorted(fingerprint.shape)
        and similarity(case.cameras.fingerprint(other), fingerprint) >= _ALIKE_PCE
    ]
    case.cameras.add(
        name,
        without_parts(fingerprint),
        parts=part_contents(fingerprint).values(),
        frame=fingerprint.shape,
        control=control,
        trained=fingerprint.as_plain.training is not None,
        record=made.record,
        resembles=resembles,
    )
