"""Judge what was found of a file, and put the verdict on record."""

import sqlite3
from collections.abc import Sequence

from msgspec.structs import replace

from infra.case.contents import Contents
from infra.case.criteria import RunCriteria
from infra.case.database import now
from infra.case.rows import File
from infra.case.schema import VERDICT_COLUMNS
from infra.evidence.findings import Finding, Kind
from infra.serial import to_json
from prnu_core.decoding.signatures import UNKNOWN_FORMAT
from prnu_core.examination.findings import METHOD_VERSION, Score, Stage, standing
from prnu_core.examination.judge import Judge
from prnu_core.examination.reasons import Code, Reason
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Judgement, Verdict

_KEEP_IN_HISTORY = f"""INSERT INTO history (place, superseded, {VERDICT_COLUMNS})
    SELECT id, ?, {VERDICT_COLUMNS} FROM files WHERE verdict != 'pending' AND"""
REPLACE = """UPDATE places SET replaced = ?, verdict = NULL, reason = NULL, due = NULL,
    container = NULL, settings = NULL, method_version = NULL, skipped = 0
    WHERE replaced IS NULL AND"""
_STORE = f"""
    UPDATE places SET due = NULL, attempts = 0, container = ?, tested_to = ?, searched_to = ?,
        settings = ?, searchable = ?, hashed = ?, skipped = ?,
        ({VERDICT_COLUMNS}) = (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
    WHERE id = ? AND replaced IS NULL"""
_BY_KIND = {
    Kind.SKIPPED: (Verdict.NOT_COMPARABLE, Code.SKIPPED),
    Kind.HASHED: (Verdict.NOT_COMPARABLE, Code.KNOWN_FILE),
    Kind.OTHER: (Verdict.NOT_AN_IMAGE, Code.OTHER_CONTENT),
    Kind.UNREADABLE: (Verdict.UNREADABLE, Code.CANNOT_READ),
}
_UNKNOWN = Judgement(Verdict.NOT_AN_IMAGE, Reason(Code.UNKNOWN_FORMAT))


def judge_file(finding: Finding, judge: Judge) -> Judgement:
    """A picture's verdict comes from the science, and any other file's from its kind."""
    sha256 = finding.hashes.sha256 if finding.hashes else None
    if finding.kind is Kind.IMAGE:
        return judge(finding, sha256)
    if finding.scores and (earlier := judge(finding, sha256)).verdict in NEEDS_EXAMINER:
        reason = earlier.reason.with_details(not_retested=finding.reason)
        return replace(earlier, reason=reason, flags=(*earlier.flags, "not-retested"))
    if finding.kind is Kind.CONTAINER:
        return Judgement(Verdict.PENDING, Reason(Code.BEING_LISTED, {"format": finding.format}))
    if finding.kind is Kind.OTHER and finding.reason == UNKNOWN_FORMAT:
        if not finding.format:
            return _UNKNOWN
        return replace(_UNKNOWN, reason=_UNKNOWN.reason.with_details(container=finding.format))
    verdict, code = _BY_KIND[finding.kind]
    flags = () if finding.kind is Kind.SKIPPED else finding.flags
    return Judgement(verdict, Reason(code, {"cause": finding.reason}), flags)


def record_verdicts(
    database: sqlite3.Connection, found: Sequence[tuple[File, Finding]], criteria: RunCriteria
) -> None:
    """Each finding holds only the scores that are new. It needs an open transaction."""
    rows, contents = [], Contents(database)
    for file, news in found:
        finding, content = news.after(file.finding), file.content
        comparisons: dict[int, Score] = {}
        if news.hashes or news.scores:
            content = contents.identify(file.key.content_size, news.hashes, content)
        if content:
            if news.scores:
                contents.add_comparisons(content, news, criteria.judge.threshold, criteria.run)
            if finding.stage is Stage.FULL_TEST:  # only then are the facts for the judge all there
                comparisons = contents.comparisons(content)
            scores = standing(list(comparisons.values()))
            finding = replace(finding, hashes=contents.hashes(content), scores=scores)
        judgement = judge_file(finding, criteria.judge)
        if _is_overturned(file, judgement):
            database.execute(f"{_KEEP_IN_HISTORY} id = ?", (now(), file.id))
        deciding = next((id_ for id_, each in comparisons.items() if each is judgement.score), None)
        rows.append(
            (
                *_state_columns(file, finding, criteria),
                *_verdict_columns(file, finding, judgement),
                content,
                deciding,
                max(comparisons, default=0),
                _method_version(file, finding, judgement, criteria),
                criteria.run,
                file.id,
            )
        )
    database.executemany(_STORE, rows)


def supersede(database: sqlite3.Connection, condition: str, values: Sequence[object]) -> None:
    """Move these places' results to the history. It needs an open transaction."""
    for statement in (_KEEP_IN_HISTORY, REPLACE):
        database.execute(f"{statement} {condition}", (now(), *values))


def _is_overturned(file: File, judgement: Judgement) -> bool:
    """Whether the history must keep the verdict that it has now."""
    if file.verdict not in NEEDS_EXAMINER:
        return file.verdict not in (Verdict.PENDING, judgement.verdict)
    was, is_now = (each and (each.camera_id, each.pce) for each in (file.score, judgement.score))
    return (file.verdict, was) != (judgement.verdict, is_now)


def _state_columns(file: File, finding: Finding, criteria: RunCriteria) -> tuple[object, ...]:
    settings, tested_to, searched_to = None, file.tested_to, file.searched_to
    if finding.kind is Kind.IMAGE:
        tested_to = criteria.newest_camera
        is_anew = criteria.tests_anew(file)
        is_covered = file.settings == criteria.covering_settings and file.tested_to == tested_to
        settings = file.settings if is_covered and not is_anew else criteria.settings
        searched_to = tested_to if criteria.searches(file) else 0 if is_anew else searched_to
    container = finding.format if finding.kind is Kind.CONTAINER else None
    is_hashed = bool(finding.hashes) or criteria.hash_all
    is_skipped = finding.kind is Kind.SKIPPED
    return container, tested_to, searched_to, settings, finding.searchable, is_hashed, is_skipped


def _verdict_columns(file: File, finding: Finding, judgement: Judgement) -> tuple[object, ...]:
    reason, has_facts = judgement.reason, finding.format or finding.hashes
    return (
        judgement.verdict.value,
        reason.code.value,
        to_json(reason.details) if reason.details else None,
        " ".join((*judgement.flags, "deleted") if file.deleted else judgement.flags),
        None if finding.kind is Kind.CONTAINER else finding.stage.value,
        to_json(replace(finding, scores=(), hashes=None, inner={})) if has_facts else None,
    )


def _method_version(
    file: File, finding: Finding, judgement: Judgement, criteria: RunCriteria
) -> int | None:
    """A result is today's only if today's method has tested it against every camera."""
    if finding.kind is not Kind.IMAGE:
        return file.method_version if judgement.verdict in NEEDS_EXAMINER else None
    return file.method_version if criteria.cameras_done(file) else METHOD_VERSION
