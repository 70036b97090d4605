"""Tell from a file's metadata whether its background was blurred by software, as in portrait mode.

Phones add synthetic noise to such a background. It is the same on every unit of a model, and often
across models (Vázquez-Padín et al., arXiv:2505.07380).
"""

import re

from prnu_core.decoding.metadata import Metadata
from prnu_core.decoding.model_names import iphone_generation

_XMP_PACKET = re.compile(rb"<x:xmpmeta\b.*?(?:</x:xmpmeta>|\Z)", re.DOTALL)
# Google's depth formats, which other Android makers write too, and then Google's and Motorola's
# names for the mode, Xiaomi's and OnePlus's.
_IN_XMP = re.compile(
    rb"ns\.google\.com/photos/(?:1\.0/(?:depthmap|focus)|dd/1\.0/depthmap)|GDepth:|GFocus:"
    rb"""|Semantic(?:=["']|>)Depth"""
    rb"|GCamera:Portrait|SpecialType[.-]PORTRAIT"
    rb"|(?:<|&lt;)depthmap\b"
    rb"""|(?:IsBokehActive|CaptureMode)(?:=["']|>)(?:True|Bokeh|Portrait)""",
    re.IGNORECASE,
)
# The names of Samsung's trailers, with Samsung's own spelling, and the mark of Huawei's.
_TRAILERS = (b"DualShot_", b"SingleShot_", b"SingeShot_", b"\0edof\0")
_DEPTH_MAPS = (
    b"urn:mpeg:hevc:2015:auxid:2",
    b"urn:mpeg:mpegB:cicp:systems:auxiliary:depth",
    b"ns.apple.com/depthData",
    b"portraiteffectsmatte",
)
_FIRST_TO_KEEP_DEPTH = 15


def sign_of_synthetic_blur(content: bytes, metadata: Metadata) -> str:
    """What in the file's `content` says so, in words. Empty if nothing does."""
    if "portrait" in metadata.modes:
        return "its EXIF names a portrait mode"
    if any(_IN_XMP.search(packet) for packet in _XMP_PACKET.findall(content)):
        return "its XMP names a portrait mode or a depth map"
    has_depth = any(mark in content for mark in _DEPTH_MAPS) and not _always_keeps_depth(metadata)
    if has_depth or any(mark in content for mark in _TRAILERS):
        return "it holds the depth map or the matte of a portrait mode"
    return ""


def _always_keeps_depth(metadata: Metadata) -> bool:
    """Later iPhones keep a depth map with any photo of a person. EXIF tells if it was used."""
    return iphone_generation(metadata.model) >= _FIRST_TO_KEEP_DEPTH
