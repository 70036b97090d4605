"""The two Celery tasks, one for each queue."""

import signal
from contextlib import suppress
from functools import cache
from typing import Any

import redis
import structlog
from celery import Celery
from celery.exceptions import WorkerLostError
from celery.worker.request import Request
from kombu.exceptions import OperationalError

from infra.serial import from_json
from infra.services.broker import Broker
from workers.app import TASK_NAMES
from workers.channel import Channel
from workers.messages import PROTOCOL, Order, Report
from workers.orders import OrderHandler

_log = structlog.get_logger(__name__)


def register_tasks(app: Celery, broker: Broker, name: str, cache_bytes: int) -> None:
    handler = cache(lambda: OrderHandler(broker, name, cache_bytes))

    def task(self: Any, protocol: int, run: str, text: str) -> None:
        if protocol != PROTOCOL:
            _log.error(
                "an order from an incompatible camsift was dropped: run one version everywhere",
                theirs=protocol,
                ours=PROTOCOL,
            )
            return
        try:
            if handler().channel.is_alive(run):
                report = handler().carry_out(self.request.id, from_json(text, Order))
                handler().channel.send_report(run, report)
        except (redis.RedisError, OperationalError) as error:
            _log.warning("Redis is away; the scan will send the order again", cause=str(error))

    request_class = _request_class(Channel(broker.client()), name)
    for task_name in TASK_NAMES.values():
        app.task(task, name=task_name, bind=True, shared=False, Request=request_class)


def _request_class(channel: Channel, name: str) -> type:
    class OrderRequest(Request):  # type: ignore[misc]
        """An order as the worker's main process sees it."""

        def info(self, safe: bool = False) -> Any:
            return super().info(safe=True)  # Flower shows this, and the arguments hold paths

        def on_failure(self, exc_info: Any, *args: Any, **kwargs: Any) -> Any:
            error = getattr(exc_info.exception, "exc", exc_info.exception)
            crash = (
                _describe_death(str(error)) if isinstance(error, WorkerLostError) else repr(error)
            )
            with suppress(redis.RedisError):
                channel.send_report(self.args[1], Report(self.id, name, crash=crash))
            return super().on_failure(exc_info, *args, **kwargs)

    return OrderRequest


def _describe_death(message: str) -> str:
    if signal.SIGALRM.name in message:
        return "it passed the time limit"
    cause = next((each.name for each in signal.Signals if each.name in message), "an exit")
    return f"the process that was reading it died ({cause})"
