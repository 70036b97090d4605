"""The table of the formats in which results can be written."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TextIO

from camsift.exports.case_uco import write_case
from camsift.exports.dfxml import write_dfxml
from camsift.exports.hash_lists import HashListTally, write_hashes, write_md5sum
from camsift.exports.records import write_jsonl
from camsift.exports.spreadsheet import write_csv
from camsift.exports.vics import write_vics
from camsift.output.formats import write_table
from infra.case.result import Result


@dataclass(frozen=True)
class Format:
    write: Callable[[Iterable[Result], TextIO], None]
    suffix: str
    media_type: str
    is_hash_list: bool = False
    """Such a list leaves out a file with no hash, and its reader treats all the others alike."""

    def write_with_cautions(self, results: Iterable[Result], output: TextIO) -> list[str]:
        """Returns what the examiner must know about what was written."""
        tally = HashListTally()
        self.write(tally.counting(results) if self.is_hash_list else results, output)
        return tally.cautions()


FORMATS = {
    "table": Format(write_table, ".txt", "text/plain"),
    "csv": Format(write_csv, ".csv", "text/csv"),
    "jsonl": Format(write_jsonl, ".jsonl", "application/jsonl"),
    "dfxml": Format(write_dfxml, ".xml", "application/xml"),
    "hashes": Format(write_hashes, ".sha256", "text/plain", is_hash_list=True),
    "md5sum": Format(write_md5sum, ".md5", "text/plain", is_hash_list=True),
    # IPED takes a file for VICS only if its name ends in .json.
    "vics": Format(write_vics, ".json", "application/json", is_hash_list=True),
    "case": Format(write_case, ".jsonld", "application/ld+json"),
}
