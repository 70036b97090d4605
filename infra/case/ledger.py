"""The files of a case and their states, as a scan changes them. `schema` names the states."""

import math
import sqlite3
import time
from collections.abc import Iterable, Sequence

from infra.case.criteria import RunCriteria
from infra.case.database import now, transaction
from infra.case.rows import File, select_files
from infra.case.schema import EXCLUDED, FOUND, UNLISTED
from infra.case.verdicts import REPLACE, record_verdicts, supersede
from infra.evidence.containers.base import Member
from infra.evidence.findings import Finding
from infra.evidence.stores.base import Entry
from infra.serial import name_from_bytes, name_to_bytes, to_json
from prnu_core.examination.reasons import Code

NEVER = math.inf
"""As a `due` time: not in this run."""

_LARGEST = 2**63 - 1  # a container may claim a size that SQLite cannot hold
_LATEST_ONE_IN = 8


class Ledger:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def forget_unlisted_members(self, container: File) -> None:
        """Before it is listed again: what the last listing could not load, this one may."""
        self._database.execute(f"{REPLACE} parent = ? AND by_listing", (now(), container.id))

    def stop_deferring(self) -> None:
        """What a watch left to settle, a plain scan takes as it is."""
        self._database.execute("UPDATE places SET due = 0 WHERE due > ?", (time.time(),))

    def has_batch(self, digest: bytes) -> bool:
        """Whether all the files of a listing's batch are on record, and unchanged."""
        query = "SELECT 1 FROM batches WHERE digest = ?"
        return bool(self._database.execute(query, (digest,)).fetchall())

    def add_entries(
        self,
        source: int,
        entries: Sequence[Entry],
        criteria: RunCriteria,
        *,
        settle: float | None = None,
        digest: bytes | None = None,
    ) -> None:
        """Record the new and the changed. Each waits until it is `settle` seconds old.

        `digest` is that of the batch that the entries make up, for `has_batch`.
        """
        by_uri = {name_to_bytes(entry.key.uri): entry for entry in entries}
        known = self._database.execute(
            "SELECT uri, id, version FROM places"
            f" WHERE parent IS NULL AND replaced IS NULL AND uri IN ({_marks(by_uri)})",
            list(by_uri),
        )
        changed, unchanged = [], []
        for uri, id_, version in known.fetchall():
            if version == by_uri[uri].key.version:
                del by_uri[uri]
                unchanged.append(id_)
            else:
                changed.append(id_)
        if not by_uri and not digest:
            return
        latest = time.time()
        rows = [
            (
                source,
                uri,
                entry.key.size,
                entry.key.version,
                0 if settle is None else min(entry.changed_at, latest) + settle,
            )
            for uri, entry in by_uri.items()
        ]
        insert = """
            INSERT INTO places (source, uri, size, version, due, batch) VALUES (?, ?, ?, ?, ?, ?)"""
        findings = [entry.finding for entry in by_uri.values()]
        with transaction(self._database):
            for id_ in changed:
                self._supersede(id_)
            batch = self._add_batch(digest, unchanged) if digest else None
            self._insert(insert, [(*row, batch) for row in rows], findings, criteria)

    def add_members(
        self, container: File, members: Sequence[Member], criteria: RunCriteria
    ) -> None:
        """Listing a container twice adds nothing."""
        with transaction(self._database):
            self._add_members(container, members, criteria)

    def _add_members(
        self, container: File, members: Sequence[Member], criteria: RunCriteria
    ) -> None:
        rows = [
            (
                name_to_bytes(f"{container.uri}!/{member.name}"),
                to_json(container.key.inside(member.step)),
                min(member.step.size, _LARGEST),
                member.deleted or container.deleted,
                container.id,
            )
            for member in members
        ]
        insert = """
            INSERT OR IGNORE INTO places (source, parent, uri, steps, size, version, deleted, due)
            SELECT source, id, ?, ?, ?, '', ?, 0 FROM files WHERE id = ?"""
        self._insert(insert, rows, [member.finding for member in members], criteria)

    def take_due(self, limit: int) -> list[File]:
        """Mark up to `limit` waiting files as sent, and return them.

        A few of the latest go first, so that a watch's new file does not wait out a backlog.
        """
        latest = self._take("due > 0 AND due <= ? ORDER BY due DESC", limit // _LATEST_ONE_IN)
        return latest + self._take("due <= ? ORDER BY due", limit - len(latest))

    def put_back(self, files: Sequence[File], due: float, cause: str | None = None) -> None:
        """`cause` shows in `results --all` for as long as a file is pending."""
        if not files:
            return
        reason = (Code.DELAYED.value, to_json({"cause": cause})) if cause else (None, None)
        with transaction(self._database):
            self._database.executemany(
                """UPDATE places SET due = ?, attempts = ?, container = NULL,
                    reason = iif(verdict = 'pending', ?, reason),
                    details = iif(verdict = 'pending', ?, details)
                WHERE id = ? AND replaced IS NULL""",
                [(due, file.attempts, *reason, file.id) for file in files],
            )

    def exclude(self, files: Sequence[File]) -> None:
        """One that has a verdict from an earlier scan keeps it, and is only not tested again."""
        with transaction(self._database):
            self._database.executemany(
                f"""UPDATE places SET due = NULL, container = NULL,
                verdict = iif(verdict = 'pending', '{EXCLUDED}', verdict) WHERE id = ?""",
                [(each.id,) for each in files],
            )

    def has_waiting(self) -> bool:
        return bool(self._select("due < ? LIMIT 1", (NEVER,)))

    def next_container(self) -> File | None:
        found = self._select("container IS NOT NULL LIMIT 1", ())
        return found[0] if found else None

    def needing_examiner(self) -> list[File]:
        return self._select(f"{FOUND} ORDER BY uri", ())

    def file(self, id_: int) -> File | None:
        return next(iter(self._select("id = ?", [id_])), None)

    def uri_of(self, id_: int) -> str | None:
        """Also of a file that has been replaced or left out."""
        row = self._database.execute("SELECT uri FROM places WHERE id = ?", (id_,)).fetchone()
        return name_from_bytes(row[0]) if row else None

    def members_named(self, uri: str) -> list[File]:
        return self._select("parent IS NOT NULL AND uri = ?", [name_to_bytes(uri)])

    def of_format(self, name: str) -> list[File]:
        return self._select("json_extract(facts, '$.format') = ? ORDER BY uri", (name,))

    def record(self, found: Sequence[tuple[File, Finding]], criteria: RunCriteria) -> None:
        with transaction(self._database):
            record_verdicts(self._database, found, criteria)
            for file, finding in found:
                if finding.inner:
                    members = [Member(name, step) for name, step in finding.inner.items()]
                    self._add_members(file, members, criteria)

    def unlisted(self, source: int) -> set[str]:
        """The folders and files of a source that its listing could not get into."""
        return {file.uri for file in self._select(f"source = ? AND {UNLISTED}", (source,))}

    def withdraw_unlisted(self, uri: str) -> None:
        with transaction(self._database):
            for file in self._select(
                "uri = ? AND parent IS NULL AND version = ''", [name_to_bytes(uri)]
            ):
                self._supersede(file.id)

    def forget_version(self, uri: str) -> None:
        """Have the next crawl that sees this file take it for a changed one."""
        self._database.execute(
            "UPDATE places SET version = '' WHERE parent IS NULL AND replaced IS NULL AND uri = ?",
            (name_to_bytes(uri),),
        )

    def _take(self, condition: str, limit: int) -> list[File]:
        files = self._select(f"{condition} LIMIT ?", (time.time(), limit))
        if files:
            ids = [file.id for file in files]
            self._database.execute(
                f"UPDATE places SET due = ? WHERE id IN ({_marks(ids)})", [NEVER, *ids]
            )
        return files

    def _add_batch(self, digest: bytes, files: list[int]) -> int | None:
        """A file is in one batch at most: a trigger withdraws the one that it leaves."""
        batch = self._database.execute("REPLACE INTO batches VALUES (NULL, ?)", (digest,)).lastrowid
        self._database.execute(
            f"UPDATE places SET batch = ? WHERE id IN ({_marks(files)})", [batch, *files]
        )
        return batch

    def _insert(
        self,
        statement: str,
        rows: Sequence[Sequence[object]],
        findings: Sequence[Finding | None],
        criteria: RunCriteria,
    ) -> None:
        pairs = list(zip(rows, findings, strict=True))
        self._database.executemany(statement, [row for row, finding in pairs if not finding])
        for row, finding in pairs:
            if finding and (cursor := self._database.execute(statement, row)).rowcount:
                new = [cursor.lastrowid]
                self._database.execute("UPDATE places SET by_listing = 1 WHERE id = ?", new)
                found = [(self._select("id = ?", new)[0], finding)]
                record_verdicts(self._database, found, criteria)

    def _supersede(self, id_: int) -> None:
        """Move a changed file's result, and its members' results, to the history."""
        family = """id IN (WITH RECURSIVE family (id) AS (
            VALUES (?) UNION SELECT places.id FROM places JOIN family ON parent = family.id
            WHERE replaced IS NULL
        ) SELECT id FROM family)"""
        supersede(self._database, family, [id_])

    def _select(self, condition: str, values: Sequence[object]) -> list[File]:
        return select_files(self._database, condition, values)


def _marks(values: Iterable[object]) -> str:
    return ",".join("?" for _ in values)
