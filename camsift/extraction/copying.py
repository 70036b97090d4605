"""Copy one file, and keep the copy only if it is the file that was tested."""

import hashlib
from contextlib import closing
from typing import BinaryIO

from camsift.exports.records import hashes_of
from camsift.extraction.manifest import Row, State
from camsift.extraction.names import name_for
from camsift.extraction.originals import Originals
from camsift.extraction.target import Target
from infra.case.result import Result
from infra.errors import ChangedError, StoreError
from infra.evidence.findings import Hashes
from infra.evidence.keys import Key
from infra.secrets import redact
from prnu_core.errors import UnreadableError
from prnu_core.examination.reasons import Code
from prnu_core.examination.verdicts import Verdict


def copy_out(result: Result, scanned: Key, originals: Originals, target: Target) -> Row:
    row = Row(result, scanned.uri)
    try:
        _copy(row, scanned, originals, target)
    except (StoreError, UnreadableError) as error:
        row.state = State.CHANGED if isinstance(error, ChangedError) else State.NOT_READ
        row.notes = [redact(str(error))]
    except OSError as error:
        row.state, row.notes = State.NOT_WRITTEN, [f"cannot write its copy: {error.strerror}"]
    return row


def _copy(row: Row, scanned: Key, originals: Originals, target: Target) -> None:
    recorded = hashes_of(row.result)
    if not recorded and _may_have_no_content(row.result, scanned):
        raise UnreadableError(f"its content was never read: {row.result.reason}")
    original = originals.find(scanned)
    key, row.read_from = original.key, original.key.uri
    if not original.is_as_scanned:
        if not recorded:
            raise ChangedError(f"{key.uri} is not as it was when scanned, and no hash is on record")
        row.notes.append("the stored file's size or times are no longer those of the scan")
    try:  # before the file is read, which can change its access time
        place, times = originals.place(key), originals.times(key)
    except UnreadableError as error:
        place, times = "", {}
        row.notes.append(f"its place and times cannot be read: {error}")
    name = name_for(row.result)
    with target.adding(name) as file:
        row.hashes = _pour(originals, key, file)
        if recorded and row.hashes.sha256 != recorded.sha256:
            raise ChangedError(f"the SHA-256 was {recorded.sha256}, is {row.hashes.sha256}")
        if not recorded and file.tell() != scanned.content_size:
            raise UnreadableError(f"it gave {file.tell():,} of {scanned.content_size:,} bytes")
    row.state = State.VERIFIED if recorded else State.NO_RECORDED_HASH
    row.file, row.place, row.times = name, place, times


def _may_have_no_content(result: Result, key: Key) -> bool:
    """A link, or an encrypted or sparse member, would give bytes that are not the file's own."""
    if result.finding:  # its format was recognised
        return False
    is_unreadable_member = bool(key.steps) and result.verdict is Verdict.UNREADABLE
    return is_unreadable_member or result.reason.code is Code.OTHER_CONTENT


def _pour(originals: Originals, key: Key, file: BinaryIO) -> Hashes:
    digests = [hashlib.new(name, usedforsecurity=False) for name in Hashes.__struct_fields__]
    with closing(originals.chunks(key)) as chunks:
        for chunk in chunks:
            file.write(chunk)
            for digest in digests:
                digest.update(chunk)
    return Hashes(*(digest.hexdigest() for digest in digests))
