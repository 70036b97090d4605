"""A file's row in the ledger, read into Python and written back with its result."""

import sqlite3
from collections.abc import Sequence

from msgspec import Struct

from infra.case.choice import DeepChoice
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key
from infra.serial import from_json, name_from_bytes, storable, to_json
from prnu_core.examination.judge import Judge
from prnu_core.examination.verdicts import Judgement, Verdict

_FILE_COLUMNS = """id, source, uri, steps, size, version, deleted, attempts,
    tested_to, searched_to, method, verdict, run, finding, pce"""

STORE_RESULT = """
    UPDATE files SET due = NULL, attempts = 0, container = ?, tested_to = ?, searched_to = ?,
        method = ?, searchable = ?, hashed = ?, verdict = ?, stage = ?, camera = ?, pce = ?,
        transform = ?, reason = ?, flags = ?, finding = ?, run = ?
    WHERE id = ?"""


class File(Struct):
    id: int
    source: int
    uri: str
    key: Key
    deleted: bool
    attempts: int
    tested_to: int
    searched_to: int
    method: str | None
    verdict: Verdict
    run: int | None
    finding: Finding | None
    pce: float | None


class RunCriteria(Struct, frozen=True):
    """What a run holds every file to. A file that has met it is not tested again."""

    run: int
    judge: Judge
    newest_camera: int
    method: str
    covering_method: str
    """One that makes `method` needless: the same threshold with no screen."""
    hash_all: bool
    deep: DeepChoice | None = None
    """Set once the deep search has begun."""

    def searches(self, file: File) -> bool:
        frame = file.finding.frame if file.finding else None
        return bool(self.deep and frame and self.deep.takes(file.uri, frame))


def select_files(
    database: sqlite3.Connection, condition: str, values: Sequence[object]
) -> list[File]:
    files = []
    for row in database.execute(f"SELECT {_FILE_COLUMNS} FROM files WHERE {condition}", values):
        id_, source, raw_uri, steps, size, version, deleted, attempts, *tested = row
        tested_to, searched_to, method, verdict, run, finding, pce = tested
        uri = name_from_bytes(raw_uri)
        key = from_json(steps, Key) if steps else Key(uri, size, version)
        earlier = finding and from_json(finding, Finding)
        files.append(
            File(
                id_,
                source,
                uri,
                key,
                deleted,
                attempts,
                tested_to,
                searched_to,
                method,
                Verdict(verdict),
                run,
                earlier,
                pce,
            )
        )
    return files


def result_row(
    file: File, finding: Finding, judgement: Judgement, criteria: RunCriteria
) -> tuple[object, ...]:
    """The values for STORE_RESULT."""
    is_image = finding.kind is Kind.IMAGE
    is_container = finding.kind is Kind.CONTAINER
    is_covered = (
        file.method == criteria.covering_method and file.tested_to == criteria.newest_camera
    )
    score = judgement.score
    flags = (*judgement.flags, "deleted") if file.deleted else judgement.flags
    return (
        finding.format if is_container else None,
        criteria.newest_camera if is_image else file.tested_to,
        criteria.newest_camera if is_image and criteria.searches(file) else file.searched_to,
        (file.method if is_covered else criteria.method) if is_image else None,
        finding.searchable,
        bool(finding.hashes) or criteria.hash_all,
        judgement.verdict.value,
        None if is_container else finding.stage.value,
        judgement.camera,
        score and score.pce,
        score and to_json(score.transform),
        storable(judgement.reason),
        " ".join(flags),
        to_json(finding) if finding.format or finding.hashes else None,
        criteria.run,
        file.id,
    )
