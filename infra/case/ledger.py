"""The files of a case and their states, as a scan changes them. `schema` names the states."""

import math
import sqlite3
import time
from collections import Counter
from collections.abc import Iterable, Sequence

from infra.case.choice import DeepChoice
from infra.case.database import now, transaction
from infra.case.rows import STORE_RESULT, File, RunCriteria, result_row, select_files
from infra.case.schema import FOUND, OUTDATED, RESULT_COLUMNS, SEARCHABLE, SKIPPED, UNLISTED
from infra.case.verdicts import judge_file
from infra.evidence.containers.base import Member
from infra.evidence.findings import Finding
from infra.evidence.stores.base import Entry
from infra.serial import name_from_bytes, name_to_bytes, storable, to_json
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Judgement
from prnu_core.numerics.shapes import Shape

NEVER = math.inf
"""As a `due` time: not in this run."""

_LARGEST = 2**63 - 1  # a container may claim a size that SQLite cannot hold
_LATEST_ONE_IN = 8
_SIDES = "json_extract(finding, '$.frame[0]'), json_extract(finding, '$.frame[1]')"
_REOPEN = f"""
    UPDATE files SET due = 0, attempts = 0, reason = iif({FOUND}, reason, NULL),
        stage = iif({FOUND}, stage, NULL), verdict = iif({FOUND}, verdict, 'pending')
    WHERE due IS NULL AND container IS NULL AND NOT by_listing AND
"""


