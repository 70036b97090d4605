"""Logs go to standard error: readable on a terminal, JSON elsewhere, and never with a secret."""

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor

from infra.secrets import redact


class _CurrentStderr(logging.Handler):
    """A progress display swaps `sys.stderr` while it runs, to print above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def configure_logging(level: str) -> None:
    on_terminal = sys.stderr.isatty()
    common: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(
            fmt="%H:%M:%S" if on_terminal else "iso", utc=not on_terminal
        ),
    ]
    structlog.configure(
        processors=[*common, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )
    # Values are shown by their repr, so that a file's name cannot send escape codes.
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(repr_native_str=True)
        if on_terminal
        else structlog.processors.JSONRenderer()
    )
    handler = _CurrentStderr()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=common,
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.processors.format_exc_info,
                _redact_values,
                renderer,
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for chatty in ("urllib3", "flower.inspector"):  # they warn of each retry
        logging.getLogger(chatty).setLevel(logging.ERROR)
    for package in ("camsift", "producer", "workers", "infra"):
        logging.getLogger(package).setLevel(level.upper())


def _redact_values(_logger: object, _method: str, event: EventDict) -> EventDict:
    return {key: redact(value) if isinstance(value, str) else value for key, value in event.items()}
