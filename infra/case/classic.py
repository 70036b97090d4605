"""The classic PCEs from `verify`, which lie in a file beside the ledger."""

import json
import os
from contextlib import suppress
from pathlib import Path

from infra.errors import CaseError
from infra.evidence.findings import Finding
from prnu_core.examination.findings import Score

FORMAT_VERSION = 1


class ClassicScores:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "classic-pce.json"
        self._scores: dict[str, float] = {}
        if not self._path.exists():
            return
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["format"] > FORMAT_VERSION:
                raise CaseError(
                    f"{self._path} has format {stored['format']}, and this camsift reads up to"
                    f" {FORMAT_VERSION}: upgrade camsift"
                )
            self._scores = {name: float(pce) for name, pce in stored["scores"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise CaseError(
                f"cannot read {self._path} ({error}): delete it, and run `camsift verify` again"
            ) from error

    def get(self, finding: Finding, score: Score) -> float | None:
        return self._scores.get(_name(finding, score))

    def set(self, finding: Finding, score: Score, pce: float) -> None:
        self._scores[_name(finding, score)] = float(pce)

    def save(self) -> None:
        """Unless the case cannot be written to."""
        partial = self._path.with_suffix(f".{os.getpid()}.partial")
        with suppress(OSError):
            partial.write_text(json.dumps({"format": FORMAT_VERSION, "scores": self._scores}))
            partial.replace(self._path)


def _name(finding: Finding, score: Score) -> str:
    """It holds for this content, this fingerprint and this alignment, wherever the file lies."""
    return f"{finding.hashes and finding.hashes.sha256} {score.camera_id} {score.transform}"
