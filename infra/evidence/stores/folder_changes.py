"""Learn of the changes in a folder tree from inotify."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from inotify_simple import Event, INotify, flags

from infra.evidence.stores.base import Batch, Entry, Gap
from infra.evidence.stores.folder_listing import entry_of_status, in_batches, walk
from infra.evidence.stores.mounts import is_shared

_EVENTS = (
    flags.CREATE
    | flags.MODIFY
    | flags.CLOSE_WRITE
    | flags.ATTRIB
    | flags.MOVED_FROM
    | flags.MOVED_TO
    | flags.ONLYDIR
    | flags.DONT_FOLLOW
    | flags.EXCL_UNLINK
)
_ROOT_CHECK_MS = 2000
_GATHER_MS = 50  # a file that is being written is then looked at once for many writes
_BATCH = 1000
_AT_LIMIT = "the limit on inotify watches is reached: raise fs.inotify.max_user_watches"
_SHARED = "inotify does not see what other machines write to a network share"


def folder_changes(root: str) -> Iterator[Batch | Gap]:
    while True:
        try:
            inotify = INotify()
        except OSError as error:
            yield Gap(f"inotify fails ({error.strerror}): see fs.inotify.max_user_instances")
            return
        with inotify:
            yield from _Tree(root, inotify).changes()


class _Tree:
    """A watch on each folder. It is set before the folder is read, so no file falls between."""

    def __init__(self, root: str, inotify: INotify) -> None:
        self._root = root
        self._inotify = inotify
        self._folders: dict[int, str] = {}
        self._watches: dict[str, int] = {}
        self._arrived: dict[str, None] = {}
        """The new folders that are yet to be read, in order."""
        self._shortfall = _SHARED if is_shared(root) else None

    def changes(self) -> Iterator[Batch | Gap]:
        """Ends when the watches can no longer be trusted, and must all be set anew."""
        identity = _identity(self._root)
        self._watch_all()
        told = self._shortfall
        yield Gap(told)
        new_files = self._read_arrived()
        is_reading = False
        is_watched = self._root in self._watches
        # A folder that is removed and made again often gets its old inode, but loses its watch.
        while _identity(self._root) == identity and is_watched == (self._root in self._watches):
            if not is_watched:
                self._watch(self._root)
            events = self._inotify.read(0 if is_reading else _ROOT_CHECK_MS, _GATHER_MS)
            if any(event.mask & (flags.Q_OVERFLOW | flags.UNMOUNT) for event in events):
                return
            paths = list(dict.fromkeys(filter(None, map(self._handle, events))))
            for start in range(0, len(paths), _BATCH):
                yield Batch.of(list(_look_at(paths[start : start + _BATCH])))
            # One batch at a time, so that a large tree that was moved in holds up no other file.
            batch = next(new_files)
            is_reading = batch is not None
            if batch:
                yield batch
            if self._shortfall != told:
                told = self._shortfall
                yield Gap(told)

    def _handle(self, event: Event) -> str | None:
        """Returns the path of a file that is to be looked at."""
        folder = self._folders.get(event.wd)
        if event.mask & flags.IGNORED:
            self._forget(event.wd)
        if folder is None or not event.name:
            return None
        path = f"{folder.rstrip('/')}/{event.name}"
        if not event.mask & flags.ISDIR:
            return path
        if event.mask & flags.MOVED_FROM:
            self._unwatch_tree(path)
        elif not event.mask & flags.ATTRIB or path not in self._watches:  # it may be readable now
            self._arrived[path] = None
        return None

    def _read_arrived(self) -> Iterator[Batch | None]:
        """None while there is nothing to read. What cannot be read is left to the sweep."""
        while True:
            if not self._arrived:
                yield None
                continue
            folder = next(iter(self._arrived))
            del self._arrived[folder]
            with suppress(OSError):
                if not Path(folder).is_symlink():
                    listing = walk(folder, self._watch)
                    yield from in_batches(row for row in listing if isinstance(row, tuple))

    def _watch_all(self) -> None:
        folders = [self._root]
        while folders and self._shortfall != _AT_LIMIT:
            folder = folders.pop()
            self._watch(folder)
            with suppress(OSError), os.scandir(folder) as items:
                folders += (item.path for item in items if item.is_dir(follow_symlinks=False))

    def _watch(self, folder: str) -> None:
        try:
            watch = self._inotify.add_watch(folder, _EVENTS)
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.ENOMEM):
                self._shortfall = _AT_LIMIT
            return  # otherwise it has gone, or cannot be listed either
        self._forget(watch)  # a folder keeps its watch under a new name
        self._folders[watch] = folder
        self._watches[folder] = watch

    def _unwatch_tree(self, top: str) -> None:
        below = top + "/"
        for folder in [each for each in self._watches if each == top or each.startswith(below)]:
            watch = self._watches[folder]
            self._forget(watch)
            with suppress(OSError):  # it was removed meanwhile
                self._inotify.rm_watch(watch)

    def _forget(self, watch: int) -> None:
        folder = self._folders.pop(watch, None)
        if folder and self._watches.get(folder) == watch:
            del self._watches[folder]


def _look_at(paths: list[str]) -> Iterator[Entry]:
    for path in paths:
        with suppress(OSError):  # it has gone, or the sweep records why it cannot be examined
            status = os.lstat(path)
            if not stat.S_ISDIR(status.st_mode):
                yield entry_of_status(path, status)


def _identity(folder: str) -> tuple[int, int] | None:
    """It changes when the folder is replaced, or a drive is mounted on it."""
    try:
        status = Path(folder).stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
