"""A HEIC as cameras write it: independent HEVC tiles, each decoded to luma by FFmpeg."""

from functools import cache
from typing import Any

import av
import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.decoding.heif.damage import find_damage, is_sound
from prnu_core.decoding.heif.inner import inner_files
from prnu_core.decoding.heif.items import Items
from prnu_core.decoding.heif.layout import Layout
from prnu_core.decoding.inner import InnerFile, Search
from prnu_core.decoding.picture import Picture, parse_exif
from prnu_core.decoding.ycbcr import frame_luma, is_unfinished
from prnu_core.errors import UnreadableError, library_errors
from prnu_core.numerics.arrays import Luma
from prnu_core.numerics.shapes import Area

_LOST = 128  # an even grey has no noise, and does not pass for underexposure
_CODING_MARGIN = 128  # a coded picture may be padded to whole blocks


class TiledHeif(Picture):
    def __init__(self, source: ByteSource, items: Items, layout: Layout) -> None:
        super().__init__("HEIF", layout.shape)
        self._source, self._items, self._layout = source, items, layout
        self._decoders: dict[bytes | None, Any] = {}
        self._by_area = {
            area: (tile, whole)
            for tile, whole in zip(layout.tiles, _tile_areas(layout), strict=True)
            if (area := whole.within(self.shape))
        }
        self.tiles = {
            area: 8 * tile.size / (area.rows * area.columns)
            for area, (tile, _) in self._by_area.items()
        }
        if not all(tile.lies_within(source.size) for tile in layout.tiles):
            self.damage = "truncated"

    def tile(self, area: Area) -> Luma:
        with library_errors(self.format_name):
            luma = self._decode_tile(self._source, area)
        return np.full(area.shape, _LOST, np.uint8) if luma is None else luma

    def camera_encoding(self) -> bytes:
        """Cameras write tiles, and programs seldom do."""
        return (self._layout.tiles[0].find(b"hvcC") or b"") if len(self.tiles) > 1 else b""

    def inner_files(self, search: Search) -> list[InnerFile]:
        return inner_files(self._source, self._items)

    def look_for_damage(self) -> None:
        self.damage = self.damage or find_damage(self._source, self._layout.tiles)

    def _decode(self) -> Luma:
        content = MemoryBytes(self._source.read(0, self._source.size))  # one request, not many
        frame = np.full(self.shape, _LOST, np.uint8)
        decoded = 0
        for area in self.tiles:
            if (luma := self._decode_tile(content, area)) is not None:
                frame[area.slices] = luma
                decoded += 1
        if not decoded:
            raise UnreadableError(f"{self.damage} HEIF: none of it can be decoded")
        return frame

    def _in_colour(self, side: int) -> Image.Image | None:
        """Each tile is reduced as it comes, so that no whole frame is ever held."""
        factor = 1 << max((max(self.shape) // side).bit_length() - 1, 0)
        image = Image.new("RGB", (self.shape[1] // factor or 1, self.shape[0] // factor or 1))
        decoder = cache(self._new_decoder)
        for tile, whole in self._by_area.values():
            coded = tile.read(self._source)
            frame = _decode_units(decoder(tile.find(b"hvcC")), coded) if coded else None
            if frame is None:
                return None
            size = {"width": -(-frame.width // factor), "height": -(-frame.height // factor)}
            reduced = frame.to_image(**size, interpolation="AREA")
            image.paste(reduced, (whole.left // factor, whole.top // factor))
        return image

    def _decode_tile(self, source: ByteSource, area: Area) -> Luma | None:
        tile, whole = self._by_area[area]
        coded = tile.read(source)
        configuration = tile.find(b"hvcC")
        # It is kept only if all goes well: a failure leaves pixels in the buffer that it reuses.
        decoder = self._decoders.pop(configuration, None) or self._new_decoder(configuration)
        frame = _decode_units(decoder, coded) if coded else None
        if frame is None or frame.height < whole.rows or frame.width < whole.columns:
            self.damage = self.damage or "damaged"
            return None
        inside = area.moved(-whole.top, -whole.left)
        if frame.is_corrupt or is_unfinished(frame, inside) or not is_sound(tile, coded):
            self.damage = self.damage or "damaged"
        luma = np.array(frame_luma(frame, self._layout.colours)[inside.slices])
        for plane in frame.planes:  # for `is_unfinished`, when the next tile gets this buffer
            np.frombuffer(plane, np.uint8)[:] = 0
        self._decoders = {configuration: decoder}
        return luma

    def _new_decoder(self, configuration: bytes | None) -> Any:
        rows, columns = (side + _CODING_MARGIN for side in self._layout.tile_shape)
        decoder = av.CodecContext.create("hevc", "r")
        decoder.extradata = configuration
        decoder.thread_count = 1  # there is one worker process a core
        decoder.options = {"max_pixels": str(rows * columns), "err_detect": "explode"}
        return decoder

    def _exif(self) -> Image.Exif:
        return parse_exif(self._items.exif(self._source))


def _decode_units(decoder: Any, coded: bytes) -> Any:
    packet = av.Packet(len(coded))  # with the zeros behind it that a damaged tile reads on into
    packet.update(coded)
    try:
        frames = [*decoder.decode(packet), *decoder.decode(None)]
    except av.FFmpegError:
        return None
    decoder.flush_buffers()
    return frames[0] if len(frames) == 1 else None


def _tile_areas(layout: Layout) -> list[Area]:
    (rows, columns), (top, left) = layout.tile_shape, layout.corner
    places = (divmod(index, layout.columns) for index in range(len(layout.tiles)))
    return [Area(y * rows - top, x * columns - left, rows, columns) for y, x in places]
