"""Clips as recorders and editors leave them, which FFmpeg's own muxers do not write."""

import io
import struct

import av


def trimmed(mp4, start, seconds):
    """Only the edit list changes, so that it plays this stretch."""
    content = bytearray(mp4)
    (movie_rate,) = struct.unpack_from(">I", content, content.rfind(b"mvhd") + 16)
    (rate,) = struct.unpack_from(">I", content, content.rfind(b"mdhd") + 16)
    edit = content.rfind(b"elst") + 12
    (first,) = struct.unpack_from(">I", content, edit + 4)
    struct.pack_into(">II", content, edit, round(seconds * movie_rate), first + round(start * rate))
    return bytes(content)


def with_duration(matroska, milliseconds):
    start = matroska.index(b"\x44\x89\x88") + 3
    return matroska[:start] + struct.pack(">d", milliseconds) + matroska[start + 8 :]


def as_dav(h264):
    """A Dahua recorder's file, at 30 frames a second."""
    frames = []
    with av.open(io.BytesIO(h264), format="h264") as bare:
        video = bare.streams.video[0]
        about = bytes([0x80, 0, video.width // 8, video.height // 8, 0x81, 0, 2, 30])
        for number, packet in enumerate(each for each in bare.demux() if each.size):
            size, kind = packet.size + 40, 0xFD if packet.is_keyframe else 0xFC
            times = 0x60420000 + number // 30, number * 33
            header = struct.pack("<4sB3xIIIHBx", b"DHAV", kind, number, size, *times, len(about))
            frames.append(header + about + bytes(packet) + b"dhav" + struct.pack("<I", size))
    return b"".join(frames)


def joined(first, second):
    """One track with two sample descriptions, as an editor makes it without coding anew."""
    file, count = io.BytesIO(), 0
    with av.open(file, "w", format="mp4") as output:
        for content in (first, second):
            with av.open(io.BytesIO(content)) as part:
                own = part.streams.video[0]
                if content is first:
                    stream = output.add_stream_from_template(own)
                packets = [each for each in part.demux(own) if each.size]
                if content is second:
                    packets[0].set_sidedata(_description(own.codec_context.extradata))
                for packet in packets:
                    packet.stream = stream
                    packet.pts += count * packet.duration
                    packet.dts += count * packet.duration
                    output.mux(packet)
                count, size = len(packets), struct.pack(">HH", own.width, own.height)
    content = bytearray(file.getvalue())
    entry = content.rfind(b"stsd") + 12
    entry += int.from_bytes(content[entry : entry + 4])
    content[entry + 32 : entry + 36] = size
    return bytes(content)


def _description(extradata):
    kind = av.packet.packet_sidedata_type_from_literal("new_extradata")
    description = av.packet.PacketSideData(kind, len(extradata))
    description.update(extradata)
    return description
