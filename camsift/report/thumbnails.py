"""The evidence's own pixels, read again for a report that asks for them."""

import itertools

from PIL import Image

from camsift.report.drawings import data_uri
from infra.case.folder import Case
from infra.evidence.findings import Finding
from infra.evidence.hashing import hash_content
from infra.evidence.reader import EvidenceReader
from infra.evidence.stores.registry import Stores
from prnu_core.decoding.bytesource import ByteSource, MemoryBytes
from prnu_core.errors import CamsiftError, UnreadableError
from prnu_core.matching.thresholds import evidence
from prnu_core.numerics.arrays import Luma

_SIZE = (200, 200)


def draw_thumbnails(case: Case) -> dict[str, str]:
    """By SHA-256. A file that is gone, or is no longer the one that was tested, has none."""
    reader = EvidenceReader(Stores())
    drawn = {}
    for file in case.ledger.needing_examiner():
        try:
            with reader.open(reader.as_it_is_now(file.key)) as source:
                if file.finding and file.finding.is_clip:
                    content, luma = source, _key_frame(source, file.finding)
                else:
                    content = MemoryBytes(source.read(0, source.size))
                    luma = _photo(content)
                sha256 = hash_content(content).sha256
        except CamsiftError:
            continue
        image = Image.fromarray(luma)
        image.thumbnail(_SIZE)
        drawn[sha256] = data_uri(image, "jpeg")
    return drawn


def _photo(source: ByteSource) -> Luma:
    from prnu_core.decoding.formats import open_picture  # the decoders are slow to load

    return open_picture(source).luma


def _key_frame(source: ByteSource, finding: Finding) -> Luma:
    """The one that shows the fingerprint best, since others may come from another camera."""
    from prnu_core.decoding.clips.clip import Clip
    from prnu_core.video.samples import MOST_SAMPLES

    record = max(finding.scores, key=evidence).clip
    z = {each.time: each.z for each in record.moments} if record else {}
    frames = itertools.islice(Clip(source).key_frames(), MOST_SAMPLES)
    if best := max(frames, key=lambda each: z.get(each.time, 0), default=None):
        return best.luma
    raise UnreadableError("none of its frames decode")
