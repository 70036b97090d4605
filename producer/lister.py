"""List containers in a process of their own: a damaged one can crash or hang its library."""

import multiprocessing
import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from infra.evidence.containers.base import ListingOptions, Member
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from prnu_core.errors import CamsiftError, UnreadableError

_CHUNK = 200
_SILENCE_FACTOR = 10  # opening a large image reads all of its chunk tables
_NEWS_SECONDS = 1.0
_IDLE_SECONDS = 60.0


class Lister:
    """The process serves one listing after another, until one of them ends it."""

    def __init__(self, options: ListingOptions, time_limit: float) -> None:
        self._options = options
        self._silence = _SILENCE_FACTOR * time_limit
        self._child: tuple[BaseProcess, Connection] | None = None

    def members(self, key: Key, kind: str) -> Iterator[Member]:
        process, pipe = self._child or self._start()
        self._child = None
        try:
            pipe.send((key, kind))
            while pipe.poll(self._silence):
                received = pipe.recv()
                if not isinstance(received, list):
                    self._child = process, pipe
                    if received:
                        raise received
                    return
                yield from received
            raise UnreadableError("listing it passed the time limit")
        except (EOFError, ConnectionError) as error:
            raise UnreadableError("it is damaged: the library crashed while listing it") from error
        finally:
            if self._child is None:
                pipe.close()
                process.kill()
                process.join()

    def _start(self) -> tuple[BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, self._options), daemon=True)
        process.start()
        theirs.close()
        return process, ours


def _serve(pipe: Connection, options: ListingOptions) -> None:
    """Sends lists of members, an empty one as a sign of life, and last None or the error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    found: list[Member] = []
    last_news = time.monotonic()

    def tell(*, now: bool = False) -> None:
        nonlocal last_news
        if now or len(found) >= _CHUNK or time.monotonic() - last_news > _NEWS_SECONDS:
            pipe.send(found)
            found.clear()
            last_news = time.monotonic()

    reader = EvidenceReader(Stores(), tell)
    with suppress(EOFError, ConnectionError):  # the scan has gone
        while True:
            if not pipe.poll(_IDLE_SECONDS):
                reader.release()
            key, kind = pipe.recv()
            outcome = None
            try:
                for member in reader.members(key, kind, options):
                    found.append(member)
                    tell()
            except CamsiftError as error:
                outcome = error
            tell(now=True)
            pipe.send(outcome)
