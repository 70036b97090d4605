"""Read a truth table as people and spreadsheets save it."""

import codecs
import csv
import io
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from prnu_core.errors import CamsiftError

_FILE_NAMES = ("file", "filename", "file name", "file_name", "photo", "image", "path")
_CAMERA_NAMES = ("camera", "device")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class DatasetError(CamsiftError):
    """The photos or the truth table cannot be used."""


@dataclass(frozen=True)
class TruthRow:
    line: int
    file: str
    camera: str


def fold(name: str) -> str:
    """For comparing names that were typed by hand."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_truth(path: Path) -> list[TruthRow]:
    text = _decode(path)
    for delimiter in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise DatasetError(f"{path}, line {reader.line_num}: {error}") from error
        for position, (_, cells) in enumerate(rows):
            names = [fold(cell) for cell in cells]
            file, camera = _column(names, _FILE_NAMES), _column(names, _CAMERA_NAMES)
            if file is not None and camera is not None:
                body = [row for row in rows[position + 1 :] if row[1] != cells]
                return [_row(path, *row, file, camera) for row in body if _has_content(row[1])]
    raise DatasetError(f"{path} has no header row with the columns file and camera")


def _decode(path: Path) -> str:
    content = path.read_bytes()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DatasetError(f"{path} is a workbook: save it as CSV")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DatasetError(f"{path}, line {line}: not UTF-8; save it as CSV UTF-8") from error


def _column(names: list[str], accepted: tuple[str, ...]) -> int | None:
    return next((names.index(name) for name in accepted if name in names), None)


def _has_content(cells: list[str]) -> bool:
    is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
    return any(cells) and not is_comment


def _row(path: Path, line: int, cells: list[str], file: int, camera: int) -> TruthRow:
    if len(cells) <= max(file, camera) or not cells[file] or not cells[camera]:
        raise DatasetError(f"{path}, line {line}: it needs both a file and a camera")
    return TruthRow(line, cells[file].replace("\\", "/"), cells[camera])
