"""A decoder's process. It answers each line of its input, and ends with that input."""

import itertools
import os
import resource
import signal
import sys

from PIL import Image

from camsift.previews.messages import Answer, Request
from infra.errors import ChangedError
from infra.evidence.hashing import digests
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from infra.serial import from_json, to_json
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import CamsiftError, IsClipError, UnreadableError

_MOST_HELD_BYTES = 1 << 27


def main() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would put pixels on a disk
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints can pass for an answer
    reader = EvidenceReader(Stores())
    for line in sys.stdin.buffer:
        request = from_json(line, Request)
        signal.setitimer(signal.ITIMER_REAL, request.seconds)  # its signal ends the process
        answer, pixels = _answer(reader, request)
        signal.setitimer(signal.ITIMER_REAL, 0)
        answers.write(to_json(answer).encode() + b"\n" + pixels)
        answers.flush()


def _answer(reader: EvidenceReader, request: Request) -> tuple[Answer, bytes]:
    try:
        key = reader.as_it_is_now(request.key)
        if request.sha256 is None and key != request.key:
            raise ChangedError
        with reader.open(key) as source:
            # Where it fits, the very bytes that were hashed are decoded.
            is_small = source.size <= _MOST_HELD_BYTES
            content = MemoryBytes(source.read(0, source.size)) if is_small else source
            if request.sha256 and digests(content, ["sha256"], lambda: None) != [request.sha256]:
                raise ChangedError
            if not request.side:
                return Answer(), b""
            image, orientation = _decode(content, request)
    except ChangedError:
        return Answer(has_changed=True), b""
    except CamsiftError as error:
        return Answer(str(error)), b""
    image.thumbnail((request.side, request.side))
    return Answer(size=image.size, orientation=orientation), image.convert("RGB").tobytes()


def _decode(content: ByteSource, request: Request) -> tuple[Image.Image, int]:
    try:
        picture = open_picture(content)
    except IsClipError:
        return _key_frame(content, dict(request.z_by_time)), 1
    return picture.preview(request.side), picture.orientation()


def _key_frame(content: ByteSource, z_by_time: dict[float, float]) -> Image.Image:
    """The one that shows the fingerprint best, since others may come from another camera."""
    from prnu_core.decoding.clips.clip import Clip  # FFmpeg is slow to load
    from prnu_core.video.samples import MOST_SAMPLES

    frames = itertools.islice(Clip(content).key_frames(), MOST_SAMPLES if z_by_time else 1)
    if best := max(frames, key=lambda each: z_by_time.get(each.time, 0), default=None):
        return Image.fromarray(best.luma)
    raise UnreadableError("none of its frames decode")


if __name__ == "__main__":
    main()
