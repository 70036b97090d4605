"""The audit log: who ran what on a case. Each entry's hash covers all the entries before it."""

import getpass
import hashlib
import os
import platform
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import Struct, structs

from infra.case.database import now, transaction
from infra.case.runs import Run
from infra.secrets import redact
from infra.serial import from_json, storable, to_json
from infra.versions import VERSION

_STARTED = "started"
_FIELDS = "id, time, user, host, version, arguments, outcome, ends"


class LoggedCommand(Struct, frozen=True):
    started: str
    ended: str | None
    """None if it still runs, or was killed."""
    user: str
    host: str
    version: str
    arguments: list[str]
    outcome: str | None
    hash: str
    """Of its last entry."""


class AuditLog:
    """A command has an entry for its start and one for its end, so that a kill leaves a trace."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def start(self, arguments: Sequence[str]) -> int:
        with transaction(self._database):
            return self._add(now(), _here(), arguments, _STARTED)

    def end(self, start: int, outcome: str) -> None:
        with transaction(self._database):
            self._add(now(), _here(), (), outcome, start)

    def record(self, examiner: str, arguments: Sequence[str], outcome: str) -> int:
        """Something that an examiner did on the review page. It needs an open transaction."""
        _, host, version = _here()
        who = (storable(examiner), host, version)
        start = self._add(now(), who, arguments, _STARTED)
        return self._add(now(), who, (), outcome, start)

    def outcomes_starting(self, words: str) -> dict[int, str]:
        """By the id that `record` returned."""
        query = "SELECT id, outcome FROM audit WHERE instr(outcome, ?) = 1"
        return dict(self._database.execute(query, (words,)))

    def note_migration(self, old_format: int, runs: Sequence[Run]) -> None:
        """The `runs` were never logged, and have no user or host. It needs an open transaction."""
        for run in runs:
            who = ("", "", run.versions.get("camsift", ""))
            start = self._add(run.started, who, run.command, _STARTED)
            if run.ended and run.outcome:
                self._add(run.ended, who, (), run.outcome, start)
        start = self._add(now(), _here(), (), _STARTED)
        self._add(now(), _here(), (), f"migrated the ledger from format {old_format}", start)

    def commands(self) -> list[LoggedCommand]:
        """In the order in which they started."""
        commands: dict[int, LoggedCommand] = {}
        for id_, time, user, host, version, arguments, outcome, ends, hash_ in self._entries():
            if ends in commands:
                changes = {"ended": time, "outcome": outcome, "hash": hash_}
                commands[ends] = structs.replace(commands[ends], **changes)
            else:
                words = _read_arguments(arguments)
                commands[id_] = LoggedCommand(time, None, user, host, version, words, None, hash_)
        return list(commands.values())

    def last_ended_hash(self) -> str:
        """Unlike that of a command that still runs, `commands` will always give it."""
        query = "SELECT hash FROM audit WHERE ends IS NOT NULL ORDER BY id DESC LIMIT 1"
        row = self._database.execute(query).fetchone()
        return str(row[0]) if row else ""

    def last_hash(self) -> str:
        row = self._database.execute("SELECT hash FROM audit ORDER BY id DESC LIMIT 1").fetchone()
        return str(row[0]) if row else ""

    def find_breaks(self) -> list[str]:
        """Where the chain is broken, in words."""
        breaks, previous, expected = [], "", 1
        newest = self._next_id() - 1  # read first, since a running command may add entries
        for *fields, hash_ in self._entries():
            if fields[0] != expected:
                breaks.append(f"entries are missing from the audit log before that of {fields[1]}")
            elif hash_ != _chained(previous, fields):
                breaks.append(f"the audit log's entry of {fields[1]} has been altered")
            previous, expected = hash_, fields[0] + 1
        if expected <= newest:
            breaks.append("entries are missing from the end of the audit log")
        return breaks

    def _entries(self) -> Iterator[Any]:
        return self._database.execute(f"SELECT {_FIELDS}, hash FROM audit ORDER BY id")

    def _next_id(self) -> int:
        query = "SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = 'audit'"
        return int(self._database.execute(query).fetchone()[0])

    def _add(
        self,
        time: str,
        who: tuple[str, str, str],
        arguments: Sequence[str],
        outcome: str,
        ends: int | None = None,
    ) -> int:
        id_, words = self._next_id(), to_json([redact(each) for each in arguments])
        fields = [id_, time, *who, words, storable(redact(outcome)), ends]
        self._database.execute(
            "INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [*fields, _chained(self.last_hash(), fields)],
        )
        return id_


def _chained(previous: str, fields: Sequence[object]) -> str:
    return hashlib.sha256(to_json([previous, *fields]).encode()).hexdigest()


def _read_arguments(text: str) -> list[str]:
    try:
        return from_json(text, list[str])
    except ValueError:  # an altered entry must still be shown
        return [text]


def _here() -> tuple[str, str, str]:
    try:
        user = getpass.getuser()
    except (KeyError, OSError):  # a container's user often has no name
        user = f"uid {os.getuid()}"
    return storable(user), storable(platform.node()), VERSION
