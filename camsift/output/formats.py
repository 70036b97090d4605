"""Results as a table for the terminal. `camsift.exports` has the other formats."""

import itertools
from collections.abc import Iterable
from typing import TextIO

from camsift.output.text import printable
from infra.case.result import Result
from prnu_core.examination.verdicts import Verdict

_ROWS_TO_MEASURE = 1000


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
