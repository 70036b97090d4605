"""A place's row in the ledger, read into Python."""

import json
import sqlite3
from collections.abc import Sequence

from msgspec import Struct

from infra.case.contents import Contents
from infra.evidence.findings import Finding
from infra.evidence.keys import Key
from infra.serial import from_json, name_from_bytes
from prnu_core.examination.findings import Score
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import Verdict

_COLUMNS = """id, source, uri, steps, size, version, verdict, facts, content, compared_to,
    comparison, deleted, attempts, tested_to, searched_to, settings, method_version, run"""


class File(Struct):
    id: int
    source: int
    uri: str
    key: Key
    verdict: Verdict
    finding: Finding | None
    score: Score | None
    """The one that decided the verdict."""
    content: int | None
    compared_to: int
    deleted: bool
    attempts: int
    tested_to: int
    searched_to: int
    settings: str | None
    method_version: int | None
    run: int | None


def select_files(
    database: sqlite3.Connection, condition: str, values: Sequence[object]
) -> list[File]:
    """Among those that have not been replaced."""
    files, contents = [], Contents(database)
    for row in database.execute(f"SELECT {_COLUMNS} FROM files WHERE {condition}", values):
        id_, source, raw_uri, steps, size, version, verdict = row[:7]
        uri = name_from_bytes(raw_uri)
        key = from_json(steps, Key) if steps else Key(uri, size, version)
        found = contents.completed(*row[7:11])
        files.append(File(id_, source, uri, key, Verdict(verdict), *found, *row[8:10], *row[11:]))
    return files


def stored_reason(code: str | None, details: str | None) -> Reason:
    if code is None:
        return Reason(Code.WAITING)
    return Reason(Code(code), json.loads(details) if details else {})
