"""Prometheus metrics for what Flower cannot know."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from prnu_core.errors import SettingError
from producer.scan import Progress

_COUNTERS = {
    "screened": "Images that the screen examined",
    "passed": "Images that the screen sent to the full test",
    "full_tests": "Images that had the full test",
    "bytes_read": "Bytes that the workers read from the stores",
    "retries": "Files that were sent again",
}


class Metrics:
    def __init__(self, host: str, port: int) -> None:
        self._progress: Progress | None = None
        registry = CollectorRegistry()
        registry.register(self)
        try:
            start_http_server(port, addr=host, registry=registry)
        except OSError as error:
            raise SettingError(
                f"cannot serve metrics on {host}:{port}: {error.strerror}"
            ) from error

    def update(self, progress: Progress) -> None:
        self._progress = progress

    def collect(self) -> Iterator[Metric]:
        if (progress := self._progress) is None:
            return
        files = GaugeMetricFamily("camsift_files", "The case's files", labels=["verdict"])
        for verdict, count in progress.verdicts.items():
            files.add_metric([verdict.value], count)
        queues = GaugeMetricFamily("camsift_queue_length", "Waiting orders", labels=["queue"])
        for queue, length in progress.queue_lengths.items():
            queues.add_metric([queue], length)
        rate = progress.counts.passed / max(progress.counts.screened, 1)
        yield from (files, queues)
        yield GaugeMetricFamily("camsift_workers", "Workers that are listening", progress.workers)
        yield GaugeMetricFamily("camsift_screen_pass_rate", "Passed over screened", rate)
        for name, text in _COUNTERS.items():
            yield CounterMetricFamily(f"camsift_{name}", text, getattr(progress.counts, name))
