"""The small pictures beside a match. Each is a few hundred bytes, so thousands stay light."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from prnu_core.examination.findings import Score, Track

TRACK_WIDTH, TRACK_HEIGHT = 170, 80
_MARGIN = 8
_LEAST_PEAK = 8.0  # standard deviations that are drawn black, so that noise stays pale


@dataclass(frozen=True)
class TrackDrawing:
    points: str
    pass_level: int
    reject_level: int
    observations: int


def draw_track(track: Track) -> TrackDrawing:
    low, high = track.log_b, track.log_a + (track.log_a - track.log_b) / 4

    def level(value: float) -> int:
        share = (min(max(value, low), high) - low) / (high - low)
        return round(TRACK_HEIGHT - _MARGIN - share * (TRACK_HEIGHT - 2 * _MARGIN))

    step = (TRACK_WIDTH - 50) / max(len(track.sums), 1)
    points = " ".join(
        f"{3 + i * step:.0f},{level(value)}" for i, value in enumerate((0, *track.sums))
    )
    return TrackDrawing(points, level(track.log_a), level(track.log_b), len(track.sums))


def draw_peak(score: Score) -> str:
    surface = np.array(score.peak)
    darkness = np.clip(surface / max(surface.max(), _LEAST_PEAK), 0, 1)
    return data_uri(Image.fromarray((255 - 255 * darkness).astype(np.uint8)), "png")


def data_uri(image: Image.Image, kind: str) -> str:
    file = io.BytesIO()
    image.save(file, kind)
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
