"""Walk a folder tree, doing so little for each file that a rescan costs about a bare listing."""

import hashlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import msgspec

from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key
from infra.evidence.stores.base import Batch, Entry

Row = tuple[str, str, int, int, int, int]
"""A file's folder with a closing slash, name, mode, size, and mtime and ctime in nanoseconds."""

_LEAST_BATCH, _MOST_BATCH = 64, 2000
_BOUNDARY_ODDS = 503  # a prime, as many file systems round their times
_SPECIAL = {
    stat.S_IFLNK: "a symbolic link, which is not followed",
    stat.S_IFIFO: "a FIFO",
    stat.S_IFSOCK: "a socket",
}


def walk(root: str, entering: Callable[[str], None] | None = None) -> Iterator[Row | Entry]:
    """A row for each file, and an entry for what cannot be read. Raises OSError for the root.

    `entering` is called with each folder before it is read.
    """
    folders = [root]
    while folders:
        folder = folders.pop()
        if entering:
            entering(folder)
        try:
            yield from _list_folder(folder, folders)
        except OSError as error:
            if folder == root:
                raise
            yield _unreadable(folder, "a folder that cannot be listed", error)


def in_batches(listing: Iterable[Row | Entry]) -> Iterator[Batch]:
    """A batch ends by its last file's own values, so a new file shifts no batch but its own."""
    rows: list[Row] = []
    for row in listing:
        if not isinstance(row, tuple):
            yield Batch.of([row])
            continue
        rows.append(row)
        is_boundary = not (row[3] + row[5]) % _BOUNDARY_ODDS
        if len(rows) >= (_LEAST_BATCH if is_boundary else _MOST_BATCH):
            yield _batch(rows)
            rows = []
    if rows:
        yield _batch(rows)


def entry_of_status(path: str, status: os.stat_result) -> Entry:
    return entry_of_row(
        ("", path, status.st_mode, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    )


def entry_of_row(row: Row) -> Entry:
    folder, name, mode, size, modified, changed = row
    # The change time gives away an edit that kept the size and put the old date back.
    key = Key(folder + name, size, f"{size}:{modified}:{changed}")
    if stat.S_ISREG(mode):
        return Entry(key, changed / 1e9)
    what = _SPECIAL.get(stat.S_IFMT(mode), "a device or other special file")
    return Entry(key, finding=Finding(Kind.OTHER, reason=what))


def _list_folder(folder: str, subfolders: list[str]) -> Iterator[Row | Entry]:
    prefix = folder.rstrip("/") + "/"
    # Through a descriptor, the kernel need not resolve the whole path again for each file.
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        with os.scandir(descriptor) as items:
            for item in items:
                try:
                    if item.is_dir(follow_symlinks=False):
                        subfolders.append(prefix + item.name)
                        continue
                    status = item.stat(follow_symlinks=False)
                except FileNotFoundError:
                    continue  # removed since the folder was read
                except OSError as error:
                    yield _unreadable(prefix + item.name, "it cannot be examined", error)
                    continue
                yield (
                    prefix,
                    item.name,
                    status.st_mode,
                    status.st_size,
                    status.st_mtime_ns,
                    status.st_ctime_ns,
                )
    finally:
        os.close(descriptor)


def _batch(rows: list[Row]) -> Batch:
    try:
        encoded = msgspec.msgpack.encode(rows)
    except (UnicodeEncodeError, OverflowError):  # a name that is not UTF-8, or an absurd date
        encoded = ascii(rows).encode()
    return Batch(partial(map, entry_of_row, rows), hashlib.sha256(encoded).digest())


def _unreadable(path: str, what: str, error: OSError) -> Entry:
    return Entry(
        Key(path, 0, ""), finding=Finding(Kind.UNREADABLE, reason=f"{what}: {error.strerror}")
    )
