"""Files in a disk image, through The Sleuth Kit. A step's place is (volume offset, inode)."""

from collections.abc import Iterator
from typing import Any

import pytsk3

from infra.errors import StoreError
from infra.evidence.containers.base import Member, unopened
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from infra.serial import name_from_bytes
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.errors import UnreadableError, library_errors

_FOLDERS = (pytsk3.TSK_FS_META_TYPE_DIR, pytsk3.TSK_FS_META_TYPE_VIRT_DIR)
_NO_INODE = -1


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


class Disk:
    def __init__(self, medium: ByteSource, kind: str) -> None:
        self._image = _Image(medium)
        self._kind = kind
        self._volumes: dict[int, Any] = {}

    def members(self, name_encoding: str) -> Iterator[Member]:
        partitions = self._partitions()
        for prefix, offset in partitions or [("", 0)]:
            try:
                volume = self._volume(offset)
            except UnreadableError:
                reason = "no file system that camsift can read: encrypted, unsupported or damaged"
                if not partitions:
                    raise UnreadableError(reason) from None
                step = Step(self._kind, 0, (offset, _NO_INODE))
                yield Member(
                    prefix.rstrip("/"), step, finding=unopened(f"a partition with {reason}")
                )
            else:
                yield from self._walk(volume, prefix, offset)

    def open(self, step: Step) -> ByteSource:
        offset, inode = step.place
        with library_errors(self._kind):
            return _DiskFile(self._volume(offset).open_meta(inode=inode), step.size)

    def _partitions(self) -> list[tuple[str, int]]:
        try:
            table = pytsk3.Volume_Info(self._image)
        except OSError:
            return []
        used = [part for part in table if part.flags & pytsk3.TSK_VS_PART_FLAG_ALLOC]
        return [(f"p{n}/", part.start * table.info.block_size) for n, part in enumerate(used, 1)]

    def _volume(self, offset: int) -> Any:
        if offset not in self._volumes:
            with library_errors("file system"):
                self._volumes[offset] = pytsk3.FS_Info(self._image, offset=offset)
        return self._volumes[offset]

    def _walk(self, volume: Any, prefix: str, offset: int) -> Iterator[Member]:
        folders = [(prefix, int(volume.info.root_inum), False)]
        visited = set()
        while folders:
            path, inode, in_deleted = folders.pop()
            if inode in visited:
                continue
            visited.add(inode)
            try:
                entries = list(_entries(volume.open_dir(inode=inode)))
            except OSError:
                finding = Finding(Kind.UNREADABLE, reason="a folder that cannot be listed")
                step = Step(self._kind, 0, (offset, inode))
                yield Member(path.rstrip("/"), step, in_deleted, finding)
                continue
            for name, kind, size, child, deleted in entries:
                if kind in _FOLDERS:
                    folders.insert(
                        0 if deleted else len(folders), (f"{path}{name}/", child, deleted)
                    )
                elif kind == pytsk3.TSK_FS_META_TYPE_REG and (size or not deleted):
                    step = Step(self._kind, size, (offset, child))
                    yield Member(path + name, step, in_deleted or deleted)


def _entries(folder: Any) -> Iterator[tuple[str, Any, int, int, bool]]:
    for entry in folder:
        name, meta = entry.info.name, entry.info.meta
        if meta is None or name.name in (b".", b".."):
            continue
        deleted = bool(meta.flags & pytsk3.TSK_FS_META_FLAG_UNALLOC)
        if name.flags & pytsk3.TSK_FS_NAME_FLAG_UNALLOC and not deleted:
            continue  # an old name whose inode is now another file's
        text = name_from_bytes(name.name)
        if not text.endswith("(Volume Label Entry)"):
            yield text, meta.type, int(meta.size), int(meta.addr), deleted


class _DiskFile:
    def __init__(self, file: Any, size: int) -> None:
        self._file = file
        self.size = size

    def read(self, offset: int, length: int) -> bytes:
        length = min(length, self.size - offset)
        if length <= 0:
            return b""
        try:
            content: bytes = self._file.read_random(offset, length)
        except OSError as error:
            raise UnreadableError("its content cannot be read from the disk image") from error
        return content
