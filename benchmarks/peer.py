"""Time prnu-python through its public functions. Run by the peer's own interpreter.

Arguments: its checkout, a folder of references, and the photos to test. Prints seconds as JSON.
With "-" for the references, it gives each photo's time against noise of its size.
"""

import json
import os
import statistics
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image


def main(checkout, references, *tested):
    sys.path.insert(0, checkout)
    import prnu

    def cpu_seconds(path, fingerprint, cut):
        started = time.process_time()
        residual = prnu.extract_single(cut(np.asarray(Image.open(path))))
        prnu.pce(prnu.crosscorr_2d(fingerprint, residual))
        return time.process_time() - started

    if references == "-":
        sizes = [Image.open(path).size[::-1] for path in tested]
        noise = [np.random.default_rng(0).standard_normal(size, np.float32) for size in sizes]
        print(
            json.dumps(
                [cpu_seconds(*pair, lambda x: x) for pair in zip(tested, noise, strict=True)]
            )
        )
        return
    paths = sorted(Path(references).iterdir())
    started = time.perf_counter()
    images = [np.asarray(Image.open(path)) for path in paths]
    whole = prnu.extract_multiple_aligned(images, processes=os.cpu_count())
    enrolment = (time.perf_counter() - started) / len(paths)
    centre = prnu.cut_ctr(whole, (512, 512))
    seconds = {
        "enrolment": enrolment,
        "whole": statistics.median(cpu_seconds(path, whole, lambda x: x) for path in tested[:3]),
        "crop": statistics.median(
            cpu_seconds(path, centre, lambda x: prnu.cut_ctr(x, (512, 512, 3))) for path in tested
        ),
    }
    print(json.dumps(seconds))


if __name__ == "__main__":
    main(*sys.argv[1:])
