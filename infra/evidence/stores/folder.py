"""Local or mounted folders."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from infra.errors import ChangedError, DeniedError, MissingError, StoreError, UnreachableError
from infra.evidence.keys import Key
from infra.evidence.stores.base import Batch, Entry, Gap, Traffic
from infra.evidence.stores.folder_listing import (
    Row,
    entry_of_row,
    entry_of_status,
    in_batches,
    walk,
)
from infra.evidence.times import (
    ACCESSED,
    CHANGED,
    MODIFIED,
    Times,
    as_times,
)

# Non-blocking, so that a file swapped for a FIFO cannot hang the reader.
_READ_ONLY = os.O_RDONLY | os.O_NONBLOCK
_KEEP_ACCESS_TIME = getattr(os, "O_NOATIME", 0)
_MOUNT_IS_DOWN = {errno.ESTALE, errno.ENOTCONN, errno.EHOSTDOWN, errno.ETIMEDOUT, errno.ENODEV}


class FolderStore:
    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic

    def resolve(self, source: str, *, may_be_empty: bool = False) -> str:
        path = Path(source)
        try:
            mode = path.stat().st_mode
            if stat.S_ISDIR(mode):
                os.scandir(path).close()
                return str(path.resolve())
        except OSError as error:
            raise _translate(error, source) from error
        if not stat.S_ISREG(mode):
            raise UnreachableError(f"{source} is neither a file nor a folder")
        return file_uri(source)

    def list(self, source: str) -> Iterator[Entry]:
        return (entry_of_row(row) if isinstance(row, tuple) else row for row in self._walk(source))

    def sweep(self, source: str) -> Iterator[Batch]:
        return in_batches(self._walk(source))

    def changes(self, source: str) -> Iterator[Batch | Gap]:
        if Path(source).is_file():
            yield Gap()  # a sweep of one file costs nothing
        elif sys.platform == "linux":
            from infra.evidence.stores.folder_changes import folder_changes

            yield from folder_changes(source)
        else:
            yield Gap("this system has no inotify")

    def look_up(self, uri: str) -> Entry:
        descriptor = _open(uri)
        try:
            return entry_of_status(uri, os.fstat(descriptor))
        finally:
            os.close(descriptor)

    def times(self, uri: str) -> Times:
        try:
            now = Path(uri).stat()
        except OSError as error:
            raise _translate(error, uri) from error
        return as_times(
            {MODIFIED: now.st_mtime_ns, ACCESSED: now.st_atime_ns, CHANGED: now.st_ctime_ns}
        )

    def open(self, key: Key) -> "_LocalFile":
        return _LocalFile(key, self._traffic)

    def read_ahead(self, size: int) -> int:
        return 1 << 14

    def _walk(self, source: str) -> Iterator[Row | Entry]:
        if not Path(source).is_dir():
            yield self.look_up(source)
            return
        try:
            yield from walk(source)
        except OSError as error:
            raise _translate(error, source) from error


class _LocalFile:
    def __init__(self, key: Key, traffic: Traffic) -> None:
        self.size = key.size
        self._key = key
        self._traffic = traffic
        self._descriptor = _open(key.uri)

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        if length <= 0:
            return b""
        try:
            content = os.pread(self._descriptor, length, offset)
        except OSError as error:
            self.confirm_unchanged()
            raise _translate(error, self._key.uri) from error
        self._traffic.bytes_read += len(content)
        self._traffic.requests += 1
        if len(content) < length:
            self.confirm_unchanged()
            if content:  # network file systems may return less than was asked
                return content + self.read(offset + len(content), length - len(content))
        return content

    def confirm_unchanged(self) -> None:
        # A worker may hold a replica of the folder, whose change times differ.
        try:
            status = os.fstat(self._descriptor)
        except OSError as error:
            raise _translate(error, self._key.uri) from error
        if not self._key.version.startswith(f"{status.st_size}:{status.st_mtime_ns}:"):
            raise ChangedError(f"{self._key.uri} is not as it was when it was listed")

    def close(self) -> None:
        os.close(self._descriptor)


def file_uri(path: str) -> str:
    """Its full path. A link keeps its own name, as it does in its folder's listing."""
    return str(Path(path).parent.resolve() / Path(path).name)


def _open(path: str) -> int:
    try:
        with contextlib.suppress(PermissionError):  # only a file's owner may ask for this
            return os.open(path, _READ_ONLY | _KEEP_ACCESS_TIME)
        return os.open(path, _READ_ONLY)
    except OSError as error:
        raise _translate(error, path) from error


def _translate(error: OSError, path: str) -> StoreError:
    message = f"cannot read {path}: {error.strerror}"
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return MissingError(message)
    if isinstance(error, PermissionError):
        return DeniedError(message)
    return UnreachableError(message) if error.errno in _MOUNT_IS_DOWN else StoreError(message)
