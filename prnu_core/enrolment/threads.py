"""Work on several references at once. The kernels and the decoders release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

THREADS = min(os.cpu_count() or 1, 8)  # each holds several float copies of a frame


def map_in_order(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, with only a few results alive. The fixed order keeps float sums repeatable."""
    with ThreadPoolExecutor(THREADS) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


class Passes:
    """Runs enrolment's passes over the references, and reports the share of all that is done."""

    def __init__(self, on_progress: Callable[[float], None]) -> None:
        self._on_progress = on_progress
        self._done = 0.0

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], *, until: float
    ) -> Iterator[Result]:
        """`until` is the share of an enrolment's time that is usually over after this pass."""
        start, until = self._done, max(until, self._done)  # a pass may be repeated
        self._done = until
        for count, result in enumerate(map_in_order(function, items), 1):
            self._on_progress(start + (until - start) * count / len(items))
            yield result
