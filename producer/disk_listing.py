"""List a disk image in a process of its own: a damaged one can crash or hang the library."""

import itertools
import multiprocessing
import signal
from collections.abc import Iterator
from multiprocessing.connection import Connection

from infra.evidence.containers.base import Member
from infra.evidence.keys import Key
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from prnu_core.errors import CamsiftError, UnreadableError

_CHUNK = 200
_SILENCE_FACTOR = 10  # opening a large image reads all of its chunk tables


def list_disk(key: Key, kind: str, *, time_limit: float) -> Iterator[Member]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_send_members, args=(theirs, key, kind), daemon=True)
    process.start()
    theirs.close()
    try:
        while ours.poll(_SILENCE_FACTOR * time_limit):
            received = ours.recv()
            if isinstance(received, CamsiftError):
                raise received
            if not received:
                return
            yield from received
        raise UnreadableError("listing it passed the time limit")
    except EOFError as error:
        raise UnreadableError("it is damaged: the library crashed while listing it") from error
    finally:
        ours.close()
        process.kill()
        process.join()


def _send_members(pipe: Connection, key: Key, kind: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    members = EvidenceReader(Stores()).members(key, kind, zip_encoding="")
    try:
        while chunk := list(itertools.islice(members, _CHUNK)):
            pipe.send(chunk)
        pipe.send([])
    except CamsiftError as error:
        pipe.send(error)
    except BrokenPipeError:
        return  # the scan has gone
