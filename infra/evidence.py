"""Open the file that a key names, through whatever containers it lies in."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from infra.containers.base import E01, TAR, ZIP, Member
from infra.containers.segments import Joined, following_names
from infra.containers.tar import list_tar, open_tar_member
from infra.containers.zip import list_zip, open_zip_member
from infra.errors import MissingError, StoreError
from infra.keys import Key, Step
from infra.stores.base import StoredFile
from infra.stores.buffering import ReadAhead
from infra.stores.registry import Stores
from prnu_core.bytesource import ByteSource, Slice
from prnu_core.errors import missing_extra

if TYPE_CHECKING:
    from infra.containers.disk import Disk
    from infra.containers.ewf import EwfMedium

_DIRECTORY_READ = 1 << 16
_LOCAL_HEADER_ROOM = 1 << 17


def is_self_contained(key: Key) -> bool:
    """Whether reading it shares no open container with other keys, and so can go on any thread."""
    return len(key.steps) <= 1 and all(step.kind in (ZIP, TAR) for step in key.steps)


class _Watched:
    """Remembers a store's fault, which the disk libraries would pass off as damage."""

    def __init__(self, file: StoredFile) -> None:
        self.size = file.size
        self._file = file
        self._fault: StoreError | None = None

    def read(self, offset: int, length: int) -> bytes:
        try:
            return self._file.read(offset, length)
        except StoreError as error:
            self._fault = error
            raise

    def confirm(self) -> None:
        if self._fault:
            raise self._fault
        self._file.confirm_unchanged()


@dataclass
class _Opened:
    """Stored files, and the containers opened upon them."""

    root: Key
    files: list[_Watched] = field(default_factory=list)
    closers: ExitStack = field(default_factory=ExitStack)
    sources: dict[Key, ByteSource] = field(default_factory=dict)
    disks: dict[Key, "Disk"] = field(default_factory=dict)


class EvidenceReader:
    """Keeps the last disk image or nested archive open, since its members come in a row."""

    def __init__(self, stores: Stores) -> None:
        self.stores = stores
        self._shared: _Opened | None = None

    @contextmanager
    def open(self, key: Key) -> Iterator[ByteSource]:
        """On leaving, raises StoreError if the store failed or the file changed meanwhile."""
        with self._opened(key, share=not is_self_contained(key)) as opened:
            source = self._source(opened, key)
            yield ReadAhead(source, self.stores.of(key.uri).read_ahead(source.size))

    def members(self, key: Key, kind: str, *, zip_encoding: str) -> Iterator[Member]:
        with self._opened(key, share=False) as opened:
            if kind not in (ZIP, TAR):
                yield from self._disk(opened, key, kind).members()
                return
            source = ReadAhead(self._source(opened, key), _DIRECTORY_READ)
            yield from list_zip(source, encoding=zip_encoding) if kind == ZIP else list_tar(source)

    def failed_image_hashes(self, key: Key) -> list[str]:
        """The hashes stored in an E01 image that its content does not have."""
        with self._opened(key, share=False) as opened:
            return _ewf(self._segments(opened, key)).failed_hashes()

    def as_it_is_now(self, key: Key) -> Key:
        """For reading a file whatever has become of its dates, as on a copy of the drive."""
        now = self.stores.of(key.uri).look_up(key.uri).key
        return Key(now.uri, now.size, now.version, key.steps)

    def release(self) -> None:
        if self._shared:
            self._shared.closers.close()
        self._shared = None

    @contextmanager
    def _opened(self, key: Key, *, share: bool) -> Iterator[_Opened]:
        root = key.root
        if share and (self._shared is None or self._shared.root != root):
            self.release()
            self._shared = _Opened(root)
        opened = self._shared if share and self._shared else _Opened(root)
        try:
            try:
                yield opened
            finally:
                for file in opened.files:
                    file.confirm()
        except StoreError:
            if share:
                self.release()
            raise
        finally:
            if not share:
                opened.closers.close()

    def _source(self, opened: _Opened, key: Key) -> ByteSource:
        if not key.steps:
            file = opened.closers.enter_context(closing(self.stores.of(key.uri).open(key)))
            opened.files.append(_Watched(file))
            return opened.files[-1]
        step = key.steps[-1]
        if step.kind == TAR:
            return open_tar_member(self._container(opened, key.container), step)
        if step.kind == ZIP:
            return self._zip_member(self._container(opened, key.container), key.uri, step)
        return self._disk(opened, key.container, step.kind).open(step)

    def _zip_member(self, archive: ByteSource, uri: str, step: Step) -> ByteSource:
        """The member's header and its first bytes come in one read."""
        offset, _, compressed_size, _ = step.place
        stretch = Slice(archive, 0, offset + compressed_size + _LOCAL_HEADER_ROOM)
        first_read = self.stores.of(uri).read_ahead(compressed_size) + 1024
        return open_zip_member(ReadAhead(stretch, first_read), step)

    def _container(self, opened: _Opened, key: Key) -> ByteSource:
        if key not in opened.sources:
            # Only the containers on the way to this one stay in memory.
            for other in [other for other in opened.sources if len(other.steps) >= len(key.steps)]:
                del opened.sources[other]
                opened.disks.pop(other, None)
            opened.sources[key] = self._source(opened, key)
        return opened.sources[key]

    def _disk(self, opened: _Opened, key: Key, kind: str) -> "Disk":
        if key not in opened.disks:
            try:
                from infra.containers.disk import Disk
            except ImportError as error:
                raise missing_extra("a disk image", "disk") from error
            segments = self._segments(opened, key)
            opened.disks[key] = Disk(_ewf(segments) if kind == E01 else Joined(segments), kind)
        return opened.disks[key]

    def _segments(self, opened: _Opened, key: Key) -> list[ByteSource]:
        segments = [self._container(opened, key)]
        for uri in () if key.steps else following_names(key.uri):
            try:
                segments.append(self._source(opened, self.stores.of(uri).look_up(uri).key))
            except MissingError:
                break
        return [ReadAhead(segment, _DIRECTORY_READ) for segment in segments]


def _ewf(segments: list[ByteSource]) -> "EwfMedium":
    try:
        from infra.containers.ewf import EwfMedium
    except ImportError as error:
        raise missing_extra("a disk image", "disk") from error
    return EwfMedium(segments)
