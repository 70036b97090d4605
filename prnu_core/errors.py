"""The errors that camsift raises on purpose. Each message is one line that names the cause."""

from collections.abc import Iterator
from contextlib import contextmanager


class CamsiftError(Exception):
    """The root of all of them."""


class SettingError(CamsiftError):
    """A setting is out of range, or its targets cannot be reached."""


class NotAnImageError(CamsiftError):
    """The content is no picture at all."""


class UnreadableError(CamsiftError):
    """The content is damaged, unsupported or past a limit."""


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
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise UnreadableError(f"damaged or unsupported {format_name}: {detail}") from error
