"""Clips made from real photos, real clips, and the time that a foreign one takes."""

import csv
import io
import itertools
import time
from functools import partial
from multiprocessing import Pool

import av
import numpy as np

import prnu_core
from benchmarks.meter import cpu_each, show
from camsift.simulation import encode_clip, filmed
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.clips.clip import Clip
from prnu_core.examination.clips import ClipExamination
from prnu_core.examination.examination import Candidate
from prnu_core.examination.second_stage import Handover
from prnu_core.geometry.cache import PatternCache
from prnu_core.matching.thresholds import evidence
from prnu_core.noise.scenes import outline, show_one_scene
from prnu_core.screening.method import Method, ScreenKind
from tests.support import photos
from tests.support.clips import examine

_SIZE = (1080, 1920)
_HELD = 8  # frames for each photo
# By quality, since rate control falls far short of its target on so few frames.
_CODECS = {
    "libx264": {"crf": "20", "g": str(_HELD), "preset": "veryfast"},
    "libx265": {"crf": "20", "preset": "veryfast", "x265-params": f"log-level=none:keyint={_HELD}"},
}
_fingerprints = {}


def _made_clip(camera, codec, shake):
    """Up to six of its photos. A shaken one takes 96% of the width, to have room to move."""
    random, frame = np.random.default_rng(shake), _fingerprints[camera].shape
    lumas = [each for each in map(photos.luma, photos.evidence(camera)[:6]) if each.shape == frame]
    frames = (
        filmed(luma, _SIZE, width=0.96 if shake else 1, shift=random.uniform(-shake, shake, 2))
        for luma in lumas
        for _ in range(_HELD)
    )
    return encode_clip(frames, codec=codec, **_CODECS[codec])


def _foreign(content, others):
    """For each camera, whether the screen passes it, and the full test's score less its search."""
    cameras = [
        Candidate(number, _fingerprints[name].shape, partial(_fingerprints.get, name))
        for number, name in enumerate(others)
    ]
    examination = ClipExamination(
        Clip(MemoryBytes(content)), Method(), PatternCache(), lambda: None
    )
    finding, handover = examination.first_stage(cameras)
    passed = [each.camera_id for each in (handover.prospects if handover else ()) if each.passed]
    everyone = dict.fromkeys(each.id for each in cameras)
    prospects = tuple(each.prospect(everyone, fits=True, can_search=False) for each in cameras)
    tested = examination.second_stage(cameras, finding, Handover(prospects))
    return [(each.camera_id in passed, evidence(each)) for each in tested.scores]


def _outcome(content, fingerprint):
    judgement = examine(content, fingerprint)[1]
    if judgement.score:
        return judgement.verdict.value, evidence(judgement.score)
    judgement = examine(content, fingerprint, screen=ScreenKind.OFF)[1]
    return f"cleared by the screen, else {judgement.verdict.value}", evidence(judgement.score)


def _made(camera, codec, shake):
    content = _made_clip(camera, codec, shake)
    with av.open(io.BytesIO(content)) as file:
        rate = f"{file.bit_rate / 1e6:.0f} Mbit/s"
    others = [name for name in photos.CAMERAS if name != camera]
    return *_outcome(content, _fingerprints[camera]), rate, _foreign(content, others)


def _real(path, camera, references, others):
    """The still that looks most like one of its frames is left out, if any is that alike."""
    content, fingerprint = path.read_bytes(), _fingerprints[camera]
    with av.open(path) as file:
        seen = [
            outline(each.to_ndarray(format="gray"))
            for each in itertools.islice(file.decode(video=0), 0, None, 2)
        ]
    stills = {each: outline(photos.luma(each)) for each in sorted(references.iterdir())}
    likeness = {
        still: max(np.vdot(own.astype(int), each) for each in seen)
        for still, own in stills.items()
        if own.shape == seen[0].shape and any(show_one_scene(own, each) for each in seen)
    }
    with_own = ""
    if likeness:
        with_own = f"with its own still: {examine(content, fingerprint)[1].verdict.value}"
        own = max(likeness, key=likeness.get)
        fingerprint = prnu_core.enrol(each for each in stills if each != own).fingerprint
    return *_outcome(content, fingerprint), with_own, _foreign(content, others)


def report(sets, cameras):
    _fingerprints.update({name: fingerprint for name, (fingerprint, _) in cameras.items()})
    trials = list(itertools.product(photos.CAMERAS, _CODECS, (0, 12)))
    real = []
    for table in (path for folder in sets for path in folder.glob("truth-video.csv")):
        known = sorted(path.name for path in (table.parent / "references").iterdir())
        with table.open() as file:
            for row in csv.DictReader(file):
                others = [name for name in known if name != row["camera"]]
                references = table.parent / "references" / row["camera"]
                path = table.parent / "video" / row["file"]
                real.append((path, row["camera"], references, others))
    foreign = []
    with Pool() as pool:
        for trial, (verdict, net, rate, others) in zip(
            trials, pool.starmap(_made, trials, 1), strict=True
        ):
            show(*trial, rate, verdict, f"{net:.0f}")
            foreign += others
        for trial, (verdict, net, *rest) in zip(real, pool.starmap(_real, real, 1), strict=True):
            show(trial[0].name, trial[1], verdict, f"{net:.0f}", rest[0])
            foreign += rest[1]
    passed, scores = zip(*foreign, strict=True)
    show(
        f"{len(foreign)} foreign pairs",
        f"{sum(passed)} pass the screen",
        f"at most {max(scores):.1f}",
    )


def measure_speed():
    """Ten seconds of a pan over real photos, at a phone's rate, repeated to each length."""
    fingerprint = photos.enrolment("canon_sx260").fingerprint
    random = np.random.default_rng(0)
    noise = random.integers(-3, 4, (_SIZE[0] + 64, _SIZE[1]), np.int16)
    scenes = [
        photos.downscaled(photos.luma(each), 2200) for each in photos.evidence("iphone6")[:10]
    ]
    frames = (
        (luma[3 * n :, 8 * n :][: _SIZE[0], : _SIZE[1]] + noise[2 * n :][: _SIZE[0]])
        .clip(0, 255)
        .astype(np.uint8)
        for luma in scenes
        for n in range(30)
    )
    piece = encode_clip(frames, b="16M", g="30", preset="veryfast")
    minute, longer = (_repeated(piece, times) for times in (6, 60))
    started = time.process_time()
    with av.open(io.BytesIO(minute)) as file:
        file.streams.video[0].thread_count = 1
        count = sum(1 for _ in file.decode(video=0))
    decoding = time.process_time() - started
    screen = partial(examine, fingerprint=fingerprint)
    assert not any(screen(each)[0].scores for each in (minute, longer)), "the screen passed it on"
    short, long = (cpu_each(screen, [each] * 3) for each in (minute, longer))
    show(f"Decoding a minute, {count} frames", f"{decoding:.1f} s")
    show("Clearing it", f"{short:.2f} s", f"{short / decoding:.3f} of that")
    show("Clearing ten minutes", f"{long:.2f} s", f"{long / short:.2f} times one")


def _repeated(content, times):
    file = io.BytesIO()
    with av.open(file, "w", format="mp4") as output:
        stream = None
        for number in range(times):
            with av.open(io.BytesIO(content)) as source:
                video = source.streams.video[0]
                stream = stream or output.add_stream_from_template(video)
                for packet in (each for each in source.demux(video) if each.size):
                    packet.pts += number * video.duration
                    packet.dts += number * video.duration
                    packet.stream = stream
                    output.mux(packet)
    return file.getvalue()
