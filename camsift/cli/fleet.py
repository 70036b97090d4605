"""`worker`, `dashboard` and `compile`."""

import contextlib
import os
import socket
import sys

import click

from camsift.cli import options
from camsift.cli.options import parse_address, setting
from camsift.loopback import is_loopback
from infra.settings import core_count
from prnu_core.errors import CamsiftError, SettingError

_broker = setting("broker", "The fleet's Redis.", metavar="URL", required=True)


@click.command()
@_broker
@setting("queues", "The stages to serve.", default="screen,full-test")
@options.workers
@options.cache_mb
@options.log_level
@click.option("--health-check", is_flag=True, help="Only ask whether this machine's worker is up.")
@click.option("--unmonitored", is_flag=True, hidden=True)
def worker(
    broker: str,
    queues: str,
    workers: int | None,
    cache_mb: int,
    log_level: str,
    health_check: bool,
    unmonitored: bool,
) -> None:
    """Serve the scans on a Redis. It needs the evidence at the same paths, never the case.

    \b
    Examples:
      camsift worker --broker redis://redis.lab:6379/0
      CAMSIFT_BROKER=rediss://:PASSWORD@redis.lab camsift worker --queues full-test
    """
    from infra.services.broker import Broker
    from infra.services.logs import configure_logging
    from workers.channel import Channel
    from workers.messages import QUEUES

    chosen = [name.strip() for name in queues.split(",")]
    if not set(chosen) <= set(QUEUES):
        raise SettingError(f"--queues takes {' and '.join(QUEUES)}, not {queues}")
    configure_logging(log_level)
    connection = Broker(broker)
    connection.check()
    if health_check:
        names = [each.name for each in Channel(connection.client()).workers()]
        if not any(name.endswith(f"@{socket.gethostname()}") for name in names):
            raise CamsiftError("no worker on this machine is listening")
        return

    from camsift.kernels import prepare_kernels
    from infra.compiling import EXAMINATION
    from workers.server import serve

    prepare_kernels(EXAMINATION)
    status = serve(
        connection,
        queues=chosen,
        processes=workers or core_count(),
        cache_bytes=cache_mb << 20,
        monitored=not unmonitored,
    )
    sys.exit(status)


@click.command()
@_broker
@options.dashboard_address
@options.log_level
def dashboard(broker: str, dashboard_address: str, log_level: str) -> None:
    """Show the fleet in Flower: read-only, and with no evidence paths.

    \b
    Examples:
      camsift dashboard --broker redis://redis.lab:6379/0
      CAMSIFT_DASHBOARD_PASSWORD=... camsift dashboard --dashboard-address 0.0.0.0:5555
    """
    from infra.services.broker import Broker
    from infra.services.logs import configure_logging
    from workers.dashboard import serve_dashboard

    host, port, password = dashboard_access(dashboard_address)
    configure_logging(log_level)
    connection = Broker(broker)
    connection.check()
    with contextlib.suppress(KeyboardInterrupt):
        serve_dashboard(connection, host=host, port=port, password=password)


def dashboard_access(address: str) -> tuple[str, int, str | None]:
    """The host, the port and the password, which only loopback may go without."""
    host, port = parse_address(address)
    password = os.environ.get("CAMSIFT_DASHBOARD_PASSWORD") or None
    if password is None and not is_loopback(host):
        raise SettingError(
            f"a dashboard on {host} needs a password: set CAMSIFT_DASHBOARD_PASSWORD"
        )
    return host, port, password


@click.command("compile")
def compile_() -> None:
    """Compile camsift's inner loops for this processor now, so that no later command has to.

    \b
    Example:
      camsift compile
    """
    from camsift.kernels import prepare_kernels
    from infra.compiling import EVERYTHING, uncompiled
    from infra.services.logs import configure_logging

    configure_logging("info")
    if not prepare_kernels(EVERYTHING):
        raise CamsiftError("compiling failed, for the cause above")
    if uncompiled(EVERYTHING):
        raise CamsiftError("compiled code cannot be kept: set NUMBA_CACHE_DIR to a writable folder")
