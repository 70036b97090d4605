"""Copy a selection of a case's files to a folder."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from camsift.extraction.copying import copy_out
from camsift.extraction.manifest import UNFINISHED_NAME, Manifest, Row, State
from camsift.extraction.originals import Originals
from camsift.extraction.target import open_target
from camsift.output.text import counted
from camsift.sources import Moves
from infra.case.folder import Case
from infra.case.result import Result
from infra.case.selection import Selection
from infra.errors import CaseError
from infra.evidence.keys import Key


@dataclass(frozen=True)
class Extraction:
    counts: Counter[State]
    manifest_sha256: str

    @property
    def copied(self) -> int:
        return self.counts[State.VERIFIED] + self.counts[State.NO_RECORDED_HASH]

    @property
    def is_complete(self) -> bool:
        return self.copied == self.counts.total()

    def __str__(self) -> str:
        states = ", ".join(f"{self.counts[each]:,} {each}" for each in State if self.counts[each])
        return (
            f"{self.copied:,} of {counted(self.counts.total(), 'file')} extracted"
            f"{f' ({states})' if states else ''}; the manifest's SHA-256 is {self.manifest_sha256}"
        )


def extract_files(
    case: Case, selection: Selection, folder: Path, moves: Moves, on_row: Callable[[Row], None]
) -> Extraction:
    """Call it within a snapshot of the case."""
    counts: Counter[State] = Counter()
    with (
        open_target(folder, case, moves) as target,
        closing(Originals(moves)) as originals,
        closing(Manifest(target)) as manifest,
    ):
        for result, key in _in_stored_order(case, selection):
            row = copy_out(result, key, originals, target)
            try:
                manifest.add(row)
            except OSError as error:
                if row.file:
                    target.remove(row.file)
                raise CaseError(
                    f"cannot write the manifest ({error.strerror}), so the extraction has stopped:"
                    f" {folder / UNFINISHED_NAME} accounts for {counted(counts.total(), 'file')}"
                ) from error
            counts[row.state] += 1
            on_row(row)
        return Extraction(counts, manifest.finish())


def _in_stored_order(case: Case, selection: Selection) -> Iterator[tuple[Result, Key]]:
    """A container's members then come in a row, so that it is unpacked only once."""
    files = (case.ledger.file(each.id) for each in case.results.selected(selection) if each.id)
    keys = [(file.id, file.key) for file in files if file]
    keys.sort(key=lambda each: (each[1].uri, [step.place for step in each[1].steps]))
    for id_, key in keys:
        (result,) = case.results.with_ids([id_])
        yield result, key
