"""Fingerprints as other tools keep them: NumPy's .npy and MATLAB's .mat. Nothing is unpickled."""

import hashlib
import io
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.io
from numpy.typing import NDArray

from prnu_core.enrolment.cleaning import make_fingerprint
from prnu_core.enrolment.enrol import Enrolment, describe_repeats
from prnu_core.errors import FingerprintError
from prnu_core.fingerprint import Fingerprint
from prnu_core.limits import MIN_SIDE

SUFFIXES = (".npy", ".mat")

_MATLAB_NAME = "Fingerprint"  # as in the Binghamton toolbox's example
_LUMA_WEIGHTS = np.array([0.299, 0.587, 0.114])


def import_fingerprint(name: str, content: bytes) -> Enrolment:
    """Take a grey or RGB estimate of the PRNU, and clean it as an enrolled one would be."""
    estimate = _load(name, content)
    if estimate.ndim == 3 and estimate.shape[2] == 3:
        estimate = estimate @ _LUMA_WEIGHTS
    if estimate.ndim != 2 or min(estimate.shape) < MIN_SIDE or estimate.dtype.kind not in "fiu":
        raise FingerprintError(
            f"{name} holds a {estimate.dtype} array of shape {estimate.shape}; a fingerprint is a"
            f" real matrix of at least {MIN_SIDE} x {MIN_SIDE}"
        )
    if not np.isfinite(estimate).all():
        raise FingerprintError(f"{name} holds values that are not finite")
    fingerprint, cleaning = make_fingerprint(np.array(estimate, np.float32, order="C"))
    record = replace(
        describe_repeats(cleaning.steps),
        imported_from=name,
        imported_sha256=hashlib.sha256(content).hexdigest(),
    )
    return Enrolment(replace(fingerprint, references_share_pattern=bool(cleaning.steps)), record)


def export_fingerprint(fingerprint: Fingerprint, suffix: str) -> bytes:
    """k̂ as a float32 matrix of rows by columns.

    A processing pattern stays in it: what removal leaves of one would match with no warning.
    """
    whole = fingerprint.unfiltered or fingerprint
    prnu = whole.pattern * np.float32(whole.step)
    file = io.BytesIO()
    if suffix == ".mat":
        scipy.io.savemat(file, {_MATLAB_NAME: prnu})
    else:
        np.save(file, prnu, allow_pickle=False)
    return file.getvalue()


def _load(name: str, content: bytes) -> NDArray[Any]:
    if content.startswith(b"MATLAB 7.3"):
        raise FingerprintError(f"{name} is a MATLAB 7.3 file: save it again with -v7")
    try:
        if not content.startswith(b"MATLAB"):
            return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        variables = scipy.io.loadmat(io.BytesIO(content))
    except Exception as error:
        raise FingerprintError(f"{name} is not a plain .npy or .mat array: {error}") from error
    matrices = {key: value for key, value in variables.items() if np.size(value) >= MIN_SIDE**2}
    if _MATLAB_NAME not in matrices and len(matrices) != 1:
        raise FingerprintError(
            f"{name} holds {len(matrices)} large matrices ({', '.join(matrices)}): keep one, or"
            f" name it {_MATLAB_NAME}"
        )
    return np.asarray(matrices.get(_MATLAB_NAME, next(iter(matrices.values()))))
