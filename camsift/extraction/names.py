"""A name for a copy that any file system can hold, and that no other copy has."""

import re

from infra.case.result import Result

_MOST_BYTES = 100  # which leaves room for the folder within Windows' 260 characters
_NOT_ON_WINDOWS = '<>:"/\\|?*'
_SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,8}$")


def name_for(result: Result) -> str:
    """The verdict and the id come first, so it is never a device's name, hidden, or an option."""
    own = re.split(r"[/\\]", result.uri)[-1]
    plain = "".join(char if _is_plain(char) else "_" for char in own).rstrip(". ")
    suffix = found[0] if (found := _SUFFIX.search(plain)) else ""
    stem = plain.removesuffix(suffix).encode()[: _MOST_BYTES - len(suffix)].decode(errors="ignore")
    return f"{result.verdict}-{result.id}-{stem}{suffix}".rstrip("-. ")


def _is_plain(char: str) -> bool:
    return char.isprintable() and char not in _NOT_ON_WINDOWS
