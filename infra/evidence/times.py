"""A file's times as ISO 8601 text, which says so when the record has no time zone."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

MODIFIED, ACCESSED, CHANGED, CREATED = "modified", "accessed", "changed", "created"
NO_ZONE = " (no zone)"
SECOND = 10**9
WINDOWS_EPOCH = -11_644_473_600 * SECOND  # the start of 1601

Times = dict[str, str]
"""By the names above. `CHANGED` is the last change to the file's record, not to its content."""

_EPOCH = datetime(1970, 1, 1)


def as_times(nanoseconds: Mapping[str, int | None], *, has_zone: bool = True) -> Times:
    """They count from 1970. Zero stands for a time that was never set, and is left out."""
    times = {}
    for name, count in nanoseconds.items():
        if count:
            seconds, rest = divmod(count, SECOND)
            with suppress(OverflowError):  # a damaged record can name a year that no calendar has
                clock = (_EPOCH + timedelta(seconds=seconds)).isoformat()
                fraction = f".{rest:09}".rstrip("0") if rest else ""
                times[name] = clock + fraction + ("Z" if has_zone else NO_ZONE)
    return times


@contextmanager
def in_utc() -> Iterator[None]:
    """C libraries take a time with no zone for this machine's. In UTC they leave it as it is.

    This sets the zone of the whole process, so no other thread may be telling the local time.
    """
    zone = os.environ.get("TZ")
    os.environ["TZ"] = "UTC0"
    time.tzset()
    try:
        yield
    finally:
        if zone is None:
            del os.environ["TZ"]
        else:
            os.environ["TZ"] = zone
        time.tzset()