class Ledger:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add_source(self, uri: str) -> int:
        name = (name_to_bytes(uri),)
        self._database.execute("INSERT OR IGNORE INTO sources (uri) VALUES (?)", name)
        return int(
            self._database.execute("SELECT id FROM sources WHERE uri = ?", name).fetchone()[0]
        )

    def sources(self) -> dict[int, str]:
        rows = self._database.execute("SELECT id, uri FROM sources ORDER BY id")
        return {id_: name_from_bytes(uri) for id_, uri in rows}

    def reopen(self, criteria: RunCriteria, *, retry_unreadable: bool = False) -> None:
        """Set waiting whatever is unfinished or short of the criteria. Nothing may be in flight."""
        # One statement for each, as no index serves them joined.
        shortfalls = {
            "method IS NOT NULL AND (tested_to < :newest OR method NOT IN (:own, :cover))": True,
            "NOT hashed": criteria.hash_all,
            "verdict = 'unreadable'": retry_unreadable,
        }
        values = {
            "newest": criteria.newest_camera,
            "own": criteria.method,
            "cover": criteria.covering_method,
        }
        with transaction(self._database):
            self._database.execute("UPDATE files SET due = 0 WHERE due = ?", (NEVER,))
            for condition in filter(shortfalls.get, shortfalls):
                self._database.execute(
                    f"{_REOPEN} id IN (SELECT id FROM files WHERE {condition})", values
                )

    def reopen_for_search(
        self, newest_camera: int, choice: DeepChoice
    ) -> Counter[tuple[Shape, int]]:
        """Returns how many now wait, by size and by the last camera that was searched for."""
        waiting: Counter[tuple[Shape, int]] = Counter()

        def takes(uri: bytes, rows: int, columns: int, searched_to: int) -> bool:
            is_taken = choice.takes(name_from_bytes(uri), (rows, columns))
            waiting[(rows, columns), searched_to] += is_taken
            return is_taken

        self._database.create_function("takes", 4, takes)
        self._database.execute(
            f"""{_REOPEN} id IN (SELECT id FROM files WHERE {SEARCHABLE} AND searched_to < ?
                AND iif(method IS NOT NULL AND due IS NULL,
                    takes(uri, {_SIDES}, searched_to), 0))""",
            (newest_camera,),
        )
        return +waiting

    def reopen_sizes(self, sizes: set[Shape]) -> None:
        """The pictures with no match that have one of these sizes, in any turn."""
        turned = sizes | {size[::-1] for size in sizes}
        self._database.create_function("has_size", 2, lambda *sides: sides in turned)
        self._database.execute(
            f"{_REOPEN} method IS NOT NULL AND verdict != 'match' AND has_size({_SIDES})"
        )

    def sources_with_outdated(self) -> dict[int, str]:
        rows = self._database.execute(f"SELECT DISTINCT source FROM files WHERE {OUTDATED}")
        sources = self.sources()
        return {id_: sources[id_] for (id_,) in rows}

    def reopen_outdated(self, source: int) -> None:
        self._database.execute(f"{_REOPEN} source = ? AND {OUTDATED}", (source,))

    def reopen_unread(self, source: int, *, carve: bool) -> None:
        """The files that gave no picture to a run that knew fewer formats, or did not carve.

        A run with no `carve` among its settings is one of those that knew fewer.
        """
        runs = "SELECT id FROM runs WHERE coalesce(json_extract(settings, '$.carve'), -1) < ?"
        if self._database.execute(runs, (carve,)).fetchall():  # spares a pass over every file
            self._database.execute(
                f"{_REOPEN} source = ? AND verdict IN ('not-an-image', 'unreadable')"
                f" AND run IN ({runs})",
                (source, carve),
            )

    def reopen_skipped(self, source: int) -> None:
        self._database.execute(
            f"{_REOPEN} id IN (SELECT id FROM files WHERE {SKIPPED} AND source = ?)", (source,)
        )

    def forget_unlisted_members(self, container: File) -> None:
        """Before it is listed again: what the last listing could not load, this one may."""
        self._database.execute("DELETE FROM files WHERE parent = ? AND by_listing", (container.id,))

    def stop_deferring(self) -> None:
        """What a watch left to settle, a plain scan takes as it is."""
        self._database.execute("UPDATE files SET due = 0 WHERE due > ?", (time.time(),))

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
            "SELECT uri, id, version FROM files"
            f" WHERE parent IS NULL AND uri IN ({_marks(by_uri)})",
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
            INSERT INTO files (source, uri, size, version, due, batch) VALUES (?, ?, ?, ?, ?, ?)"""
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
            INSERT OR IGNORE INTO files (source, parent, uri, steps, size, version, deleted, due)
            SELECT source, id, ?, ?, ?, '', ?, 0 FROM files WHERE id = ?"""
        with transaction(self._database):
            self._insert(insert, rows, [member.finding for member in members], criteria)

    def take_due(self, limit: int) -> list[File]:
        """Mark up to `limit` waiting files as sent, and return them.

        A few of the latest go first, so that a watch's new file does not wait out a backlog.
        """
        latest = self._take("due > 0 AND due <= ? ORDER BY due DESC", limit // _LATEST_ONE_IN)
        return latest + self._take("due <= ? ORDER BY due", limit - len(latest))

    def put_back(self, files: Sequence[File], due: float, reason: str | None = None) -> None:
        """`reason` shows in `results --all` for as long as a file is pending."""
        if not files:
            return
        with transaction(self._database):
            self._database.executemany(
                "UPDATE files SET due = ?, attempts = ?, container = NULL,"
                " reason = iif(verdict = 'pending', ?, reason) WHERE id = ?",
                [(due, file.attempts, reason and storable(reason), file.id) for file in files],
            )

    def has_waiting(self) -> bool:
        return bool(self._select("due < ? LIMIT 1", (NEVER,)))

    def next_container(self) -> File | None:
        found = self._select("container IS NOT NULL LIMIT 1", ())
        return found[0] if found else None

    def needing_examiner(self) -> list[File]:
        return self._select(f"{FOUND} ORDER BY uri", ())

    def members_named(self, uri: str) -> list[File]:
        return self._select("parent IS NOT NULL AND uri = ?", [name_to_bytes(uri)])

    def of_format(self, name: str) -> list[File]:
        return self._select("json_extract(finding, '$.format') = ? ORDER BY uri", (name,))

    def record(self, found: Sequence[tuple[File, Finding]], criteria: RunCriteria) -> None:
        with transaction(self._database):
            self._record(found, criteria)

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
            "UPDATE files SET version = '' WHERE parent IS NULL AND uri = ?", (name_to_bytes(uri),)
        )

    def _take(self, condition: str, limit: int) -> list[File]:
        files = self._select(f"{condition} LIMIT ?", (time.time(), limit))
        if files:
            ids = [file.id for file in files]
            self._database.execute(
                f"UPDATE files SET due = ? WHERE id IN ({_marks(ids)})", [NEVER, *ids]
            )
        return files

    def _add_batch(self, digest: bytes, files: list[int]) -> int | None:
        """A file is in one batch at most: a trigger withdraws the one that it leaves."""
        batch = self._database.execute("REPLACE INTO batches VALUES (NULL, ?)", (digest,)).lastrowid
        self._database.execute(
            f"UPDATE files SET batch = ? WHERE id IN ({_marks(files)})", [batch, *files]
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
                self._database.execute("UPDATE files SET by_listing = 1 WHERE id = ?", new)
                self._record([(self._select("id = ?", new)[0], finding)], criteria)

    def _record(self, found: Sequence[tuple[File, Finding]], criteria: RunCriteria) -> None:
        rows = []
        for file, news in found:
            finding = news.after(file.finding)
            judgement = judge_file(finding, criteria.judge)
            if file.verdict in NEEDS_EXAMINER:
                self._keep_if_overturned(file, judgement)
            rows.append(result_row(file, finding, judgement, criteria))
        self._database.executemany(STORE_RESULT, rows)

    def _keep_if_overturned(self, file: File, judgement: Judgement) -> None:
        self._database.execute(
            f"INSERT INTO history (superseded, {RESULT_COLUMNS}) SELECT ?, {RESULT_COLUMNS}"
            " FROM files WHERE id = ? AND (verdict, camera, pce) IS NOT (?, ?, ?)",
            (
                now(),
                file.id,
                judgement.verdict,
                judgement.camera,
                judgement.score and judgement.score.pce,
            ),
        )

    def _supersede(self, id_: int) -> None:
        """Move a changed file's result, and its members' results, to the history."""
        family = """id IN (WITH RECURSIVE family (id) AS (
            VALUES (?) UNION SELECT files.id FROM files JOIN family ON files.parent = family.id
        ) SELECT id FROM family)"""
        self._database.execute(
            f"INSERT INTO history (superseded, {RESULT_COLUMNS}) SELECT ?, {RESULT_COLUMNS}"
            f" FROM files WHERE verdict != 'pending' AND {family}",
            (now(), id_),
        )
        self._database.execute(f"DELETE FROM files WHERE {family}", (id_,))

    def _select(self, condition: str, values: Sequence[object]) -> list[File]:
        return select_files(self._database, condition, values)


def _marks(values: Iterable[object]) -> str:
    return ",".join("?" for _ in values)
