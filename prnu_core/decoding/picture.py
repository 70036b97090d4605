"""What every decoder offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from PIL import ExifTags, Image

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.inner import InnerFile, Search
from prnu_core.decoding.metadata import Metadata, read_metadata
from prnu_core.decoding.signatures import Recogniser
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.limits import MAX_FILE_BYTES, MAX_PIXELS
from prnu_core.numerics.arrays import Luma, shape_of
from prnu_core.numerics.shapes import Area, Shape


class Picture(ABC):
    """An image whose header has been read. Its pixels are decoded when they are asked for."""

    def __init__(self, format_name: str, shape: Shape) -> None:
        rows, columns = shape
        if rows < 1 or columns < 1:
            raise UnreadableError(f"damaged {format_name}: its frame is {columns} x {rows}")
        if rows * columns > MAX_PIXELS:
            raise UnreadableError(
                f"{columns} x {rows} is past the limit of {MAX_PIXELS // 10**6} megapixels"
            )
        self.format_name = format_name
        self.shape = shape
        self.block: Shape = (1, 1)
        """The least that a lossless rotation of the file can move."""
        self.tiles: dict[Area, float] = {}
        """The parts that decode each by itself, if the file has such, and their bits a pixel."""
        self.has_other_pages = False
        self.is_preview = False
        """Whether this is the preview in a RAW that could not be developed."""
        self.damage: str | None = None
        """Set to "truncated" or "damaged" once it shows that only a part of it is sound."""

    @cached_property
    def luma(self) -> Luma:
        """The whole frame, or the rows of it that survive."""
        with library_errors(self.format_name):
            return self._decode()

    def top(self, rows: int) -> Luma:
        """The first `rows` rows, or those of them that survive."""
        return self.luma[:rows]

    def sections(self, rows: int) -> list[int]:
        """The rows, at least this far apart, that `rows` reaches without decoding those above."""
        return list(range(0, self.shape[0], rows))

    def rows(self, top: int, count: int) -> Luma:
        """Rows that lie within one of the `sections`, or as many as the file still holds."""
        return self.top(top + count)[top:]

    def expect_rows(self, rows: int) -> None:
        """`top` will be asked for about this many, for a decoder that cannot resume."""
        return

    def tile(self, area: Area) -> Luma:
        """The luma of one of the `tiles`."""
        return self.luma[area.slices]

    def look_for_damage(self) -> None:
        """Set `damage` if reading the whole file shows any, where that needs no decoding."""
        return

    def inner_files(self, search: Search) -> list[InnerFile]:
        """The full-size pictures and clips that its file holds besides."""
        return []

    def is_cut_short(self) -> bool:
        """Whether the file lacks its end, as far as that shows with no decoding."""
        return False

    def metadata(self, *, names_only: bool = False) -> Metadata:
        return read_metadata(self._exif, names_only=names_only)

    def preview(self, side: int) -> Image.Image:
        """For people to look at, with at least this long a side if the picture has it.

        It lies as `luma` does. It is in colour where the format's decoder gives that.
        """
        with suppress(UnreadableError), library_errors(self.format_name):
            if image := self._in_colour(side):
                return image
        whole = Image.new("L", self.shape[::-1])
        whole.paste(Image.fromarray(self.luma))  # of a truncated file, only the top survives
        return whole

    def orientation(self) -> int:
        """EXIF's number for the way in which a viewer turns it."""
        with suppress(UnreadableError), library_errors(self.format_name):
            return int(self._exif().get(ExifTags.Base.Orientation, 1))
        return 1

    def camera_encoding(self) -> bytes:
        """The encoder's tables and layout if they are a camera's kind, and else nothing."""
        return b""

    @abstractmethod
    def _decode(self) -> Luma: ...

    def _in_colour(self, side: int) -> Image.Image | None:
        return None

    def _exif(self) -> Image.Exif:
        return Image.Exif()


@dataclass(frozen=True)
class PictureFormat:
    recognise: Recogniser
    open: Callable[[ByteSource], Picture]
    """Reads the header alone. Raises UnreadableError, with the reason."""
    max_bytes: int | None = MAX_FILE_BYTES


class ArrayPicture(Picture):
    """Luma that is already in memory."""

    def __init__(self, luma: Luma) -> None:
        super().__init__("array", shape_of(luma))
        self._luma = luma

    def _decode(self) -> Luma:
        return self._luma


def parse_exif(block: bytes | None) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block or b"")
    return exif
