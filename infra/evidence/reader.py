"""Open the file that a key names, through whatever containers it lies in."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial

from infra.errors import MissingError, StoreError
from infra.evidence.containers.base import Container, Content, Member
from infra.evidence.containers.ewf import EwfMedium
from infra.evidence.containers.formats import FORMATS
from infra.evidence.keys import Key
from infra.evidence.stores.base import StoredFile
from infra.evidence.stores.buffering import ReadAhead
from infra.evidence.stores.registry import Stores
from prnu_core.decoding.bytesource import ByteSource


def is_self_contained(key: Key) -> bool:
    """Whether reading it shares no open container with other keys, and so can go on any thread."""
    return len(key.steps) <= 1 and all(FORMATS[step.kind].is_direct for step in key.steps)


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
    containers: dict[Key, Container] = field(default_factory=dict)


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
            yield from self._container(opened, key, kind).members(zip_encoding)

    def failed_image_hashes(self, key: Key) -> list[str]:
        """The hashes stored in an E01 image that its content does not have."""
        with self._opened(key, share=False) as opened:
            return EwfMedium(self._content(opened, key)).failed_hashes()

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
        return self._container(opened, key.container, step.kind).open(step)

    def _container(self, opened: _Opened, key: Key, kind: str) -> Container:
        if key not in opened.containers:
            # Only the containers on the way to this one stay in memory.
            for other in [each for each in opened.containers if len(each.steps) >= len(key.steps)]:
                del opened.containers[other]
            opened.containers[key] = FORMATS[kind].open(self._content(opened, key))
        return opened.containers[key]

    def _content(self, opened: _Opened, key: Key) -> Content:
        return Content(
            self._source(opened, key),
            uri="" if key.steps else key.uri,
            open_sibling=partial(self._sibling, opened),
            first_read=self.stores.of(key.uri).read_ahead,
        )

    def _sibling(self, opened: _Opened, uri: str) -> ByteSource | None:
        try:
            return self._source(opened, self.stores.of(uri).look_up(uri).key)
        except MissingError:
            return None
