"""Where compiled kernels are kept, and what happens if they cannot be."""

import subprocess
import sys

from prnu_core.numerics.kernel_store import writable_folder
from tests.support.commands import CAMSIFT, camsift, environment
from tests.support.studio import write

ONE_KERNEL = """
import numpy as np
from prnu_core.numerics.sums import plane_dot
ones = np.ones((2, 3), np.int8)
print(plane_dot(ones, ones), len(plane_dot.stats.cache_hits))
"""


def start(cache, users_cache="/dev/null/nowhere"):
    variables = environment({"NUMBA_CACHE_DIR": str(cache), "XDG_CACHE_HOME": str(users_cache)})
    return subprocess.Popen(
        [sys.executable, "-c", ONE_KERNEL],
        env=variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_with_no_folder_to_write_to_it_runs_and_says_that_starting_is_slower():
    output, errors = start("/dev/null/nowhere").communicate()
    assert output == "6.0 0\n"
    assert "each start is slower" in errors
    assert "Traceback" not in errors


def test_processes_share_the_work_and_a_damaged_kernel_is_compiled_again(tmp_path):
    both = [start(tmp_path), start("/dev/null/nowhere", tmp_path / "home"), start(tmp_path)]
    results = [each.communicate() for each in both]
    assert sorted(results[::2]) == [("6.0 0\n", ""), ("6.0 1\n", "")]
    assert results[1] == ("6.0 0\n", "")
    (stored,) = (each for each in tmp_path.glob("kernels-*/*") if not each.suffix)
    stored.write_bytes(stored.read_bytes()[:-100])
    assert start(tmp_path).communicate() == ("6.0 0\n", "")


def test_what_was_compiled_ahead_is_all_that_an_enrolment_and_a_scan_need(studio, drive, tmp_path):
    """The stored kernels are read from the user's folder, and any new one would land in `own`."""
    camsift("compile")
    (tmp_path / "camsift").symlink_to(writable_folder().parent)
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "own"), "XDG_CACHE_HOME": str(tmp_path)}
    write(drive, {name: studio.photo(name) for name in ("alpha", "stranger")})
    camera = f"alpha={studio.references('alpha')}"
    command = ("scan", drive, "--case", tmp_path / "case", "--camera", camera, "--workers", 1)
    assert "compiling" not in camsift(*command, env=variables, program=CAMSIFT).stderr
    assert not list((tmp_path / "own").glob("*/*"))
