"""What is appended to a program, as the archive of a self-extracting one is."""

import struct

from prnu_core.decoding.bytesource import ByteSource

_APPENDED_HEAD = 1 << 13  # An installer puts its settings before the archive.
_SECTION = struct.Struct("<16xII16x")


def appended_at(mark: bytes, head: bytes, source: ByteSource) -> int | None:
    """Where the mark stands closely behind a program. Most files need no further read for this."""
    try:
        end = _program_end(head)
    except struct.error:
        return None
    found = source.read(end, _APPENDED_HEAD).find(mark) if 0 < end < source.size else -1
    return end + found if found >= 0 else None


def _program_end(head: bytes) -> int:
    """By its own tables, or 0 for a file that is no Windows or Linux program."""
    if head.startswith(b"MZ"):
        (header,) = struct.unpack_from("<I", head, 60)
        mark, count, optional = struct.unpack_from("<4s2xH12xH", head, header)
        table = header + 24 + optional
        sections = range(table, table + count * _SECTION.size, _SECTION.size)
        ends = (sum(_SECTION.unpack_from(head, each)) for each in sections)
        return max(ends, default=0) if mark == b"PE\0\0" else 0
    if head.startswith(b"\x7fELF"):
        layout = "<40xQ10xHH" if head[4:5] == b"\2" else "<32xI10xHH"
        table, size, count = struct.unpack_from(layout, head)
        return int(table + size * count)
    return 0
