"""Who is listening, as the heartbeats tell it."""

from infra.versions import VERSION
from prnu_core.errors import CamsiftError
from producer.outages import Outages
from workers.messages import PROTOCOL, QUEUES, Heartbeat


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

    def check(self, outages: Outages, needed_queues: set[str], *, may_wait: bool) -> None:
        """Report what it lacks. With only incompatible workers, raise unless the run `may_wait`."""
        if not self.strangers:
            outages.clear("versions")
        elif self.workers or may_wait:
            outages.report("versions", self._describe_mismatch())
        else:
            raise IncompatibleError(self._describe_mismatch())
        for queue in QUEUES:
            if queue in needed_queues and not self.slots(queue):
                message = f"no worker is listening on the queue {queue}: start `camsift worker`"
                outages.report(queue, message)
            else:
                outages.clear(queue)

    def _describe_mismatch(self) -> str:
        stranger = self.strangers[0]
        return (
            f"the worker {stranger.name} (camsift {stranger.version}, protocol {stranger.protocol})"
            f" is incompatible with this scan (camsift {VERSION}, protocol {PROTOCOL}): run one"
            " version everywhere"
        )
