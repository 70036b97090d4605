"""Pictures that hold further pictures and clips, as phones and cameras write them."""

import io
import struct

from PIL import Image

from camsift.simulation import encode


def with_samsung_trailer(main, **blocks):
    parts = [struct.pack("<2HI", 0, 2560, len(n)) + n.encode() + d for n, d in blocks.items()]
    entries = [
        struct.pack("<2H2I", 0, 2560, sum(map(len, parts[n:])), len(part))
        for n, part in enumerate(parts)
    ]
    directory = b"SEFH" + struct.pack("<2I", 107, len(parts)) + b"".join(entries)
    return b"".join([main, *parts, directory, len(directory).to_bytes(4, "little"), b"SEFT"])


def with_google_items(luma, **items):
    listed = "".join(
        f'<rdf:li><Container:Item Item:Semantic="{name}" Item:Length="{len(data)}"/></rdf:li>'
        for name, data in ({"Primary": b""} | items).items()
    )
    return encode(luma, xmp=f"<x:xmpmeta>{listed}</x:xmpmeta>".encode()) + b"".join(items.values())


def with_micro_video(luma, clip):
    return encode(luma, xmp=b'<x:xmpmeta GCamera:MicroVideoOffset="%d"/>' % len(clip)) + clip


def mpo(*pixels):
    file, (first, *others) = io.BytesIO(), map(Image.fromarray, pixels)
    first.save(file, "MPO", save_all=True, append_images=others, quality=92)
    return file.getvalue()


def cache_entry(body, address=b"https://example.org/a"):
    head = struct.pack("<Q4I", 0xFCFB6D1BA7725C30, 5, len(address), 0, 0)
    return head + address + body + struct.pack("<Q4I", 0xF4FA6F45970D41D8, 0, 0, 0, 0) + b"HTTP"
