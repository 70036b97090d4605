"""What keeps a scan from getting on, and for how long it has."""

import time
from dataclasses import dataclass

import structlog

from prnu_core.errors import CamsiftError

_log = structlog.get_logger(__name__)

_REMINDER_SECONDS = 60.0
_RELAPSE_SECONDS = 30.0


class StalledError(CamsiftError):
    """The scan gave up waiting. Its files stay pending."""


@dataclass
class _Outage:
    message: str
    since: float
    was_logged: bool = False


class Outages:
    def __init__(self) -> None:
        self._open: dict[str, _Outage] = {}
        self._past: dict[str, tuple[float, float]] = {}
        self._quiet_until: dict[str, float] = {}
        self._last_progress = time.monotonic()

    def report(self, topic: str, message: str) -> None:
        moment = time.monotonic()
        # One that keeps coming back while nothing gets done is one long outage.
        since, cleared = self._past.get(topic, (moment, moment))
        is_relapse = moment - cleared < _RELAPSE_SECONDS
        outage = self._open.setdefault(topic, _Outage(message, since if is_relapse else moment))
        outage.message = message
        if moment >= self._quiet_until.get(topic, 0):
            self._quiet_until[topic] = moment + _REMINDER_SECONDS
            outage.was_logged = True
            _log.warning("waiting", cause=message)

    def clear(self, topic: str) -> None:
        outage = self._open.pop(topic, None)
        if outage:
            self._past[topic] = outage.since, time.monotonic()
        if outage and outage.was_logged:
            _log.info("going on", was=outage.message)

    def note_progress(self) -> None:
        self._last_progress = time.monotonic()

    def check(self, patience: float) -> None:
        """Raise if something has been in the way, and nothing has got done, for too long."""
        for outage in self._open.values():
            if time.monotonic() - max(outage.since, self._last_progress) > patience:
                raise StalledError(
                    f"gave up after {patience:g} s: {outage.message}. The files stay pending:"
                    " run the same scan again"
                )
