"""One hash set, opened to look hashes up. What goes wrong becomes its fault, and is not raised."""

import sqlite3
import unicodedata
from contextlib import ExitStack, closing
from pathlib import Path

from msgspec import structs

from infra.hash_sets.nsrl import NsrlDatabase, has_pending_changes
from infra.hash_sets.record import HashSet, HashSetError, Stamp
from infra.hash_sets.set_file import SetReader

_FAULTS = (HashSetError, sqlite3.Error, OSError, ValueError)


def name_of(path: Path) -> str:
    """Some file systems store an accent apart from its letter."""
    return unicodedata.normalize("NFC", path.stem)


class OpenSet:
    def __init__(self, path: Path) -> None:
        self.record = HashSet(name_of(path))
        self._path = path
        self._nsrl: NsrlDatabase | None = None
        self._closer = ExitStack()
        self._state = _state_of(path)
        self._origin_state: tuple[int, ...] = ()
        try:
            self._file = self._closer.enter_context(closing(SetReader(path)))
            record = self._file.record()
            if record.name != self.record.name:
                raise HashSetError(f"its file was made for the set {record.name}, and renamed")
            self.record = record
            if record.in_place:
                self._open_nsrl(Path(record.origin), record.in_place.stamp)
        except _FAULTS as error:
            self._fail(error)

    def close(self) -> None:
        self._closer.close()

    def is_current(self) -> bool:
        """Whether its files are still as they were when it was opened."""
        if self.record.in_place and _state_of(Path(self.record.origin)) != self._origin_state:
            return False
        return _state_of(self._path) == self._state

    def category_of(self, digests: tuple[bytes, ...]) -> str | None:
        """The SHA-256 comes first. None if the set holds none of the digests, or has a fault."""
        if self.record.fault:
            return None
        try:
            if self.record.in_place:
                return "" if self._nsrl_holds(digests[0]) else None
            categories = self._file.categories_of(digests)
        except sqlite3.Error as error:
            self._fail(error)
            return None
        return ", ".join(sorted(categories - {""})) if categories else None

    def _open_nsrl(self, path: Path, stamp: Stamp) -> None:
        self._origin_state = _state_of(path)
        if not path.exists():
            raise HashSetError(
                f"its NSRL database is no longer at {path}. Put it back, or remove the set and"
                " add it again"
            )
        if Stamp.of(path) != stamp or has_pending_changes(path):
            raise HashSetError(
                f"its NSRL database, {path}, has changed since it was added. Remove the set and"
                " add it again"
            )
        self._nsrl = self._closer.enter_context(closing(NsrlDatabase(path)))

    def _nsrl_holds(self, sha256: bytes) -> bool:
        database, in_place = self._nsrl, self.record.in_place
        assert database is not None
        assert in_place is not None
        if in_place.has_own_index:
            return database.holds(sha256.hex())
        rows = self._file.nsrl_rows_for(sha256)
        return any(database.holds_at(in_place.table, row, sha256.hex()) for row in rows)

    def _fail(self, error: Exception) -> None:
        cause = str(error)
        if not isinstance(error, HashSetError):
            files = f"{self._path} or {self.record.origin}" if self.record.in_place else self._path
            cause = f"{files} is damaged or cannot be read ({error})"
        fault = f"the hash set {self.record.name} cannot be used: {cause}"
        self.record = structs.replace(self.record, fault=fault)
        self.close()


def _state_of(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
