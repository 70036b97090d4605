"""Turn many small reads into a few growing ones."""

from prnu_core.decoding.bytesource import ByteSource

_MAX_WINDOW = 1 << 23


class ReadAhead:
    """Keeps one window of the source. Reading on from its end grows it by half."""

    def __init__(self, source: ByteSource, first_read: int) -> None:
        self.size = source.size
        self._source = source
        self._first_read = first_read
        self._start = 0
        self._window = b""

    def read(self, offset: int, length: int) -> bytes:
        stop = min(offset + length, self.size)
        if offset >= stop:
            return b""
        end = self._start + len(self._window)
        if offset < self._start or stop > end:
            if self._window and self._start <= offset <= end:
                self._extend(offset, stop - end)
            else:
                self._window = self._source.read(offset, max(length, self._first_read))
                self._start = offset
        return self._window[offset - self._start : stop - self._start]

    def _extend(self, offset: int, missing: int) -> None:
        ahead = max(min(len(self._window), _MAX_WINDOW), self._first_read) // 2
        more = self._source.read(self._start + len(self._window), max(missing, ahead))
        if len(self._window) > _MAX_WINDOW:
            self._window, self._start = self._window[offset - self._start :], offset
        self._window += more
