"""Have decoders make previews. Pixels pass through pipes and memory, and never reach a disk."""

import contextlib
import queue
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

from cachetools import LRUCache
from PIL import Image

from camsift.previews.messages import Answer, Request
from infra.case.rows import File
from infra.errors import ChangedError
from infra.serial import from_json, to_json
from prnu_core.decoding.orientation import as_shown
from prnu_core.errors import UnreadableError

DEFAULT_SECONDS = 30.0
_SLOWEST_BYTES_A_SECOND = 50e6  # a large clip is hashed whole, and gets the time for that
_START_SECONDS = 20  # for a new decoder's imports, on a machine that a scan keeps busy
_KEPT_BYTES = 32 << 20
_COMMAND = [sys.executable, "-P", "-m", "camsift.previews.decoder"]


@dataclass(frozen=True)
class Preview:
    image: Image.Image
    """Lying as the file stores it, which is how it was tested."""
    orientation: int

    def upright(self, image: Image.Image) -> Image.Image:
        """Turn something that lies as `image` does to the way in which a viewer shows the file."""
        return as_shown(image, self.orientation)


class Previews:
    """Safe to call from many threads."""

    def __init__(self, processes: int, seconds: float = DEFAULT_SECONDS) -> None:
        self._seconds = seconds
        self._decoders = [_Decoder() for _ in range(processes)]
        self._idle: queue.SimpleQueue[_Decoder] = queue.SimpleQueue()
        for each in self._decoders:
            self._idle.put(each)
        self._kept: LRUCache[object, Preview] = LRUCache(
            _KEPT_BYTES, lambda each: 4 * each.image.width * each.image.height
        )
        self._lock = threading.Lock()

    def of(self, file: File, side: int) -> Preview:
        """Raises ChangedError if the file is not the one that was tested, or UnreadableError."""
        hashes = file.finding.hashes if file.finding else None
        clip = file.score.clip if file.score else None
        name = (hashes.sha256 if hashes else file.key, side)
        with self._lock:
            kept = self._kept.get(name)
        request = Request(
            file.key,
            hashes.sha256 if hashes else None,
            0 if kept else side,  # a kept preview is shown only while the file is still the same
            self._seconds + file.key.content_size / _SLOWEST_BYTES_A_SECOND,
            tuple((each.time, each.z) for each in clip.moments) if clip else (),
        )
        decoder = self._idle.get()
        try:
            answer, pixels = decoder.ask(request)
        finally:
            self._idle.put(decoder)
        if answer.has_changed:
            raise ChangedError("the file has changed since it was tested")
        if answer.refusal:
            raise UnreadableError(answer.refusal)
        preview = kept or Preview(Image.frombytes("RGB", answer.size, pixels), answer.orientation)
        with self._lock:
            self._kept[name] = preview
        return preview

    def close(self) -> None:
        for each in self._decoders:
            each.end()


class _Decoder:
    _process: "subprocess.Popen[bytes]"
    _is_new: bool

    def __init__(self) -> None:
        self._start()

    def ask(self, request: Request) -> tuple[Answer, bytes]:
        if self._process.poll() is not None:
            self.end()
            self._start()
        process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        # The process has an alarm of its own, and this covers one that cannot act on it.
        margin = _START_SECONDS if self._is_new else 1
        self._is_new = False
        watchdog = threading.Timer(request.seconds + margin, process.kill)
        watchdog.daemon = True
        watchdog.start()
        started = time.monotonic()
        try:
            process.stdin.write(to_json(request).encode() + b"\n")
            process.stdin.flush()
            answer = from_json(process.stdout.readline(), Answer)
            expected = 3 * answer.size[0] * answer.size[1]
            if max(answer.size) <= request.side and (
                len(pixels := process.stdout.read(expected)) == expected
            ):
                return answer, pixels
        except (OSError, ValueError):
            pass  # it has died
        finally:
            watchdog.cancel()
        self.end()
        was_slow = time.monotonic() - started >= request.seconds
        cause = f"took more than {request.seconds:.0f} seconds" if was_slow else "failed"
        raise UnreadableError(f"decoding it {cause}")

    def end(self) -> None:
        self._process.kill()
        with contextlib.suppress(BrokenPipeError), self._process:
            pass  # leaving the block closes its pipes, and waits for it

    def _start(self) -> None:
        self._is_new = True
        self._process = subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the command, which then ends it
        )
