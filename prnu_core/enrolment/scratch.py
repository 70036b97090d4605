"""Keep the references' planes in temporary files, so that memory does not grow with them."""

import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from queue import SimpleQueue
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.enrolment.threads import THREADS
from prnu_core.errors import FingerprintError
from prnu_core.numerics.arrays import shape_of
from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class Stored:
    descriptor: int
    offset: int
    shape: Shape
    kind: np.dtype[Any]


class Scratch:
    """For planes of one byte a pixel, from any thread. A file takes one write at a time."""

    def __init__(self, files: list[IO[bytes]]) -> None:
        self._files = files
        self._idle: SimpleQueue[IO[bytes]] = SimpleQueue()
        for file in files:
            self._idle.put(file)

    def add(self, plane: NDArray[Any]) -> Stored:
        content = np.ascontiguousarray(plane)
        file = self._idle.get()
        try:
            offset = file.tell()
            file.write(content.data)
            file.flush()
        except OSError as error:
            raise FingerprintError(
                f"cannot write a temporary file ({error.strerror}): it takes up to six bytes"
                " for each pixel of the photos. Set TMPDIR to a folder with that much room"
            ) from error
        finally:
            self._idle.put(file)
        return Stored(file.fileno(), offset, shape_of(plane), plane.dtype)

    @contextmanager
    def for_a_while(self) -> Iterator[None]:
        """What is added within is overwritten afterwards, which is quicker than taking new room."""
        ends = [file.tell() for file in self._files]
        yield
        for file, end in zip(self._files, ends, strict=True):
            file.seek(end)

    def read(self, stored: Stored) -> NDArray[Any]:
        return self.read_part(stored, 0, math.prod(stored.shape)).reshape(stored.shape)

    def read_part(self, stored: Stored, start: int, length: int) -> NDArray[Any]:
        """A stretch of the flattened plane."""
        part = np.empty(length, stored.kind)
        os.preadv(stored.descriptor, [part.data], stored.offset + start)
        return part


@contextmanager
def temporary_scratch() -> Iterator[Scratch]:
    with ExitStack() as stack:
        yield Scratch([stack.enter_context(tempfile.TemporaryFile()) for _ in range(THREADS)])
