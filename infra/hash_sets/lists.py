"""Read hashes from plain lists and from tables, such as CSV, hashdeep's and the older NSRL's."""

import re
from collections.abc import Iterator
from typing import TextIO

from infra.hash_sets.digests import HEX, Entry, digest_of, names_other_algorithm, size_named
from infra.hash_sets.lines import Lines
from infra.hash_sets.record import Unread
from infra.hash_sets.tables import DELIMITERS, Table, split

# md5sum puts a backslash first if it has escaped the file's name.
_HASH_FIRST = re.compile(
    rf"""\s*["'\\]?({HEX})["']?(?:[\s,;]*$| +(?![ ,;|]|{HEX} +{HEX}\b)|  (?=\S))"""
)
_LABELLED = (
    re.compile(rf"\s*\\?([\w-]+) ?\(.*\) ?= ?({HEX})\s*$"),  # BSD's tools and OpenSSL
    re.compile(rf"\s*([\w-]+)[ :=]+({HEX})(?: |$)"),  # "MD5: ..." and PowerShell's Get-FileHash
)
_COMMENT = re.compile(r"\s*(?:#(?![\t;,|])|//|; |%%%% HASHDEEP|sep=.$)")
_COMMENT_IN_TABLE = re.compile(r"\s*(?:##|# |// )")
_BLANK = re.compile(rf"""[\s"'={DELIMITERS}-]*""")
_LONG_HEX = re.compile("[0-9a-fA-F]{24}")
_HASHDEEP = "%%%% "
_NSRL_LABELS = ["sha1", "md5", "crc32", "filename"]


class ListReader:
    """Its `kind` and `unread` are complete once all the entries have been taken."""

    def __init__(self, text: TextIO) -> None:
        self.kind = "list of hashes"
        self.unread = Unread()
        self._lines = Lines(text)
        self._table: Table | None = None
        self._line_above = ""
        self._other_heading = ""
        self._is_plain_list = False

    def __iter__(self) -> Iterator[Entry]:
        for number, line in self._lines:
            entries, is_whole = self._read(number, line)
            if entries:
                yield from entries
                self._line_above = ""
            elif not _BLANK.fullmatch(line):
                is_whole = not _LONG_HEX.search(line) and self._take_note_of(line)
            else:
                continue
            if not is_whole:
                self.unread.add(number)

    def explain_emptiness(self) -> str:
        if self._other_heading:
            return f"its heading says that it lists another kind of value ({self._other_heading})"
        if not self.unread.count:
            return "it has only headings, comments and empty lines"
        return (
            f"line {self.unread.first[0]}, for one, has no value of 32, 40 or 64 hexadecimal digits"
            " at its start, or in a column with the right algorithm's name"
        )

    def _read(self, number: int, line: str) -> tuple[list[Entry], bool]:
        if self._table is None:
            if not self._other_heading and (digest := _digest_in(line)):
                self._is_plain_list = True
                return [(digest, "")], True
            if self._other_heading or _COMMENT.match(line):
                return [], False
            if self._is_plain_list:  # What follows a delimiter here is part of a file's name.
                digest = digest_of(re.split(f"[{DELIMITERS}]", line, maxsplit=1)[0])
                return [(digest, "")] if digest else [], True
            self._use(Table.of_first_row(line, number, self._line_above))
        if (table := self._table) is None or _COMMENT_IN_TABLE.match(line):
            return [], False
        cells = None
        if line.count('"') % 2:
            cells = self._lines.complete_row(line, table.delimiter, len(table.labels))
        entries, is_whole = table.read(cells or split(line, table.delimiter))
        if not entries and not table.has_header and (digest := _digest_in(line)):
            return [(digest, "")], True
        return entries, is_whole

    def _take_note_of(self, line: str) -> bool:
        """Whether a line without a hash is understood, as a comment or as a heading."""
        if _COMMENT.match(line):
            return True
        has_header = self._table is not None and self._table.has_header
        table = Table.of_header(line.removeprefix(_HASHDEEP))
        # A row that lacks its hash can name an algorithm too, but has empty cells or numbers.
        if table and (not has_header or all(label[:1].isalpha() for label in table.labels)):
            self._use(table)
            self._other_heading = ""
            return True
        self._line_above = line
        if has_header:
            return False
        if size_named(line):
            self._table, self._other_heading = None, ""
            return True
        if names_other_algorithm(line):
            self._table, self._other_heading = None, line.strip()
        return False

    def _use(self, table: Table | None) -> None:
        self._table = table
        if table:
            is_nsrl = table.labels[:4] == _NSRL_LABELS
            self.kind = "NSRL RDS 2 text" if is_nsrl else "table of hashes"


def _digest_in(line: str) -> bytes | None:
    if found := _HASH_FIRST.match(line):
        return bytes.fromhex(found[1])
    for pattern in _LABELLED:
        if (found := pattern.match(line)) and (size := size_named(found[1])):
            return digest_of(found[2], size)
    return digest_of(line)
