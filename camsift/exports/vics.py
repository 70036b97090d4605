"""Results as a Project VIC (VICS 2.0) list of media, in the form that IPED's importer reads.

No record has a `Category`, since camsift does not judge what a picture shows.
"""

from collections.abc import Iterable, Iterator
from typing import TextIO

from camsift.exports.json_lists import write_document
from camsift.exports.records import hashes_of, marks
from camsift.output.text import printable
from infra.case.result import Result

# IPED demands exactly this as the first member, `value` as the second, and no third.
_MODEL = (
    "@odata.context",
    "http://github.com/VICSDATAMODEL/ProjectVic/DataModels/2.0.xml/Default/$metadata#Media",
)


def write_vics(results: Iterable[Result], output: TextIO) -> None:
    write_document(_MODEL, "value", _media(results), output)


def _media(results: Iterable[Result]) -> Iterator[dict[str, object]]:
    hashed = ((result, hashes) for result in results if (hashes := hashes_of(result)))
    for number, (result, hashes) in enumerate(hashed, 1):
        path = printable(result.uri)
        yield {
            "MediaID": number,
            "MD5": hashes.md5,
            "SHA1": hashes.sha1,
            "MediaSize": result.size,
            # IPED drops a record that has no category, unless it has tags or the like.
            "Tags": printable(f"camsift {'; '.join(marks(result))}"),
            "Comments": printable(str(result.reason)),
            "MediaFiles": [
                {"MD5": hashes.md5, "FileName": path.rpartition("/")[2], "FilePath": path}
            ],
        }
