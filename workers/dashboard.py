"""Flower, read-only, for the fleet on one broker."""

import hmac
import os
from types import SimpleNamespace

import structlog
from flower import urls, views
from flower.app import Flower
from flower.options import options

from infra.errors import BrokerError
from infra.services.broker import Broker
from prnu_core.errors import SettingError
from workers.app import create_app

_log = structlog.get_logger(__name__)

USER = "camsift"


def serve_dashboard(broker: Broker, *, host: str, port: int, password: str | None) -> None:
    if not broker.allows_monitoring():
        raise BrokerError("the dashboard needs a Redis user with channel rights: give it &*")
    # Flower compares passwords as text, which fails on any that is not ASCII.
    views.hmac = SimpleNamespace(compare_digest=_is_same_text)
    options.address, options.port = host, port
    options.read_only = True
    options.basic_auth = [f"{USER}:{password}"] if password else []
    options.purge_offline_workers = 600
    # Flower's own metrics page asks for no password.
    urls.handlers[:] = [handler for handler in urls.handlers if "/metrics" not in str(handler)]
    flower = Flower(capp=create_app(broker), options=options, **urls.settings)
    try:
        flower.start_http_server()
    except OSError as error:
        raise SettingError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    _log.info("dashboard ready", url=f"http://{host}:{port}/")
    try:
        flower.start()
    finally:
        flower.stop()


def _is_same_text(first: str, second: str) -> bool:
    return hmac.compare_digest(os.fsencode(first), os.fsencode(second))
