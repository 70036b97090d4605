"""The times of a ZIP's member."""

import struct
from contextlib import suppress
from datetime import UTC, datetime

from infra.evidence.containers.zip_headers import extra_fields
from infra.evidence.times import (
    ACCESSED,
    CREATED,
    MODIFIED,
    SECOND,
    WINDOWS_EPOCH,
    Times,
    as_times,
)
from prnu_core.decoding.bytesource import ByteSource

_DOS_TIME_AT = 10
_UNIX, _WINDOWS = 0x5455, 0x000A
_WINDOWS_TIMES = b"\x01\0\x18\0"
_ORDER = (MODIFIED, ACCESSED, CREATED)


def member_times(source: ByteSource, header_offset: int, *extras: bytes) -> Times:
    """Each header has a time with no zone. Extra fields may have better ones, in UTC."""
    times = _dos_time(source.read(header_offset + _DOS_TIME_AT, 4))
    for tag, read in ((_UNIX, _unix_times), (_WINDOWS, _windows_times)):
        for extra in extras:
            times |= read(dict(extra_fields(extra)).get(tag, b""))
    return times


def _dos_time(field: bytes) -> Times:
    clock, day = struct.unpack("<HH", field)
    with suppress(ValueError):
        date = (1980 + (day >> 9), day >> 5 & 15, day & 31)
        moment = datetime(*date, clock >> 11, clock >> 5 & 63, 2 * (clock & 31), tzinfo=UTC)
        return as_times({MODIFIED: int(moment.timestamp()) * SECOND}, has_zone=False)
    return {}


def _unix_times(field: bytes) -> Times:
    """Its first byte says which times follow. The directory's copy keeps only the first."""
    names = [name for bit, name in enumerate(_ORDER) if field and field[0] >> bit & 1]
    stored = [field[at : at + 4] for at in range(1, len(field) - 3, 4)]
    seconds = (int.from_bytes(each, "little") for each in stored)
    return as_times({name: each * SECOND for name, each in zip(names, seconds, strict=False)})


def _windows_times(field: bytes) -> Times:
    if len(field) < 32 or field[4:8] != _WINDOWS_TIMES:
        return {}
    ticks = zip(_ORDER, struct.unpack_from("<3Q", field, 8), strict=True)
    return as_times({name: 100 * each + WINDOWS_EPOCH for name, each in ticks if each})
