"""Results as CSV."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TextIO

from camsift.exports.records import FIELDS, as_flat_record
from camsift.output.text import printable
from infra.case.result import Result

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")


class Columns(NamedTuple):
    """Further ones, behind the usual."""

    names: Sequence[str]
    values: Callable[[Result], Mapping[str, object]]
    """A name that it leaves out gets an empty cell."""


def write_csv(results: Iterable[Result], output: TextIO, extras: Sequence[Columns] = ()) -> None:
    writer = csv.writer(output)
    names = [*FIELDS, *(name for each in extras for name in each.names)]
    writer.writerow(names)
    for result in results:
        record = as_flat_record(result)
        for each in extras:
            record.update(each.values(result))
        writer.writerow(as_cell(record.get(name)) for name in names)


def as_cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(value, str):
        return value
    text = printable(value, keep="\n\t")
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
