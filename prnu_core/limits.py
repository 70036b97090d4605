"""The bounds on what is decoded and compared."""

MAX_PIXELS = 250_000_000
MAX_FILE_BYTES = 1 << 30

MAX_CLIP_PIXELS = 36_000_000
"""Of a video's frame: 8K."""
MAX_CLIP_PITCH = 10.0
"""The sensor's pixels for each of a clip's. A smaller clip keeps too little of the fingerprint."""

MIN_SIDE = 128
"""Of a fingerprint, and of a crop."""

MIN_SCALED_LONG_SIDE = 1000
"""A copy that was downscaled further keeps too little of the fingerprint to test."""

MIN_HALVED_LONG_SIDE = 640
"""The same for a copy from a small sensor that is still half of its size or more."""

MIN_SCALE, MAX_SCALE = 0.4, 2.0
MIN_AREA = 0.25
"""For the deep search: a picture's pixels for each of the sensor's, and its share of the frame."""

BLACK = 4
WHITE = 250
"""Luma below BLACK, or at WHITE and above, is clipped and carries no fingerprint."""
