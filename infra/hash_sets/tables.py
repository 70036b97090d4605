"""Find out which columns of a table hold hashes, and read its rows."""

import csv
import re
from dataclasses import dataclass

from infra.hash_sets.digests import (
    Entry,
    digest_of,
    names_other_algorithm,
    simplified,
    size_named,
)
from infra.hash_sets.record import HashSetError
from infra.hash_sets.text import repaired

DELIMITERS = "\t;,|"
# Making a dialect takes longer than reading a line with it.
_DIALECTS = {
    each: csv.reader((), delimiter=each, skipinitialspace=True).dialect for each in DELIMITERS
}
_ANY_HASH = re.compile("(?:file)?(?:hash|checksum|digest)(?:value)?")
_ALGORITHM = re.compile("(?:hash)?algorithm|hashtype|hashname")
_CATEGORY = re.compile("(?:vics?|projectvic|caid)?(?:cat|category|kategorie|cat[eé]gorie)(?:id)?")
_NO_HASH = re.compile(".*(?:name|path|id|key)|file")
_NO_VALUE = {"", "-", "n/a", "na", "null", "none"}


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader((line,), _DIALECTS[delimiter]))
    except csv.Error:
        return []


@dataclass(frozen=True)
class Table:
    delimiter: str
    labels: list[str]
    """Simplified. They are empty strings if the table has no header."""
    hashes: dict[int, int | None]
    """The columns that hold hashes, each with its digests' size if its label gives that."""
    category: int | None = None
    algorithm: int | None = None

    @classmethod
    def of_header(cls, line: str) -> "Table | None":
        """None unless the line names several columns, and one of them is for hashes."""
        tables = []
        for delimiter in DELIMITERS:
            labels = [simplified(repaired(cell)) for cell in split(line, delimiter)]
            named: dict[int, int | None] = {
                at: size for at, label in enumerate(labels) if (size := size_named(label))
            }
            hashes = named or dict.fromkeys(_columns(_ANY_HASH, labels))
            if hashes and len(labels) > 1:
                algorithm = None if named else _column(_ALGORITHM, labels)
                tables.append(cls(delimiter, labels, hashes, _column(_CATEGORY, labels), algorithm))
        return max(tables, key=lambda table: len(table.labels), default=None)

    @classmethod
    def of_first_row(cls, line: str, number: int, line_above: str) -> "Table | None":
        """With no header that names the hashes, just one column may look as if it held them."""
        for delimiter in DELIMITERS:
            cells = split(line, delimiter)
            found = [at for at, cell in enumerate(cells) if digest_of(cell)]
            if len(cells) < 2 or not found:
                continue
            labels = [simplified(repaired(cell)) for cell in split(line_above, delimiter)]
            if len(labels) != len(cells):
                labels = [""] * len(cells)
            found = [at for at in found if not _is_other_label(labels[at])]
            if len(found) != 1:
                raise HashSetError(
                    f"it is not clear which column of line {number} holds a file's hash: put a"
                    " header above it that calls the right columns MD5, SHA-1 or SHA-256"
                )
            return cls(delimiter, labels, {found[0]: None}, _column(_CATEGORY, labels))
        return None

    @property
    def has_header(self) -> bool:
        return any(self.labels)

    def read(self, cells: list[str]) -> tuple[list[Entry], bool]:
        """A row's entries, and whether all of it could be read."""
        width = len(self.labels)
        if len(cells) < width:
            cells = cells + [""] * (width - len(cells))
        is_whole, category = True, ""
        if self.category is not None:
            # A delimiter within a cell that has no quotes moves all the later cells.
            is_whole = not any(cells[width:]) or self.category <= self._leading_hashes()
            category = repaired(cells[self.category].strip()) if is_whole else ""
        entries = []
        for at, size in self.hashes.items():
            if self.algorithm is not None and not (size := size_named(cells[self.algorithm])):
                return [], False
            if digest := digest_of(cells[at], size):
                entries.append((digest, category))
            elif cells[at].strip().lower() not in _NO_VALUE:
                is_whole = False
        return entries, is_whole

    def _leading_hashes(self) -> int:
        return next(at for at in range(len(self.labels) + 1) if at not in self.hashes)


def _is_other_label(label: str) -> bool:
    """Whether a column with this label holds something else than a hash that camsift uses."""
    return names_other_algorithm(label) or bool(_NO_HASH.fullmatch(simplified(label)))


def _columns(pattern: re.Pattern[str], labels: list[str]) -> list[int]:
    return [at for at, label in enumerate(labels) if pattern.fullmatch(label)]


def _column(pattern: re.Pattern[str], labels: list[str]) -> int | None:
    return next(iter(_columns(pattern, labels)), None)
