"""The errors that camsift raises on purpose. Each message is one line that names the cause."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_NOTATION = re.compile(
    r"""\bb(['"])(?:(?P<text>[^\\'"]*)|.*?)\1|<[\w.]+(?: [^<>]*)?>|\b(?:py|lib)\w+_\w+: """
)


class CamsiftError(Exception):
    """The root of all of them."""


class SettingError(CamsiftError):
    """A setting is out of range, or its targets cannot be reached."""


class NotAnImageError(CamsiftError):
    """The content is no picture at all."""


class UnreadableError(CamsiftError):
    """The content is damaged, unsupported or past a limit."""


class IsClipError(UnreadableError):
    """A still picture was asked for, and the content is a video."""


class NotComparableError(CamsiftError):
    """The picture cannot be tested against the fingerprint."""


class FingerprintError(CamsiftError):
    """A fingerprint cannot be made from these references, or read from this file."""


def missing_extra(what: str, extra: str) -> UnreadableError:
    return UnreadableError(
        f"{what} needs the extra camsift[{extra}]: install it, and scan with --retry-unreadable"
    )


@contextmanager
def library_errors(format_name: str) -> Iterator[None]:
    """Report whatever a library raises on bad content as damage, but not the store's faults."""
    try:
        yield
    except (CamsiftError, MemoryError):
        raise
    except Exception as error:
        raise UnreadableError(f"damaged or unsupported {format_name}: {in_words(error)}") from error


def in_words(error: Exception) -> str:
    """A library's message on one line, with none of Python's notation for bytes and objects."""
    message = getattr(error, "msg", None) or (error.args[-1] if error.args else "")
    if isinstance(error, KeyError):
        return "it holds a value that is not supported"
    if not isinstance(message, str | bytes):
        message = ""
    text = message.decode(errors="replace") if isinstance(message, bytes) else message
    text = _NOTATION.sub(lambda found: found["text"] or "", text)
    return " ".join(text.split())[:200].strip(" :") or "its content makes no sense"
