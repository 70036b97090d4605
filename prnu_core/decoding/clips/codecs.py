"""From a video stream's packets to its frames, with any damage noticed."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import av

from prnu_core.decoding.ycbcr import is_unfinished
from prnu_core.limits import MAX_CLIP_PIXELS

CODECS = (
    *("h264", "hevc", "vvc", "vp8", "vp9", "libdav1d", "apv"),
    *("mpeg1video", "mpeg2video", "mpeg4", "h261", "h263", "dvvideo", "mjpeg", "mjpegb", "amv"),
    *("prores", "dnxhd", "cfhd", "aic", "jpeg2000", "ffv1", "huffyuv", "rawvideo", "v210"),
    *("wmv1", "wmv2", "wmv3", "vc1", "msmpeg4v1", "msmpeg4v2", "msmpeg4", "msvideo1"),
    *("flv", "vp6", "vp6f", "theora", "svq1", "svq3", "cinepak", "rv10", "rv20", "rv30", "rv40"),
)
"""FFmpeg's decoders that may be used: those in which cameras' footage is recorded or passed on."""


def limit(decoder: Any) -> None:
    decoder.thread_count = 1
    decoder.options = {"max_pixels": str(MAX_CLIP_PIXELS)}


def decode_run(
    stream: Any, packets: Iterator[Any], on_damage: Callable[[], None], *, keys_only: bool
) -> Iterator[Any]:
    """`packets` start with a key frame's."""
    decoder = _clean_decoder(stream.codec_context)
    if decoder.name != "libdav1d":  # which would keep the first setting for good
        decoder.skip_frame = "NONKEY" if keys_only else "DEFAULT"
    for packet in itertools.chain(packets, [None]):
        try:
            frames = decoder.decode(packet)
        except av.FFmpegError:
            on_damage()
            continue
        for frame in frames:
            if frame.is_corrupt or (decoder.name == "hevc" and is_unfinished(frame)):
                on_damage()
            yield frame


def _clean_decoder(own: Any) -> Any:
    """HEVC's does not paint over damage, so a used one would show an earlier frame there."""
    if own.name != "hevc":
        own.flush_buffers()
        return own
    new = av.CodecContext.create("hevc", "r")
    new.extradata = own.extradata
    limit(new)
    return new
