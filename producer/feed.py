"""Run a slow listing beside the scan's loop, a bounded way ahead of it."""

import queue
import threading
import time
from collections.abc import Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")

_CHUNKS_AHEAD = 4


class Feed(Generic[Item]):
    def __init__(
        self, items: Iterable[Item], chunk: int = 1000, is_ready: threading.Event | None = None
    ) -> None:
        """`is_ready` is set when a whole chunk has arrived, and at the end."""
        self.cpu_seconds = 0.0
        """What the listing took. Look once `is_done`."""
        self.error: Exception | None = None
        """What ended the listing early. Look once `is_done`."""
        self._items: queue.SimpleQueue[Item] = queue.SimpleQueue()
        self._chunk = chunk
        self._is_ready = is_ready or threading.Event()
        self._has_ended = False
        self._has_room = threading.Event()
        threading.Thread(target=self._fill, args=(items,), daemon=True).start()

    @property
    def is_done(self) -> bool:
        return self._has_ended and self._items.empty()

    def take(self) -> list[Item]:
        """What has arrived, up to a chunk. Never waits."""
        chunk = [self._items.get() for _ in range(min(self._items.qsize(), self._chunk))]
        self._has_room.set()
        return chunk

    def _fill(self, items: Iterable[Item]) -> None:
        try:
            for item in items:
                self._items.put(item)
                if self._items.qsize() >= self._chunk:
                    self._is_ready.set()
                while self._items.qsize() >= _CHUNKS_AHEAD * self._chunk:
                    self._has_room.wait(0.1)
                    self._has_room.clear()
        except Exception as error:  # noqa: BLE001 - handed to the loop's thread
            self.error = error
        self.cpu_seconds = time.thread_time()
        self._has_ended = True
        self._is_ready.set()
