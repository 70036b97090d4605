"""The numbered lines of a text, with a way to read a row that takes several of them."""

import csv
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TextIO

from infra.hash_sets.record import HashSetError

_LONGEST_LINE = 1 << 20
_MOST_LINES_OF_A_ROW = 50


class Lines:
    def __init__(self, text: TextIO) -> None:
        self._source = enumerate(iter(partial(text.readline, _LONGEST_LINE), ""), 1)
        self._ahead: deque[tuple[int, str]] = deque()

    def __iter__(self) -> Iterator[tuple[int, str]]:
        while item := self._ahead.popleft() if self._ahead else next(self._source, None):
            number, line = item
            if len(line) == _LONGEST_LINE:
                raise HashSetError(f"line {number} is too long for a list of hashes")
            # Joining files leaves their byte order marks at the starts of lines.
            yield number, line.rstrip("\n\x1a").lstrip("\ufeff")

    def complete_row(self, line: str, delimiter: str, width: int) -> list[str] | None:
        """The cells of a row whose quoted cell goes on in the next lines, which are then used up.

        If they do not make a row of this width, the quote is a stray one and they are left.
        """
        reader = csv.reader(self._from(line), delimiter=delimiter, strict=True)
        with suppress(csv.Error):
            if len(cells := next(reader)) == width:
                for _ in range(reader.line_num - 1):
                    self._ahead.popleft()
                return cells
        return None

    def _from(self, line: str) -> Iterator[str]:
        yield line + "\n"
        for at in range(_MOST_LINES_OF_A_ROW):
            if at == len(self._ahead):
                if not (item := next(self._source, None)):
                    return
                self._ahead.append(item)
            yield self._ahead[at][1]
