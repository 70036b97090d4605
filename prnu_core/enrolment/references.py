"""Read a reference photo, and say whether it can serve at all."""

import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image

from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.formats import open_picture
from prnu_core.decoding.portraits import sign_of_synthetic_blur
from prnu_core.enrolment.record import ReferenceCheck
from prnu_core.errors import IsClipError, NotAnImageError, UnreadableError
from prnu_core.limits import MIN_SIDE
from prnu_core.noise.exposure import measure_exposure
from prnu_core.noise.scenes import outline, show_one_scene
from prnu_core.numerics.arrays import Luma, Pattern
from prnu_core.screening.sorting import Header

CLIP_AMONG_PHOTOS = "a clip among photos: enrol clips under a name of their own"

_MOST_FRAMES = 16  # of a clip
_MOST_DECODED, _STRIDE = 240, 15  # to find more, where it has few key frames
_MAX_CLIPPED = 0.9  # of the frame; the rest is too little to check it by
_FLAT_CONTRAST = 2.5  # grey levels between neighbours in a picture 32 pixels wide


@dataclass(frozen=True)
class Reference:
    name: str
    read: Callable[[], bytes]
    """Called once, so that no more than a few references are in memory."""


def inspect(reference: Reference) -> tuple[ReferenceCheck, Luma | None]:
    """The luma comes back only if nothing rules the reference out."""
    check = ReferenceCheck(reference.name, "")
    try:
        content = reference.read()
        check = replace(check, sha256=hashlib.sha256(content).hexdigest())
        picture = open_picture(MemoryBytes(content))
        luma = picture.luma
    except NotAnImageError:
        return replace(check, left_out="not an image"), None
    except IsClipError:
        return replace(check, left_out=CLIP_AMONG_PHOTOS), None
    except UnreadableError as error:
        return replace(check, left_out=str(error)), None
    fault = f"the file is {picture.damage}" if picture.damage else _fault(luma)
    metadata = picture.metadata()
    check = replace(check, left_out=fault, model=metadata.model, flat=_is_flat(luma))
    check = replace(check, maker=metadata.maker, encoder=Header.of(picture).encoder)
    if sign := sign_of_synthetic_blur(content, metadata):
        check = as_blurred(check, sign)
    return check, None if check.left_out else luma


def as_blurred(check: ReferenceCheck, sign: str) -> ReferenceCheck:
    reason = f"portrait mode, whose synthetic blur carries noise that other phones share ({sign})"
    return replace(check, left_out=reason, has_blur=True, rotation=0)


def inspect_frames(reference: Reference) -> Iterator[tuple[ReferenceCheck, Luma | None]]:
    """A clip's frames. Those of one still scene count once, since they share its texture."""
    content = reference.read()
    check = ReferenceCheck(reference.name, hashlib.sha256(content).hexdigest(), is_frame=True)
    from prnu_core.decoding.clips.clip import Clip  # FFmpeg is slow to load

    try:
        clip = Clip(MemoryBytes(content))
        frames = list(itertools.islice(clip.key_frames(), _MOST_FRAMES))
        for key in frames[:] if len(frames) < _MOST_FRAMES // 2 else ():
            later = clip.frames_after(key, _MOST_DECODED, _STRIDE)
            frames += itertools.islice(later, _MOST_FRAMES - len(frames))
    except (NotAnImageError, UnreadableError) as error:
        yield replace(check, left_out=str(error)), None
        return
    if clip.damage or not frames:
        yield replace(check, left_out=f"the file is {clip.damage or 'damaged'}"), None
        return
    seen: list[Pattern] = []
    for frame in frames:
        scene, fault = outline(frame.luma), _fault(frame.luma)
        if not any(show_one_scene(scene, each) for each in seen):
            seen.append(scene)
            own = replace(check, name=f"{check.name} at {frame.time:.2f} s", left_out=fault)
            own = replace(own, model=clip.metadata().model, flat=_is_flat(frame.luma))
            yield own, None if fault else frame.luma


def _fault(luma: Luma) -> str:
    if min(luma.shape) < MIN_SIDE:
        return f"too small: a reference needs {MIN_SIDE} pixels a side"
    exposure = measure_exposure(luma)
    if exposure.dark > _MAX_CLIPPED:
        return f"too dark: {exposure.dark:.0%} of it is nearly black"
    if exposure.dark + exposure.blown > _MAX_CLIPPED:
        return f"blown out: {exposure.blown:.0%} of it is white"
    return ""


def _is_flat(luma: Luma) -> bool:
    small = Image.fromarray(luma[::4, ::4]).resize((32, 32), Image.Resampling.BOX)
    levels = np.asarray(small, np.float32)
    curvature = [np.abs(np.diff(levels, n=2, axis=axis)).mean() for axis in (0, 1)]
    return bool(max(curvature) < _FLAT_CONTRAST)
