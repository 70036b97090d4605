"""Keep one core busy while many requests wait on a bucket."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_IN_FLIGHT = 20


class Overlap:
    """Threads take turns: one computes, and gives up its turn only to wait for the network.

    So the caches need no locks, and only one frame at a time is being denoised.
    """

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._thread = threading.local()
        self._pool = ThreadPoolExecutor(_IN_FLIGHT)

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        def in_turn(item: Item) -> Result:
            with self._turn:
                self._thread.takes_turns = True
                return function(item)

        futures = [self._pool.submit(in_turn, item) for item in items]
        for future in futures:
            future.exception()  # all must have ended before any error is raised
        return [future.result() for future in futures]

    @contextmanager
    def waiting(self) -> Iterator[None]:
        if not getattr(self._thread, "takes_turns", False):
            yield
            return
        self._turn.release()
        try:
            yield
        finally:
            self._turn.acquire()
