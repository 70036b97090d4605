"""What the verdicts and the flags mean, for a reader who is no specialist."""

from prnu_core.examination.verdicts import Verdict
from prnu_core.matching.regions import Showing

VERDICTS = {
    Verdict.MATCH: "The full test found the camera's fingerprint.",
    Verdict.INCONCLUSIVE: "Evidence short of the threshold, or a match that is in doubt.",
    Verdict.NOT_DETECTED: "Tested, and nothing found. The camera may still have taken it.",
    Verdict.NOT_COMPARABLE: "An image that could not be tested against any enrolled camera.",
    Verdict.UNREADABLE: "Damaged, refused, unsupported or past a limit.",
    Verdict.NOT_AN_IMAGE: "By its content. Opened containers count here, and their files apart.",
    Verdict.PENDING: "Found, and not yet decided.",
}

SHOWINGS = {
    Showing.FOUND: "The fingerprint is there.",
    Showing.FAINT: "Too little shows to tell. Untouched photos have such parts too.",
    Showing.BLIND: "Nothing could show: too dark, bright or detailed, or outside the picture.",
    Showing.MISSING: "It should be clear and is absent. The part may be pasted in or smoothed.",
}

DECISIONS = {
    "confirmed": "Confirmed",
    "rejected": "Rejected",
    "disputed": "Disputed: one examiner confirms it, and another rejects it",
    "open": "Looked at, and left open",
    "out-of-date": "Out of date: it was decided, and the result has changed since",
    "undecided": "Undecided: no examiner has recorded a decision",
}

FLAGS = {
    "matches-several": "It matches more than one enrolled camera.",
    "matches-control": "It matches a control camera, which is held not to have taken it.",
    "processing-pattern": "A pattern that other devices may share could explain the score.",
    "not-corroborated": "Only some of the references give the score, and the others do not.",
    "synthetic-blur": "The noise of a portrait mode, which phones share, may give the score.",
    "is-reference": "This very file was offered as a reference, so the match proves nothing.",
    "other-model": "The file says that another model of camera took it.",
    "edited": "The file says that an editing program saved it.",
    "portrait-mode": "It was taken in a portrait mode, which can add a pattern that phones share.",
    "hdr-mode": "It was merged from several exposures, which can shift or weaken the fingerprint.",
    "panorama-mode": "The file says that it is a panorama, which is stitched from many frames.",
    "composite-mode": "The file says that it was merged from several frames.",
    "digital-zoom": "The file says that it was taken with a digital zoom.",
    "underexposed": "More than half of it is nearly black.",
    "overexposed": "More than half of it is pure white.",
    "rescaled": "It has been resized since it was taken, and was compared at its new size.",
    "lens-corrected": "It matches once a correction for the curve of the lens is taken back.",
    "known-geometry": "It lies on the sensor as another match of its size does.",
    "part-of-clip": "A stretch shows no fingerprint. It may be dark, or from another source.",
    "not-played": "Most of the evidence is in frames that the file stores but a player skips.",
    "stabilised": "Its frames lie at different places on the sensor. Each was moved back.",
    "shared-scene": "A reference seems to show the same still scene, which may give the score.",
    "truncated": "The file ends early. What survives was tested.",
    "damaged": "Some of the file's data is corrupt.",
    "other-pages": "It has further pages or frames, which were not tested.",
    "raw-preview": "The RAW data could not be developed, so the preview inside it was tested.",
    "deleted": "It was deleted from the disk image, and may be partly overwritten.",
    "drifted": "It lies a few pixels off the sensor's grid, as when a phone fuses exposures.",
    "one-spot": "Most of the score comes from one small spot, which may have been pasted in.",
    "unconfirmed-references": "Some references could not be confirmed as this camera's. If one is"
    " another camera's, that camera can score high.",
    "scene-in-fingerprint": "Some references show one still scene. Any camera's picture of it, from"
    " the same spot, can match.",
    "structured-fingerprint": "The camera's fingerprint repeats itself, which a sensor's does not.",
    "similar-fingerprints": "The camera's fingerprint resembles that of another enrolled camera.",
    "not-retested": "It could not be read for a later test. This is the earlier result.",
    "container-not-opened": "Whatever it holds was not tested.",
}
