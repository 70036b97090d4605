"""The Celery app, as the producer, the workers and the dashboard all configure it."""

import os

from celery import Celery
from kombu import Queue

from infra.serial import to_json
from infra.services.broker import TIMEOUT_SECONDS, Broker
from workers.messages import FULL_TEST_QUEUE, PROTOCOL, QUEUES, SCREEN_QUEUE, Order, queue_of

TASK_NAMES = {SCREEN_QUEUE: "camsift.screen", FULL_TEST_QUEUE: "camsift.full_test"}


def create_app(broker: Broker) -> Celery:
    for variable in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[variable]  # Celery would let another application's broker win over ours
    app = Celery("camsift", broker=broker.celery_url, fixups=[])
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_queues=[Queue(name, routing_key=name) for name in QUEUES],
        task_default_queue=SCREEN_QUEUE,
        task_publish_retry=False,
        # A process holds one order, so that no order waits behind a slow one.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_lost_wait=1.0,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
        broker_use_ssl=broker.tls_options or None,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={
            # The producer resends what is lost within seconds. This only clears up after it.
            "visibility_timeout": 3600,
            "socket_timeout": 2 * TIMEOUT_SECONDS,
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_keepalive": broker.url.startswith(("redis://", "rediss://")) or None,
        },
    )
    return app


def send_order(app: Celery, ticket: str, order: Order) -> None:
    queue, count = queue_of(order.jobs[0]), len(order.jobs)
    app.send_task(
        TASK_NAMES[queue],
        args=(PROTOCOL, order.plan.run, to_json(order)),
        argsrepr="1 file" if count == 1 else f"{count} files",  # for Flower, in place of the paths
        task_id=ticket,
        queue=queue,
        ignore_result=True,
    )
