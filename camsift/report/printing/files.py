"""A document's file: which names it may have, and how it is written."""

import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from camsift.sources import refuse_writing_inside
from prnu_core.errors import CamsiftError

_HTML_SUFFIXES = (".html", ".htm")
_HEAD_BYTES = 1024


@dataclass(frozen=True)
class Kind:
    noun: str
    heading: str
    """Every title of this kind starts with it, which is how an earlier file is recognised."""
    template: Path
    replaces_any_html: bool = False
    """Programs that were written for earlier releases rely on this of the report."""


def is_pdf(path: Path) -> bool:
    return path.suffix.lower() == ".pdf"


def check_destination(path: Path, kind: Kind, sources: Iterable[str]) -> None:
    refuse_writing_inside(path, sources)
    if not path.resolve().parent.is_dir():
        raise CamsiftError(f"cannot write {path}: there is no such folder")
    is_html = kind.replaces_any_html and path.suffix.lower() in _HTML_SUFFIXES
    is_taken = path.is_file() and path.stat().st_size and not (is_html or _is_of_kind(path, kind))
    if is_taken or path.is_dir():
        what = f"{kind.noun} of camsift" + " and no HTML file" * kind.replaces_any_html
        raise CamsiftError(f"{path} exists, and is no {what}: choose another name")


def write_whole(path: Path, content: bytes) -> str:
    """A failure leaves the earlier file as it was, and never a part of the new one.

    Returns the outcome for the audit log, which has the content's hash.
    """
    if path.exists() and not path.is_file():  # a pipe or a terminal, as with /dev/stdout
        path.write_bytes(content)
    else:
        _replace(path, content)
    sha256 = hashlib.sha256(content).hexdigest()
    return f"completed: wrote {path.resolve()}, whose SHA-256 is {sha256}"


def _replace(path: Path, content: bytes) -> None:
    target = path.resolve()
    partial = target.with_name(f".camsift-{secrets.token_hex(8)}.partial")
    try:
        partial.write_bytes(content)
        if target.exists():
            partial.chmod(target.stat().st_mode)
        partial.replace(target)
    except OSError as error:
        raise CamsiftError(f"cannot write {path}: {error.strerror}") from error
    finally:
        if partial.exists():
            partial.unlink()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _is_of_kind(path: Path, kind: Kind) -> bool:
    if not is_pdf(path):
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        return b"<!doctype html>" in head and f"<title>{kind.heading}: ".encode() in head
    import pikepdf

    try:
        with pikepdf.open(path) as earlier:
            title, keywords = (str(earlier.docinfo.get(each)) for each in ("/Title", "/Keywords"))
    except (pikepdf.PdfError, pikepdf.PasswordError):
        return False
    return keywords == "camsift" and title.startswith(f"{kind.heading}: ")
