"""File systems and partition tables through The Sleuth Kit, which also finds deleted files."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import pytsk3

from infra.errors import StoreError
from infra.evidence.filesystems.base import NOT_LOADED, Node, Partition, Span, StoredContent
from infra.evidence.filesystems.ntfs import WOF_STREAM
from infra.evidence.times import (
    ACCESSED,
    CHANGED,
    CREATED,
    MODIFIED,
    SECOND,
    in_utc,
)
from infra.serial import name_from_bytes
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import UnreadableError, library_errors

_FOLDERS = (pytsk3.TSK_FS_META_TYPE_DIR, pytsk3.TSK_FS_META_TYPE_VIRT_DIR)
_NAMED_AS_CONTENT = (pytsk3.TSK_FS_NAME_TYPE_REG, pytsk3.TSK_FS_NAME_TYPE_DIR)
_TIME_FIELDS = {MODIFIED: "mtime", ACCESSED: "atime", CHANGED: "ctime", CREATED: "crtime"}
_CONTENT_STREAMS = (b"$Data", WOF_STREAM.encode())


class _Image(pytsk3.Img_Info):  # type: ignore[misc]
    def __init__(self, medium: ByteSource) -> None:
        self._medium = medium
        super().__init__(url="", type=pytsk3.TSK_IMG_TYPE_EXTERNAL)

    def read(self, offset: int, size: int) -> bytes:
        try:
            return self._medium.read(offset, size)
        except (StoreError, UnreadableError):
            return b""  # the library reports a failed read; the reader knows the store's part

    def get_size(self) -> int:
        return self._medium.size


def read_partitions(medium: ByteSource) -> list[Partition]:
    try:
        table = pytsk3.Volume_Info(_Image(medium))
    except OSError:
        return []
    sector = table.info.block_size
    used = [part for part in table if part.flags & pytsk3.TSK_VS_PART_FLAG_ALLOC]
    return [
        Partition(part.start * sector, part.len * sector, name_from_bytes(part.desc))
        for part in used
    ]


class SleuthKitVolume:
    def __init__(self, volume: ByteSource) -> None:
        self._image = _Image(volume)
        with library_errors("file system"):
            self._volume = pytsk3.FS_Info(self._image)

    def walk(self) -> Iterator[Node]:
        folders = [("", int(self._volume.info.root_inum), False)]
        visited = set()
        while folders:
            path, inode, in_deleted = folders.pop()
            if inode in visited:
                continue
            visited.add(inode)
            try:
                for node, is_folder in self._entries(path, inode, in_deleted):
                    if is_folder:  # deleted ones last, as a live one may now have their inode
                        place = 0 if node.deleted else len(folders)
                        folders.insert(place, (f"{node.path}/", node.inode, node.deleted))
                    yield node
            except OSError:
                yield Node(path.rstrip("/"), inode, 0, in_deleted, "a folder that cannot be listed")

    def open(self, inode: int, size: int) -> ByteSource:
        with library_errors("file system"):
            return StoredContent(self._volume.open_meta(inode=inode).read_random, size)

    def nanoseconds(self, inode: int) -> dict[str, int]:
        with library_errors("file system"), in_utc():
            file = self._volume.open_meta(inode=inode)
            meta = file.info.meta
            return {
                name: getattr(meta, field) * SECOND + getattr(meta, f"{field}_nano")
                for name, field in _TIME_FIELDS.items()
                if getattr(meta, field)
            }

    def _entries(self, path: str, inode: int, in_deleted: bool) -> Iterator[tuple[Node, bool]]:
        for entry in self._volume.open_dir(inode=inode):
            name, meta = entry.info.name, entry.info.meta
            text = path + name_from_bytes(name.name)
            is_label = text.endswith("(Volume Label Entry)")  # a file can be disguised as one
            if name.name in (b".", b"..") or (is_label and not (meta and meta.size)):
                continue
            if meta is None and self._volume.info.ftype == pytsk3.TSK_FS_TYPE_ISO9660:
                with suppress(OSError):  # a file that only another of the disc's trees names
                    entry = self._volume.open_meta(inode=name.meta_addr)
                    meta = entry.info.meta
            is_old_name = in_deleted or bool(name.flags & pytsk3.TSK_FS_NAME_FLAG_UNALLOC)
            if meta is None or meta.type == pytsk3.TSK_FS_META_TYPE_UNDEF:
                if not is_old_name and name.meta_addr and name.type in _NAMED_AS_CONTENT:
                    yield Node(text, int(name.meta_addr), fault=NOT_LOADED), False
                continue
            deleted = bool(meta.flags & pytsk3.TSK_FS_META_FLAG_UNALLOC)
            if name.flags & pytsk3.TSK_FS_NAME_FLAG_UNALLOC and not deleted:
                continue  # an old name whose inode is now another file's
            is_file = meta.type == pytsk3.TSK_FS_META_TYPE_REG and bool(meta.size or not deleted)
            node = Node(
                text,
                int(meta.addr),
                int(meta.size),
                in_deleted or deleted,
                is_file=is_file,
                spans=partial(self._spans, entry),
            )
            yield node, meta.type in _FOLDERS

    def _spans(self, entry: Any) -> list[Span]:
        """Of its main content alone, since NTFS's alternate streams are files of their own."""
        block = self._volume.info.block_size
        try:
            return [
                (run.addr * block, run.len * block)
                for attribute in entry
                if not attribute.info.name or attribute.info.name in _CONTENT_STREAMS
                for run in attribute
                if run.addr
            ]
        except OSError:
            return []
