"""Pictures and videos that are recognised, so that the examiner is told, and not decoded."""

from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.picture import Picture, PictureFormat
from prnu_core.decoding.signatures import Recogniser, signature
from prnu_core.errors import UnreadableError

_SIGNATURES = {
    "JPEG XR": rb"II\xbc\x01",
    "OpenEXR": rb"v/1\x01",
    "XCF": rb"gimp xcf ",
    "DICOM": rb".{128}DICM",
    "SVG": rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^<>]*>\s*){0,8}<svg[\s>]",
}
_is_video = signature(
    rb".{4}ftyp(?!M4[ABP] )"  # any ISO media file that is no picture, and not sound alone
    rb"|RIFF.{4}AVI |\x1a\x45\xdf\xa3|FLV\x01|\0\0\x01[\xba\xb3]|\x30\x26\xb2\x75\x8e\x66"
    rb"|\0.{3}(?:moov|mdat|wide)|(?:.{4})?G@[\0\x11].{185}(?:(?:.{4})?G.{187}){7}"
)


def _refused(recognise: Recogniser, reason: str) -> PictureFormat:
    def refuse(_: ByteSource) -> Picture:
        raise UnreadableError(reason)

    return PictureFormat(recognise, refuse, max_bytes=None)


PICTURES = tuple(
    _refused(signature(pattern), f"{name} is an image format that camsift cannot decode")
    for name, pattern in _SIGNATURES.items()
)
VIDEO = _refused(_is_video, "a video: its frames are not tested")
