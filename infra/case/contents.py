"""What files hold, wherever they lie, and the comparisons that were made of it."""

import json
import sqlite3
from collections.abc import Sequence
from typing import Any

import msgspec
from msgspec import Struct

from infra.evidence.findings import Finding, Hashes
from infra.serial import from_json, to_json
from prnu_core.examination.findings import METHOD_VERSION, Score, Stage, standing

_IN_COLUMNS = ("camera_id", "method_version", "pce", "drift_pce", "pattern_pce")
_SCORE = "camera, method_version, pce, drift_pce, pattern_pce, evidence"


class Tested(Struct, frozen=True):
    """What the full test of some content found, and would find again for any copy of it."""

    hashes: Hashes
    flags: tuple[str, ...]
    exif: dict[str, str]
    scores: tuple[Score, ...]

    def describing(self, screened: Finding) -> Finding:
        """What the full test would add to a copy's screen, other than the scores."""
        known = {"hashes": self.hashes, "flags": self.flags, "exif": self.exif}
        return msgspec.structs.replace(screened, stage=Stage.FULL_TEST, compared=True, **known)


class Contents:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def identify(self, size: int, hashes: Hashes | None, earlier: int | None) -> int:
        """The id of this content. `earlier` is what its place was known to hold before."""
        execute = self._database.execute
        if hashes is None:
            return (
                earlier or execute("INSERT INTO contents (size) VALUES (?)", [size]).lastrowid or 0
            )
        query = "SELECT id FROM contents WHERE sha256 = ?"
        if known := execute(query, [hashes.sha256]).fetchone():
            return int(known[0])
        values = (hashes.sha256, hashes.sha1, hashes.md5)
        update = "UPDATE contents SET sha256 = ?, sha1 = ?, md5 = ? WHERE id = ? AND sha256 IS NULL"
        if earlier and execute(update, (*values, earlier)).rowcount:
            return earlier
        insert = "INSERT INTO contents VALUES (NULL, ?, ?, ?, ?, NULL)"
        return execute(insert, (size, *values)).lastrowid or 0

    def add_comparisons(self, content: int, found: Finding, threshold: float, run: int) -> None:
        self._database.execute(
            "UPDATE contents SET description = ? WHERE id = ?",
            (to_json([found.flags, found.exif]), content),
        )
        self._database.executemany(
            f"INSERT INTO comparisons (content, threshold, run, {_SCORE})"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            [(content, threshold, run, *_as_row(each)) for each in found.scores],
        )

    def hashes(self, content: int) -> Hashes | None:
        query = "SELECT sha256, sha1, md5 FROM contents WHERE id = ?"
        row = self._database.execute(query, (content,)).fetchone()
        return Hashes(*row) if row[0] else None

    def comparisons(self, content: int, up_to: int | None = None) -> dict[int, Score]:
        """By their ids, from the oldest on."""
        rows = self._database.execute(
            f"SELECT id, {_SCORE} FROM comparisons WHERE content = ? AND id <= coalesce(?, id)"
            " ORDER BY id",
            (content, up_to),
        )
        return {id_: _as_score(row) for id_, *row in rows}

    def completed(
        self, facts: str | None, content: int | None, compared_to: int, comparison: int | None
    ) -> tuple[Finding | None, Score | None]:
        """From a verdict's columns: its finding with hashes and scores, and the deciding score."""
        finding = from_json(facts, Finding) if facts else None
        if finding is None or content is None:
            return finding, None
        made = self.comparisons(content, compared_to) if compared_to else {}
        known = {"hashes": self.hashes(content), "scores": standing(list(made.values()))}
        return msgspec.structs.replace(finding, **known), made.get(comparison or 0)

    def has_tested(self, size: int) -> bool:
        """Whether a file of this size could be a copy of one that has had the full test."""
        query = "SELECT 1 FROM contents WHERE size = ? AND description IS NOT NULL LIMIT 1"
        return bool(self._database.execute(query, (size,)).fetchall())

    def tested(self, sha256: str, threshold: float) -> Tested | None:
        """With each camera's comparisons since the last by another method or threshold."""
        row = self._database.execute(
            "SELECT id, sha1, md5, description FROM contents"
            " WHERE sha256 = ? AND description IS NOT NULL",
            (sha256,),
        ).fetchone()
        if row is None:
            return None
        content, sha1, md5, description = row
        rows = self._database.execute(
            f"""SELECT {_SCORE} FROM comparisons AS own WHERE content = ?1 AND NOT EXISTS (
                SELECT 1 FROM comparisons WHERE content = ?1 AND camera = own.camera
                AND id >= own.id AND (method_version, threshold) IS NOT (?2, ?3))""",
            (content, METHOD_VERSION, threshold),
        )
        flags, exif = from_json(description, tuple[tuple[str, ...], dict[str, str]])
        return Tested(Hashes(sha256, sha1, md5), flags, exif, tuple(map(_as_score, rows)))


def _as_row(score: Score) -> list[Any]:
    fields = msgspec.to_builtins(score)
    evidence = {name: value for name, value in fields.items() if name not in _IN_COLUMNS}
    return [*(getattr(score, name) for name in _IN_COLUMNS), to_json(evidence)]


def _as_score(row: Sequence[Any]) -> Score:
    *values, evidence = row
    fields = json.loads(evidence) | dict(zip(_IN_COLUMNS, values, strict=True))
    return msgspec.convert(fields, Score)
