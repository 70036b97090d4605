"""When a source is listed again."""

import math
import time

_RETRY_SECONDS = 2.0
_START_SECONDS = 5.0
"""The first sweep waits so long for notifications to begin, which saves it a second one."""

# A pause, as a multiple of what the last sweep took.
_WALL_TIMES = 4  # spares the server
_CPU_TIMES = 40  # 2.5% of a core
_CPU_TIMES_NOTIFIED = 200  # 0.5%


class Pace:
    def __init__(self, poll: float | None, sources: int = 1) -> None:
        """Without `poll` there is one sweep. The `sources` of a watch share its CPU time."""
        self._poll = poll
        self._sources = sources
        self._is_notified = False
        self._has_gap = False
        self._retry_at: float | None = None
        self._first_at = 0.0 if poll is None else time.monotonic() + _START_SECONDS
        self._started = 0.0
        self._last: tuple[float, float, float] | None = None

    @property
    def due(self) -> float:
        """On the monotonic clock; infinite for never."""
        if self._retry_at is not None:
            return self._retry_at
        if self._last is None:
            return 0.0 if self._has_gap else self._first_at
        if self._poll is None:
            return math.inf
        ended, wall, cpu = self._last
        # Even after a gap, or notifications that keep failing would have it list without pause.
        least = max(_WALL_TIMES * wall, _CPU_TIMES * cpu)
        if self._has_gap:
            return ended + least
        return ended + max(least, self._poll, _CPU_TIMES_NOTIFIED * cpu * self._is_notified)

    def note_gap(self, *, is_notified: bool) -> None:
        self._has_gap = True
        self._is_notified = is_notified

    def start(self) -> None:
        self._started = time.monotonic()
        self._has_gap = False
        self._retry_at = None

    def finish(self, cpu_seconds: float) -> None:
        ended = time.monotonic()
        self._last = (ended, ended - self._started, cpu_seconds * self._sources)

    def retry(self) -> None:
        self._retry_at = time.monotonic() + _RETRY_SECONDS
