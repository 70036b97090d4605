"""The manifest: a CSV with a row for each file that was asked for, whether copied or not."""

import csv
import hashlib
import io
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum

from camsift.exports.records import as_flat_record, hashes_of
from camsift.exports.spreadsheet import as_cell
from camsift.extraction.originals import TIME_NAMES
from camsift.extraction.target import Target
from infra.case.result import Result
from infra.evidence.findings import Hashes
from infra.evidence.times import Times

NAME = "manifest.csv"
UNFINISHED_NAME = "manifest-unfinished.csv"

_COLUMNS = (
    *("file", "state", "note", "id", "uri", "verdict", "camera", "decision", "flags", "warning"),
    *("size", "recorded_sha256", "sha256", "sha1", "md5", "read_from", "place", *TIME_NAMES),
)


class State(StrEnum):
    VERIFIED = "verified"
    NO_RECORDED_HASH = "no-recorded-hash"
    CHANGED = "changed"
    NOT_READ = "not-read"
    NOT_WRITTEN = "not-written"


@dataclass
class Row:
    result: Result
    read_from: str
    """The stored file: for a member, the outermost container."""
    state: State = State.NOT_READ
    file: str = ""
    """The name of the copy; empty if there is none."""
    hashes: Hashes | None = None
    """Of the bytes that were read."""
    place: str = ""
    times: Times = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class Manifest:
    """Each row is written at once, so an extraction that is cut short still accounts for itself."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._file = target.create(UNFINISHED_NAME, buffering=0)
        self._sha256 = hashlib.sha256()
        self._write(_COLUMNS)

    def close(self) -> None:
        self._file.close()

    def add(self, row: Row) -> None:
        recorded, read = hashes_of(row.result), row.hashes
        record = as_flat_record(row.result) | row.times
        record |= {
            "file": row.file,
            "state": row.state.value,
            "note": "; ".join(row.notes),
            "recorded_sha256": recorded and recorded.sha256,
            "sha256": read and read.sha256,
            "sha1": read and read.sha1,
            "md5": read and read.md5,
            "read_from": row.read_from,
            "place": row.place,
        }
        self._write(record.get(name) for name in _COLUMNS)

    def finish(self) -> str:
        """Give it its name, and return its SHA-256."""
        os.fsync(self._file.fileno())
        self.close()
        self._target.rename(UNFINISHED_NAME, NAME)
        return self._sha256.hexdigest()

    def _write(self, cells: Iterable[object]) -> None:
        text = io.StringIO()
        csv.writer(text).writerow(map(as_cell, cells))
        line, start = text.getvalue().encode(), self._file.tell()
        try:
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError:
            self._file.truncate(start)  # half a row could name a file that is then removed
            raise
        self._sha256.update(line)
