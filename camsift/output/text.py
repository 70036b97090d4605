"""Make untrusted text safe to show, and lay it out."""

from collections.abc import Sequence

_JOINERS = "\u200c\u200d"  # part of ordinary Persian, Indic and emoji names


def printable(text: str, *, keep: str = "") -> str:
    """Spell out escape codes, line breaks, direction overrides and bytes that are not UTF-8."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() or char in keep + _JOINERS else _spelled(char) for char in text
    )


def _spelled(char: str) -> str:
    if "\udc80" <= char <= "\udcff":
        return f"\\x{ord(char) - 0xDC00:02x}"
    return char.encode("unicode_escape").decode()


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def columns(rows: Sequence[Sequence[str]], *, left: int = 1) -> str:
    """A table whose first `left` columns are text and whose others are numbers."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
