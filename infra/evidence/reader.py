"""Open the file that a key names, through whatever containers it lies in."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from infra.errors import DeniedError, MissingError, StoreError
from infra.evidence.containers.base import Container, Content, Description, ListingOptions, Member
from infra.evidence.containers.ewf import EwfMedium
from infra.evidence.containers.formats import FORMATS
from infra.evidence.keys import Key
from infra.evidence.stores.base import StoredFile
from infra.evidence.stores.buffering import ReadAhead
from infra.evidence.stores.registry import Stores
from prnu_core.decoding.bytesource import ByteSource

_KEPT_OPEN = 3  # the full test of a member comes while the next container is being screened
# Such a file starts with an index of its parts. The name only sizes the reads, and decides nothing.
_READ_IN_PARTS = (".heic", ".heif", ".hif", ".mp4", ".mov", ".3gp", ".mkv", ".webm", ".avi")
_INDEX_BYTES = 1 << 13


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
    containers: dict[tuple[Key, str], Container] = field(default_factory=dict)


class EvidenceReader:
    """Keeps the last few containers open, since their members come in a row."""

    def __init__(self, stores: Stores, on_progress: Callable[[], None] = lambda: None) -> None:
        self.stores = stores
        self._on_progress = on_progress
        self._shared: dict[Key, _Opened] = {}

    @contextmanager
    def open(self, key: Key) -> Iterator[ByteSource]:
        """On leaving, raises StoreError if the store failed or the file changed meanwhile."""
        with self.open_content(key) as content:
            yield content.source

    @contextmanager
    def open_content(self, key: Key) -> Iterator[Content]:
        with self._opened(key, share=not is_self_contained(key)) as opened:
            content = self._content(opened, key)
            first_read = content.first_read(content.source.size)
            if not key.steps and key.uri.lower().endswith(_READ_IN_PARTS):
                first_read = min(first_read, _INDEX_BYTES)
            source = ReadAhead(content.source, first_read)
            yield replace(content, source=source)

    def members(self, key: Key, kind: str, options: ListingOptions) -> Iterator[Member]:
        """A container inside another one is read through what is kept open of that."""
        with self._opened(key, share=not is_self_contained(key)) as opened:
            yield from FORMATS[kind].open(self._content(opened, key)).members(options)

    def describe(self, key: Key) -> Description:
        """Where a member lies in the container that is next around it, and its times there."""
        step = key.steps[-1]
        with self._opened(key, share=True) as opened:
            return self._container(opened, key.container, step.kind).describe(step)

    def failed_image_hashes(self, key: Key) -> list[str]:
        """The hashes stored in an E01 image that its content does not have."""
        with self._opened(key, share=False) as opened:
            return EwfMedium(self._content(opened, key)).failed_hashes()

    def as_it_is_now(self, key: Key) -> Key:
        """For reading a file whatever has become of its dates, as on a copy of the drive."""
        now = self.stores.of(key.uri).look_up(key.uri).key
        return Key(now.uri, now.size, now.version, key.steps)

    def release(self) -> None:
        while self._shared:
            self._shared.popitem()[1].closers.close()

    @contextmanager
    def _opened(self, key: Key, *, share: bool) -> Iterator[_Opened]:
        root = key.root
        opened = (self._shared.pop(root, None) if share else None) or _Opened(root)
        if share:
            self._shared[root] = opened
            if len(self._shared) > _KEPT_OPEN:
                self._shared.pop(next(iter(self._shared))).closers.close()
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
        found = opened.containers.pop((key, kind), None)
        found = found or FORMATS[kind].open(self._content(opened, key))
        opened.containers[key, kind] = found
        # Those of one depth make room for each other, so that the ones around them stay.
        beside = [each for each in opened.containers if len(each[0].steps) == len(key.steps)]
        if len(beside) > _KEPT_OPEN:
            del opened.containers[beside[0]]
        return found

    def _content(self, opened: _Opened, key: Key) -> Content:
        return Content(
            self._source(opened, key),
            uri="" if key.steps else key.uri,
            open_sibling=partial(self._sibling, opened),
            first_read=self.stores.of(key.uri).read_ahead,
            on_progress=self._on_progress,
        )

    def _sibling(self, opened: _Opened, uri: str) -> ByteSource | None:
        try:
            entry = self.stores.of(uri).look_up(uri)
            return None if entry.finding else self._source(opened, entry.key)
        except (MissingError, DeniedError):
            return None
