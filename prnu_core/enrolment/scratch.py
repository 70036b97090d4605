"""Keep the references' planes in a temporary file, so that memory does not grow with them."""

import math
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from prnu_core.errors import FingerprintError
from prnu_core.numerics.arrays import shape_of
from prnu_core.numerics.shapes import Shape


@dataclass(frozen=True)
class Stored:
    offset: int
    shape: Shape
    kind: np.dtype[Any]


class Scratch:
    """For planes of one byte a pixel, from any thread."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._lock = threading.Lock()

    def add(self, plane: NDArray[Any]) -> Stored:
        content = np.ascontiguousarray(plane)
        with self._lock:
            offset = self._file.tell()
            try:
                self._file.write(content.data)
                self._file.flush()
            except OSError as error:
                raise FingerprintError(
                    f"cannot write a temporary file ({error.strerror}): it takes up to six bytes"
                    " for each pixel of the photos. Set TMPDIR to a folder with that much room"
                ) from error
        return Stored(offset, shape_of(plane), plane.dtype)

    @contextmanager
    def for_a_while(self) -> Iterator[None]:
        """What is added within is overwritten afterwards, which is quicker than taking new room."""
        end = self._file.tell()
        yield
        self._file.seek(end)

    def read(self, stored: Stored) -> NDArray[Any]:
        return self.read_part(stored, 0, math.prod(stored.shape)).reshape(stored.shape)

    def read_part(self, stored: Stored, start: int, length: int) -> NDArray[Any]:
        """A stretch of the flattened plane."""
        part = np.empty(length, stored.kind)
        os.preadv(self._file.fileno(), [part.data], stored.offset + start)
        return part


@contextmanager
def temporary_scratch() -> Iterator[Scratch]:
    with tempfile.TemporaryFile() as file:
        yield Scratch(file)
