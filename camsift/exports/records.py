"""A result as named fields, and those as JSON lines."""

import json
from collections.abc import Iterable
from typing import Any, TextIO

import msgspec

from infra.case.result import Result
from infra.case.selection import COUNTERSIGNED, UNDECIDED
from infra.evidence.findings import Hashes

FIELDS = (
    "uri",
    "verdict",
    "camera",
    "pce",
    "stage",
    "fraction_examined",
    "transform",
    "reason",
    "flags",
    "sha256",
    "sha1",
    "md5",
    "size",
    "superseded",
    "pattern_pce",
    "warning",
    "drift_pce",
    "distortion",
    "frame_times",
    "group",
    "id",
    "reason_code",
    "method_version",
    "screened_as",
    "decision",
    "hash_sets",
)


def as_record(result: Result) -> dict[str, Any]:
    finding, hashes = result.finding, hashes_of(result)
    return {
        "uri": result.uri,
        "verdict": result.verdict.value,
        "camera": result.camera,
        "pce": result.pce,
        "stage": result.stage,
        "fraction_examined": finding.fraction_examined if finding else None,
        "transform": msgspec.to_builtins(result.transform),
        "reason": str(result.reason),
        "flags": list(result.flags),
        "sha256": hashes.sha256 if hashes else None,
        "sha1": hashes.sha1 if hashes else None,
        "md5": hashes.md5 if hashes else None,
        "size": result.size,
        "superseded": result.superseded,
        "pattern_pce": result.score.pattern_pce if result.score else None,
        "warning": result.warning,
        "drift_pce": result.score.drift_pce if result.score else None,
        "distortion": result.distortion,
        "frame_times": result.frame_times,
        "group": result.group,
        "id": result.id,
        "reason_code": result.reason.code.value,
        "method_version": result.method_version,
        "screened_as": result.screened_as,
        "decision": result.decision.state.value if result.decision else None,
        "hash_sets": list(result.hash_sets),
    }


def as_flat_record(result: Result) -> dict[str, Any]:
    transform = result.transform and str(result.transform)
    times = " ".join(f"{each:g}" for each in result.frame_times or ())
    flags = " ".join(result.flags)
    classes = "; ".join(f"{camera}: {kind}" for camera, kind in result.screened_as.items())
    texts = {"transform": transform, "flags": flags, "frame_times": times, "screened_as": classes}
    return as_record(result) | texts | {"hash_sets": "; ".join(result.hash_sets)}


def marks(result: Result) -> list[str]:
    """What must go with a file into a list that has no field for it."""
    decision = result.decision
    return [
        f"verdict: {result.verdict}",
        *([f"camera: {result.camera}"] if result.camera else []),
        f"decision: {decision.state if decision else UNDECIDED}",
        *([COUNTERSIGNED] if decision and decision.is_countersigned else []),
        *(["superseded"] if result.superseded else []),
        *(["failed verify"] if result.failed_verification else []),
        *(["not corroborated"] if result.missing_guard else []),
    ]


def hashes_of(result: Result) -> Hashes | None:
    return result.finding.hashes if result.finding else None


def write_jsonl(results: Iterable[Result], output: TextIO) -> None:
    for result in results:
        output.write(json.dumps(as_record(result)) + "\n")
