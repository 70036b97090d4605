"""Pictures that are recognised, so that the examiner is told, and not decoded."""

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


def _refused(recognise: Recogniser, reason: str) -> PictureFormat:
    def refuse(_: ByteSource) -> Picture:
        raise UnreadableError(reason)

    return PictureFormat(recognise, refuse, max_bytes=None)


PICTURES = tuple(
    _refused(signature(pattern), f"{name} is an image format that camsift cannot decode")
    for name, pattern in _SIGNATURES.items()
)
