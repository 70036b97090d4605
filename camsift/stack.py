"""The embedded stack of one scan: Valkey, a worker and perhaps Flower."""

import socket
import sys
from contextlib import AbstractContextManager

from infra.services.embedded import embedded_stack
from infra.settings import core_count
from prnu_core.errors import SettingError

EMBEDDED_START_SECONDS = 180.0  # with nowhere to keep its kernels, a worker compiles them
FLEET_START_SECONDS = 3.0

# -P keeps a folder named like one of our packages, in the working directory, off the path.
CAMSIFT = [sys.executable, "-P", "-m", "camsift"]


def local_stack(
    *, workers: int | None, cache_mb: int, dashboard: tuple[str, int] | None
) -> AbstractContextManager[str]:
    worker = [*CAMSIFT, "worker", "--queues", "screen,full-test", "--log-level", "warning"]
    worker += ["--workers", str(workers or core_count()), "--cache-mb", str(cache_mb)]
    if dashboard is None:
        return embedded_stack([[*worker, "--unmonitored"]])
    host, port = dashboard
    try:
        socket.create_server(
            dashboard, family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ).close()
    except OSError as error:
        raise SettingError(f"the dashboard cannot listen on {host}:{port}: {error}") from error
    return embedded_stack(
        [worker, [*CAMSIFT, "dashboard", "--dashboard-address", f"{host}:{port}"]]
    )
