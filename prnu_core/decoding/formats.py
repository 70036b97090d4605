"""Recognise a picture or a video by its first bytes."""

import re

HEAD_BYTES = 4096

_ISO_BRANDS = {
    "AVIF": (b"avif", b"avis"),
    "RAW": (b"crx ",),
    "HEIF": (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"mif2", b"msf1"),
}
_ISO_AUDIO_BRANDS = (b"M4A ", b"M4B ", b"M4P ")

_SIGNATURES = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "RAW": rb"II\*\0.{4}CR\x02|IIR[OS]\x08\0|MMOR\0\0|IIU\0|FUJIFILMCCD-RAW|\0MRM|FOVb|II.{4}HEAP",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WEBP": rb"RIFF.{4}WEBP",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "GIF": rb"GIF8[79]a",
    "JPEG2000": rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51",
    "PPM": rb"P[56]\s+(?:#[^\n]*\n\s*)*\d+\s+\d+\s",
    "PSD": rb"8BPS\0[\x01\x02]",
    "ICO": rb"\0\0\x01\0[\x01-\x20]\0...\0[\0\x01]\0[\0-\x20]\0",
    "QOI": rb"qoif\0",
    "JPEG XL": rb"\0\0\0\x0cJXL \r\n|\xff\x0a",
    "JPEG XR": rb"II\xbc\x01",
    "OpenEXR": rb"v/1\x01",
    "XCF": rb"gimp xcf ",
    "DICOM": rb".{128}DICM",
    "SVG": rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^<>]*>\s*){0,8}<svg[\s>]",
    "video": (
        rb"RIFF.{4}AVI |\x1a\x45\xdf\xa3|FLV\x01|\0\0\x01[\xba\xb3]|\x30\x26\xb2\x75\x8e\x66"
        rb"|\0.{3}(?:moov|mdat|wide)|(?:.{4})?G@[\0\x11].{185}(?:(?:.{4})?G.{187}){7}"
    ),
}
_NAMES = list(_SIGNATURES)
_ANY = re.compile(b"|".join(b"(%s)" % pattern for pattern in _SIGNATURES.values()), re.DOTALL)


def recognise(head: bytes) -> str | None:
    """Name the format of a file that starts with `head`, or None if it is no picture or video."""
    if head[4:8] == b"ftyp":
        return _recognise_iso(head)
    found = _ANY.match(head)
    return _NAMES[found.lastindex - 1] if found and found.lastindex else None


def _recognise_iso(head: bytes) -> str | None:
    end = min(int.from_bytes(head[:4]), len(head))
    brands = {head[start : start + 4] for start in range(8, end, 4)}
    for name, known in _ISO_BRANDS.items():
        if brands.intersection(known):
            return name
    return None if head[8:12] in _ISO_AUDIO_BRANDS else "video"
