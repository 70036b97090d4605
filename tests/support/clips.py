"""Simulated cameras' clips, and their examination in this process."""

import numpy as np

from camsift.simulation import encode_clip, filmed
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.clips.clip import Clip
from prnu_core.examination.clips import ClipExamination
from prnu_core.examination.examination import Candidate
from prnu_core.examination.judge import Judge
from prnu_core.examination.unenrolled import UnenrolledCamera
from prnu_core.geometry.cache import PatternCache
from prnu_core.screening.method import Method

SIZE = (288, 512)
_CACHE = PatternCache()


def frames(camera, count=8, *, shake=0, size=SIZE, **mode):
    shifts = np.random.default_rng(count).uniform(-shake, shake, (count, 2))
    return [filmed(camera.scene(), size, shift=tuple(by), **mode) for by in shifts]


def clip(lumas, **options):
    """Each is a key frame, with two frames that repeat it."""
    held = [luma for luma in lumas for _ in range(3)]
    return encode_clip(held, **{"crf": "16", "g": "3", "preset": "veryfast"} | options)


def examine(content, fingerprint, *, deep=False, **settings):
    """The finding, and the judgement on it. `content` is bytes, or a source of them."""
    source = MemoryBytes(content) if isinstance(content, bytes) else content
    examination = ClipExamination(Clip(source), Method(**settings), _CACHE, lambda: None)
    cameras = [Candidate(1, fingerprint.shape, lambda: fingerprint, deep=deep)]
    finding, handover = examination.first_stage(cameras)
    if handover is not None:
        finding = examination.second_stage(cameras, finding, handover)
    return finding, Judge([UnenrolledCamera.of(1, fingerprint)], Method.threshold)(finding)
