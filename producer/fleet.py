"""Who is listening, as the heartbeats tell it."""

from infra.versions import VERSION
from prnu_core.errors import CamsiftError
from workers.messages import PROTOCOL, Heartbeat


class IncompatibleError(CamsiftError):
    """The workers and the scan do not speak one protocol."""


class Fleet:
    def __init__(self, heartbeats: list[Heartbeat]) -> None:
        self.workers = [beat for beat in heartbeats if beat.protocol == PROTOCOL]
        self.strangers = [beat for beat in heartbeats if beat.protocol != PROTOCOL]

    def slots(self, queue: str) -> int:
        return sum(worker.slots for worker in self.workers if queue in worker.queues)

    def tickets(self) -> set[str]:
        return {ticket for worker in self.workers for ticket in worker.tickets}

    def describe_mismatch(self) -> str:
        stranger = self.strangers[0]
        return (
            f"the worker {stranger.name} (camsift {stranger.version}, protocol {stranger.protocol})"
            f" is incompatible with this scan (camsift {VERSION}, protocol {PROTOCOL}): run one"
            " version everywhere"
        )
