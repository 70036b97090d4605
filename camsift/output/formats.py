"""Result rows as a table, CSV, JSON lines, DFXML or a hash list. All of them stream."""

import csv
import itertools
import json
from collections.abc import Callable, Iterable
from html import escape
from typing import Any, TextIO

import msgspec

from camsift.output.text import printable
from infra.case.results import Result
from infra.versions import VERSION
from prnu_core.examination.verdicts import Verdict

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
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")
_ROWS_TO_MEASURE = 1000


def as_record(result: Result) -> dict[str, Any]:
    finding = result.finding
    hashes = finding.hashes if finding else None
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


def write_table(results: Iterable[Result], output: TextIO) -> None:
    rows = iter(results)
    first = list(itertools.islice(rows, _ROWS_TO_MEASURE))
    if not first:
        print("No files to list.", file=output)
        return
    verdict_width = max(len(result.verdict) for result in first)
    camera_width = max(len(result.camera or "") for result in first)

    def line(verdict: str, camera: str, pce: str, rest: str) -> None:
        text = (
            f"{verdict:{max(verdict_width, 7)}}  {camera:{max(camera_width, 6)}}  {pce:>9}  {rest}"
        )
        print(printable(text), file=output)

    line("verdict", "camera", "pce", "file")
    for result in itertools.chain(first, rows):
        pce = "" if result.pce is None else f"{result.pce:.1f}"
        line(result.verdict, result.camera or "", pce, result.uri + _remarks(result))


def _remarks(result: Result) -> str:
    transform = str(result.transform or "none")
    is_plain_match = result.verdict is Verdict.MATCH and not result.rests_on_drift
    remarks = [
        f"until {result.superseded}" if result.superseded else "",
        f"group {result.group}" if result.group else "",
        f"decision: {result.decision.state}" if result.decision else "",
        f"known in {', '.join(result.hash_sets)}" if result.hash_sets else "",
        "FAILED `verify`" if result.failed_verification else "",
        "not corroborated" if result.missing_guard else "",
        "" if is_plain_match else str(result.reason),
        "" if transform == "none" or result.verdict is Verdict.NOT_DETECTED else transform,
        ", ".join(result.flags),
    ]
    text = "; ".join(filter(None, remarks))
    return f"  ({text})" if text else ""


def write_jsonl(results: Iterable[Result], output: TextIO) -> None:
    for result in results:
        output.write(json.dumps(as_record(result)) + "\n")


def write_csv(results: Iterable[Result], output: TextIO) -> None:
    writer = csv.writer(output)
    writer.writerow(FIELDS)
    for result in results:
        writer.writerow(map(_cell, _flattened(result).values()))


def _flattened(result: Result) -> dict[str, Any]:
    transform = result.transform and str(result.transform)
    times = " ".join(f"{each:g}" for each in result.frame_times or ())
    flags = " ".join(result.flags)
    classes = "; ".join(f"{camera}: {kind}" for camera, kind in result.screened_as.items())
    texts = {"transform": transform, "flags": flags, "frame_times": times, "screened_as": classes}
    return as_record(result) | texts | {"hash_sets": "; ".join(result.hash_sets)}


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    text = printable(value, keep="\n\t")
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def write_dfxml(results: Iterable[Result], output: TextIO) -> None:
    output.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<dfxml xmlns="http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML"\n'
        '       xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:camsift="urn:camsift:result:1"\n'
        '       version="1.2.0">\n'
        "  <metadata><dc:type>Camera identification</dc:type></metadata>\n"
        f"  <creator><program>camsift</program><version>{VERSION}</version></creator>\n"
    )
    for result in results:
        record = {
            name: value for name, value in _flattened(result).items() if value not in (None, "")
        }
        elements = [
            _element("filename", record.pop("uri")),
            _element("filesize", record.pop("size")),
            *([_element("unalloc", 1)] if "deleted" in result.flags else []),
            *(
                _element("hashdigest", record.pop(name), f' type="{name}"')
                for name in ("md5", "sha1", "sha256")
                if name in record
            ),
            *(_element(f"camsift:{name}", value) for name, value in record.items()),
        ]
        output.write(f"  <fileobject>\n{''.join(elements)}  </fileobject>\n")
    output.write("</dfxml>\n")


def _element(tag: str, value: object, attributes: str = "") -> str:
    text = escape(printable(str(value), keep="\n\t")).encode("ascii", "xmlcharrefreplace").decode()
    return f"    <{tag}{attributes}>{text}</{tag}>\n"


def write_hashes(results: Iterable[Result], output: TextIO) -> None:
    """One SHA-256 a line, as forensic suites import a hash set."""
    for result in results:
        if result.finding and result.finding.hashes:
            print(result.finding.hashes.sha256, file=output)


WRITERS: dict[str, Callable[[Iterable[Result], TextIO], None]] = {
    "table": write_table,
    "csv": write_csv,
    "jsonl": write_jsonl,
    "dfxml": write_dfxml,
    "hashes": write_hashes,
}
