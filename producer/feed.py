"""Run a slow listing beside the scan's loop, a bounded way ahead of it."""

import queue
import threading
from collections.abc import Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")

_CHUNK = 1000
_AHEAD = 4 * _CHUNK


class Feed(Generic[Item]):
    def __init__(self, items: Iterable[Item]) -> None:
        self.error: Exception | None = None
        """What ended the listing early. Look once `is_done`."""
        self._items: queue.SimpleQueue[Item] = queue.SimpleQueue()
        self._has_room = threading.Event()
        self._thread = threading.Thread(target=self._fill, args=(items,), daemon=True)
        self._thread.start()

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive() and self._items.empty()

    def take(self) -> list[Item]:
        """What has arrived, up to a chunk. Never waits."""
        chunk = [self._items.get() for _ in range(min(self._items.qsize(), _CHUNK))]
        self._has_room.set()
        return chunk

    def _fill(self, items: Iterable[Item]) -> None:
        try:
            for item in items:
                self._items.put(item)
                while self._items.qsize() >= _AHEAD:
                    self._has_room.wait(0.1)
                    self._has_room.clear()
        except Exception as error:  # noqa: BLE001 - handed to the loop's thread
            self.error = error
