"""Find a scanned file in its source again, and read its bytes, its place and its times."""

from collections.abc import Generator
from dataclasses import dataclass

from msgspec.structs import replace

from camsift.sources import Moves, after_moves
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores, is_remote
from infra.evidence.times import ACCESSED, CHANGED, CREATED, MODIFIED, Times
from prnu_core.errors import library_errors

TIME_NAMES = (MODIFIED, ACCESSED, CHANGED, CREATED)

_CHUNK = 1 << 22
_ANY_CONTAINER = "container"


@dataclass(frozen=True)
class Original:
    key: Key
    """It leads to the file as it is now."""
    is_as_scanned: bool
    """Whether the store shows no sign of a change. Only a hash can prove that there was none."""


class Originals:
    """Its methods raise StoreError or UnreadableError.

    A container that has changed can make its reader fail in any way, so every error is caught.
    """

    def __init__(self, moves: Moves = ()) -> None:
        self._moves = moves
        self._reader = EvidenceReader(Stores())

    def close(self) -> None:
        self._reader.release()

    def find(self, scanned: Key) -> Original:
        uri = after_moves(scanned.uri, self._moves)
        now = self._reader.as_it_is_now(replace(scanned, uri=uri))
        if uri == scanned.uri or is_remote(uri):
            return Original(now, now.version == scanned.version)
        # A copy can keep a file's size and modification time, but never its change time.
        return Original(now, now.version.split(":")[:2] == scanned.version.split(":")[:2])

    def times(self, key: Key) -> Times:
        if not key.steps:
            return self._reader.stores.of(key.uri).times(key.uri)
        with library_errors(_ANY_CONTAINER):
            return self._reader.describe(key).times

    def place(self, key: Key) -> str:
        """Where it lies in each container around it, from the outermost inwards."""
        if not key.steps:
            return ""
        with library_errors(_ANY_CONTAINER):
            own = f"{key.steps[-1].kind}: {self._reader.describe(key).place}"
        return " > ".join(filter(None, [self.place(key.container), own]))

    def chunks(self, key: Key) -> Generator[bytes, None, None]:
        with library_errors(_ANY_CONTAINER), self._reader.open(key) as source:
            offset = 0
            while offset < source.size and (chunk := source.read(offset, _CHUNK)):
                offset += len(chunk)
                yield chunk
