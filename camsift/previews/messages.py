"""What a decoder is asked, and what it answers. Its pixels follow the answer, as plain RGB."""

from msgspec import Struct

from infra.evidence.keys import Key


class Request(Struct, frozen=True):
    key: Key
    sha256: str | None
    """Of the content that was tested. With none on record, the file's size and times must hold."""
    side: int
    """The most pixels on the long side. At 0 the file is only checked."""
    seconds: float
    z_by_time: tuple[tuple[float, float], ...] = ()
    """For a clip, of which the frame that shows the fingerprint best is taken."""


class Answer(Struct, frozen=True):
    refusal: str = ""
    has_changed: bool = False
    size: tuple[int, int] = (0, 0)
    """Columns, then rows."""
    orientation: int = 1
    """EXIF's, which has not been applied."""
