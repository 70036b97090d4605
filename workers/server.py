"""Run a worker: a Celery process pool, and the heartbeat by which the producer sees it."""

import os
import socket
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import redis
import structlog
from celery import bootsteps, signals
from celery.exceptions import SecurityWarning
from celery.worker import state

from infra.memory import reuse_freed_memory
from infra.services.broker import Broker
from infra.versions import VERSION
from prnu_core.exercises import warm_up
from workers.app import create_app
from workers.channel import HEARTBEAT_SECONDS, Channel
from workers.messages import PROTOCOL, Heartbeat
from workers.tasks import register_tasks

_log = structlog.get_logger(__name__)


def serve(
    broker: Broker, *, queues: Sequence[str], processes: int, cache_bytes: int, monitored: bool
) -> int:
    """Return the exit status when the worker is told to stop. `monitored` is for Flower."""
    name = f"camsift-{os.getpid()}@{socket.gethostname()}"
    if monitored and not broker.allows_monitoring():
        _log.warning("the dashboard will not show this worker: its Redis user may use no channels")
        monitored = False
    app = create_app(broker)
    app.conf.update(worker_enable_remote_control=monitored)
    register_tasks(app, broker, name, cache_bytes)
    app.steps["consumer"].add(_heartbeat_step(Channel(broker.client()), name, queues, processes))
    signals.setup_logging.connect(_leave_logging_alone)
    # Reading a mounted evidence drive often takes root.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    reuse_freed_memory()
    warm_up()
    _log.info("worker starting", name=name, queues=list(queues), processes=processes)
    worker = app.Worker(
        hostname=name,
        queues=list(queues),
        concurrency=processes,
        pool="prefork",
        quiet=True,
        task_events=monitored,
        without_heartbeat=not monitored,
        without_gossip=True,
        without_mingle=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


def _leave_logging_alone(**_: Any) -> None:
    """Celery configures logging only if nothing listens to this signal."""


def _heartbeat_step(channel: Channel, name: str, queues: Sequence[str], slots: int) -> type:
    def beat() -> None:
        tickets = tuple(request.id for request in list(state.reserved_requests))
        with suppress(redis.RedisError):
            channel.beat(Heartbeat(PROTOCOL, name, VERSION, tuple(queues), slots, tickets))

    class Beat(bootsteps.StartStopStep):  # type: ignore[misc]
        """Runs in the consumer's event loop, so it stops when the worker cannot take orders."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        _timer: Any = None

        def start(self, consumer: Any) -> None:
            beat()
            self._timer = consumer.timer.call_repeatedly(HEARTBEAT_SECONDS, beat)

        def stop(self, consumer: Any) -> None:
            if self._timer:
                self._timer.cancel()

    return Beat
