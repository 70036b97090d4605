"""Compare the reader of clips with `ffprobe`, on files that other programs wrote."""

import itertools
import json
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from benchmarks.meter import show
from prnu_core.decoding.bytesource import MemoryBytes
from prnu_core.decoding.clips.clip import Clip
from prnu_core.decoding.formats import open_picture
from prnu_core.errors import IsClipError, NotAnImageError, UnreadableError
from prnu_core.video.samples import MOST_SAMPLES

_AGREEMENTS = ("Both decode it", "Neither finds video", "Neither can decode its video", "A still")


@dataclass(frozen=True)
class Reading:
    has_video: bool = False
    shape: tuple[int, int] | None = None
    keys: int = 0
    """How many different key frames decode, up to the number that the full test takes."""
    fault: str = ""


def report(folder: Path):
    if not shutil.which("ffprobe"):
        show("Real clips", "not compared: ffprobe is not installed")
        return
    outcomes = Counter()
    for path in sorted(each for each in folder.rglob("*") if each.is_file()):
        ours = _by_camsift(path)
        outcome = _compare(ours, _by_ffprobe(path)) if ours else "A still"
        outcomes[outcome] += 1
        if outcome not in _AGREEMENTS:
            show(path.relative_to(folder), f"{outcome}. {ours.fault}".strip())
    for outcome, count in outcomes.most_common():
        show(f"Real clips: {outcome}", count)


def _compare(ours, theirs):
    if not theirs.keys:
        if ours.keys:
            return "Only camsift decodes it"
        if theirs.has_video and not ours.has_video:
            return "camsift finds no video"
        return "Neither can decode its video" if ours.has_video else "Neither finds video"
    if not ours.keys:
        return "Only ffprobe decodes it"
    if ours.shape != theirs.shape:
        return "The sizes differ"
    if ours.keys < theirs.keys:
        return "camsift finds fewer key frames"
    return "Only camsift finds damage" if ours.fault and not theirs.fault else "Both decode it"


def _by_camsift(path):
    """None for a still picture."""
    source = MemoryBytes(path.read_bytes())
    try:
        try:
            open_picture(source)
        except IsClipError:
            clip = Clip(source)
        else:
            return None
        keys = list(itertools.islice(clip.key_frames(), MOST_SAMPLES))
        for key in keys[:2]:
            list(clip.frames_after(key, 10))
    except NotAnImageError as error:
        return Reading(fault=str(error))
    except UnreadableError as error:
        return Reading(has_video=True, fault=str(error))
    return Reading(True, clip.shape, len(keys), clip.damage or "")


def _by_ffprobe(path):
    """Of the largest video stream that is no cover picture, whatever an edit list hides."""
    entries = "stream=index,width,height:packet=stream_index,flags,data_hash:frame=stream_index"
    command = [
        *("ffprobe", "-v", "error", "-of", "json", "-protocol_whitelist", "file"),
        *("-ignore_editlist", "1", "-skip_frame", "nokey", "-select_streams", "V"),
        *("-show_data_hash", "CRC32", "-show_entries", entries, path.resolve()),
    ]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    found = json.loads(done.stdout or "{}")
    if not found.get("streams"):
        return Reading()
    stream = max(found["streams"], key=lambda each: each.get("width", 0) * each.get("height", 0))
    own = [e for e in found.get("packets_and_frames", ()) if e["stream_index"] == stream["index"]]
    keys = {each["data_hash"] for each in own if "K" in each.get("flags", "")}
    decoded = sum(each["type"] == "frame" for each in own)
    shape = stream.get("height"), stream.get("width")
    return Reading(True, shape, min(len(keys), decoded, MOST_SAMPLES), done.stderr)


if __name__ == "__main__":
    report(Path(sys.argv[1]))
