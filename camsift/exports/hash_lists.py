"""Lists with a hash on each line, and the cautions that any list of hashes needs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TextIO

from camsift.exports.records import hashes_of, marks
from camsift.output.text import counted, printable
from infra.case.decisions import State
from infra.case.result import Result
from prnu_core.examination.verdicts import Verdict

# hfind reads 512 bytes at a time, and would take the rest of a longer line for another entry.
_LONGEST_LINE = 500
_CUT = "..."


def write_hashes(results: Iterable[Result], output: TextIO) -> None:
    """One SHA-256 a line, as forensic suites import a hash set."""
    for result in results:
        if hashes := hashes_of(result):
            print(hashes.sha256, file=output)


def write_md5sum(results: Iterable[Result], output: TextIO) -> None:
    """The format has no field but the name, so the verdict and the decision stand before that."""
    for result in results:
        if hashes := hashes_of(result):
            start = printable(f"{hashes.md5}  [{'; '.join(marks(result))}] ")
            room = _LONGEST_LINE - len(start.encode())
            print(start + _last_bytes(printable(result.uri), room), file=output)


def _last_bytes(text: str, room: int) -> str:
    encoded = text.encode()
    if len(encoded) <= room:
        return text
    return _CUT + encoded[len(encoded) - room + len(_CUT) :].decode(errors="ignore")


class HashListTally:
    def __init__(self) -> None:
        self._without_hash = 0
        self._others: Counter[str] = Counter()

    def counting(self, results: Iterable[Result]) -> Iterator[Result]:
        for result in results:
            if hashes_of(result) is None:
                self._without_hash += 1
            elif result.superseded:
                self._others["superseded"] += 1
            elif result.verdict is not Verdict.MATCH:
                self._others[result.verdict] += 1
            elif result.decision and result.decision.state is State.REJECTED:
                self._others["rejected by an examiner"] += 1
            yield result

    def cautions(self) -> list[str]:
        cautions = []
        if self._others:
            others = ", ".join(f"{count:,} {kind}" for kind, count in self._others.items())
            cautions.append(
                f"this hash list holds more than matches ({others}), and a tool that imports it"
                " will flag them all alike"
            )
        if self._without_hash:
            cautions.append(
                f"this hash list leaves out {counted(self._without_hash, 'file')} with no hash:"
                " `camsift scan --hash-all` hashes every file that it can read"
            )
        return cautions
