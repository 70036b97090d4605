"""Make a set's file from another tool's file."""

import hashlib
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from msgspec import structs

from infra.hash_sets import nsrl
from infra.hash_sets.lists import ListReader
from infra.hash_sets.record import HashSet, HashSetError, Stamp, Unread
from infra.hash_sets.set_file import SetWriter
from infra.hash_sets.text import open_text
from infra.hash_sets.vics import VicsReader, is_json

_NO_HASH = "it holds no MD5, SHA-1 or SHA-256 hash"


def import_set(name: str, source: Path, target: Path) -> HashSet:
    stamp = Stamp.of(source)
    if not source.is_file():
        raise HashSetError("it is not an ordinary file")
    with closing(SetWriter(target)) as writer:
        read = _index_nsrl if nsrl.is_database(source) else _read_text
        record = read(name, source, writer)
        with source.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        if Stamp.of(source) != stamp:
            raise HashSetError("it changed while it was being read")
        added = datetime.now(UTC).isoformat(timespec="seconds")
        record = structs.replace(record, origin=str(source), sha256=sha256, added=added)
        writer.finish(record)
    return record


def _read_text(name: str, source: Path, writer: SetWriter) -> HashSet:
    with open_text(source) as text:
        reader = VicsReader(text) if is_json(text) else ListReader(text)
        writer.add_hashes(reader)
    if not (counts := writer.counts()):
        raise HashSetError(f"{_NO_HASH}: {reader.explain_emptiness()}")
    return HashSet(name, reader.kind, counts, writer.categories(), unread=reader.unread)


def _index_nsrl(name: str, source: Path, writer: SetWriter) -> HashSet:
    if nsrl.has_pending_changes(source):
        raise HashSetError("another program is changing it, or has left a change unfinished")
    unread = Unread("row")
    try:
        with closing(nsrl.NsrlDatabase(source)) as database:
            in_place = database.inspect()
            if in_place.has_own_index:
                count = database.count()
            else:
                count = writer.add_nsrl_rows(database.rows(in_place.table, unread))
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.OperationalError):
            raise  # This is more likely the case's disk than the database.
        raise HashSetError(f"the database is damaged ({error})") from error
    if not count:
        raise HashSetError(f"{_NO_HASH}: its table of files has no SHA-256")
    return HashSet(name, nsrl.KIND, {"SHA-256": count}, unread=unread, in_place=in_place)
