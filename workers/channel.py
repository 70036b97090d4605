"""All that camsift keeps in Redis besides Celery's queues. Each key has a lifetime."""

import json
from collections.abc import Callable, Iterable
from typing import Any

import redis

from infra.serial import from_json, to_json
from workers.messages import QUEUES, Heartbeat, Report

HEARTBEAT_SECONDS = 1.0
_WORKER_LIFETIME = 8
_RUN_LIFETIME = 60
_FINGERPRINT_LIFETIME = 3600
_WORKERS = "camsift:workers"


class Channel:
    def __init__(self, client: redis.Redis) -> None:
        self._redis: Any = client  # its annotations mix in the async client's

    def keep_run_alive(self, run: str) -> None:
        self._redis.set(f"camsift:run:{run}", 1, ex=_RUN_LIFETIME)

    def end_run(self, run: str) -> None:
        """Workers drop the orders of a run that is not alive."""
        self._redis.delete(f"camsift:run:{run}", f"camsift:reports:{run}")

    def is_alive(self, run: str) -> bool:
        return bool(self._redis.exists(f"camsift:run:{run}"))

    def send_report(self, run: str, report: Report) -> None:
        key = f"camsift:reports:{run}"
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.rpush(key, to_json(report)).expire(key, 10 * _RUN_LIFETIME).execute()

    def take_reports(self, run: str, *, wait: float) -> list[Report]:
        key = f"camsift:reports:{run}"
        texts = self._redis.lpop(key, 256) or []
        if not texts and wait and (first := self._redis.blpop([key], wait)):
            texts = [first[1]]
        return [from_json(text, Report) for text in texts]

    def publish_fingerprint(
        self, digest: str, read: Callable[[], bytes], *, is_brief: bool = False
    ) -> None:
        """Renew its lifetime, or store it again if it has gone. A group's is brief."""
        lifetime = _RUN_LIFETIME if is_brief else _FINGERPRINT_LIFETIME
        key = f"camsift:fingerprint:{digest}"
        if not self._redis.expire(key, lifetime):
            self._redis.set(key, read(), ex=lifetime)

    def drop_fingerprints(self, digests: Iterable[str]) -> None:
        for digest in digests:
            self._redis.delete(f"camsift:fingerprint:{digest}")

    def put_trace(self, run: str, file_id: int, content: bytes) -> None:
        """It shows the photo's outlines, so it passes through and never stays."""
        self._redis.set(f"camsift:trace:{run}:{file_id}", content, ex=_RUN_LIFETIME)
        if not self.is_alive(run):
            self.take_trace(run, file_id)

    def take_trace(self, run: str, file_id: int) -> bytes | None:
        content: bytes | None = self._redis.getdel(f"camsift:trace:{run}:{file_id}")
        return content

    def drop_traces(self, run: str) -> None:
        for key in self._redis.scan_iter(f"camsift:trace:{run}:*"):
            self._redis.delete(key)

    def fetch_fingerprint(self, digest: str) -> bytes | None:
        content: bytes | None = self._redis.get(f"camsift:fingerprint:{digest}")
        return content

    def beat(self, heartbeat: Heartbeat) -> None:
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.set(f"camsift:worker:{heartbeat.name}", to_json(heartbeat), ex=_WORKER_LIFETIME)
        pipeline.sadd(_WORKERS, heartbeat.name).expire(_WORKERS, _WORKER_LIFETIME).execute()

    def workers(self) -> list[Heartbeat]:
        names = [name.decode() for name in self._redis.smembers(_WORKERS)]
        texts = self._redis.mget([f"camsift:worker:{name}" for name in names]) if names else []
        if gone := [name for name, text in zip(names, texts, strict=True) if text is None]:
            self._redis.srem(_WORKERS, *gone)
        return [from_json(text, Heartbeat) for text in texts if text]

    def queue_lengths(self) -> dict[str, int]:
        return {queue: self._redis.llen(queue) for queue in QUEUES}

    def queued_tickets(self) -> set[str]:
        """Back-pressure keeps the queues short enough to read whole."""
        messages = [text for queue in QUEUES for text in self._redis.lrange(queue, 0, -1)]
        return {json.loads(text)["headers"]["id"] for text in messages}
