"""JPEG XL, by libjxl through imagecodecs."""

from prnu_core.decoding.boxes import boxes
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.luma import samples_to_luma
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import signature
from prnu_core.errors import UnreadableError
from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Shape

_CODESTREAM = b"\xff\x0a"
_SIZE_BITS = (9, 13, 18, 30)
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))


class JpegXlPicture(Picture):
    def __init__(self, source: ByteSource) -> None:
        self._source = source
        super().__init__("JPEG XL", _frame(source))

    def _decode(self) -> Luma:
        import imagecodecs  # slow to import

        content = self._source.read(0, self._source.size)
        samples = imagecodecs.jpegxl_decode(content, index=0, keeporientation=True, numthreads=1)
        if samples.shape[:2] != self.shape:
            raise UnreadableError("damaged JPEG XL: its header gives another size")
        return samples_to_luma(samples)


def _frame(source: ByteSource) -> Shape:
    """From the size header, since the library tells the size only by decoding it all."""
    starts = (
        box.start + (4 if box.kind == b"jxlp" else 0)
        for box in boxes(source, 0, source.size)
        if box.kind in (b"jxlc", b"jxlp")
    )
    head = source.read(0 if source.read(0, 2) == _CODESTREAM else next(starts, source.size), 16)
    if not head.startswith(_CODESTREAM):
        raise UnreadableError("damaged JPEG XL: it has no image data")
    bits = int.from_bytes(head[2:], "little")

    def take(count: int) -> int:
        nonlocal bits
        bits, value = divmod(bits, 1 << count)
        return value

    is_small = take(1)

    def side() -> int:
        return 8 * (take(5) + 1) if is_small else take(_SIZE_BITS[take(2)]) + 1

    rows = side()
    if ratio := take(3):
        across, down = _RATIOS[ratio - 1]
        return rows, rows * across // down
    return rows, side()


JPEG_XL = PictureFormat(signature(rb"\0\0\0\x0cJXL \r\n|\xff\x0a"), JpegXlPicture)
