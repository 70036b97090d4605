"""Run the same commands with this checkout and with an earlier release."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks import cases
from benchmarks.meter import run
from tests.support.commands import environment, worker
from tests.support.servers import Valkey
from tests.support.studio import write

LAST_RELEASE = "ca6fbb2"

# Each release writes its own format, with its own copy of `benchmarks.cases`.
_ADD_BODIES = """
import sys
from pathlib import Path
from benchmarks import cases
from prnu_core.fingerprint import Fingerprint
own = Fingerprint.from_bytes(next(Path(sys.argv[1], "fingerprints").glob("*.npz")).read_bytes())
cases.with_fingerprints(Path(sys.argv[2]), [own, *cases.other_bodies(own, 31)])
"""


def check_out(commit, folder):
    """None if this is no git checkout that has it."""
    archive = subprocess.run(
        ["git", "archive", commit], cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):  # an earlier run's compiled kernels stay valid
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=folder, check=True)
    return folder


@dataclass(frozen=True)
class Release:
    name: str
    checkout: Path
    work: Path

    @property
    def env(self):
        return {"PYTHONPATH": str(self.checkout)}

    def enrol(self, references):
        """A case with that camera alone, and what the command cost."""
        case = self.work / references.name
        shutil.rmtree(case, ignore_errors=True)
        return case, run("enroll", references.name, references, "--case", case, env=self.env)

    def first_use(self, references, drive):
        """The seconds that an enrolment and a scan take with no kernel compiled."""
        with tempfile.TemporaryDirectory() as folder:
            empty = {"NUMBA_CACHE_DIR": f"{folder}/kernels", "XDG_CACHE_HOME": folder}
            command = ("scan", drive, "--case", f"{folder}/case", "--camera", f"a={references}")
            return run(*command, env=self.env | empty).wall

    def with_32_cameras(self, case):
        many = case.with_name(f"{case.name}-32")
        command = [sys.executable, "-c", _ADD_BODIES, case, many]
        subprocess.run(command, env=environment(self.env), cwd=self.checkout, check=True)
        return many

    @contextmanager
    def scanner(self, program=None):
        """Gives a function for the CPU seconds that one more file costs a whole scan."""
        empty = write(self.work / "empty", {"note.txt": b"no picture"})
        with Valkey(self.work) as valkey, worker(valkey, env=self.env, program=program) as running:

            def total(folder, template, *flags):
                case, before = cases.fresh(template), _cpu(running)
                command = ("scan", folder, "--case", case, "--broker", valkey.url, *flags)
                seconds = run(*command, env=self.env).cpu + _cpu(running) - before
                shutil.rmtree(case)
                return seconds

            def for_one_more(folder, template, screen="default"):
                """`folder` holds `warm-up`, which fills the caches, and `timed`."""
                flags = ("--screen", screen)
                total(folder / "warm-up", template, *flags)
                extra = total(folder / "timed", template, *flags) - total(empty, template)
                return extra / sum(1 for _ in (folder / "timed").iterdir())

            yield for_one_more


def _cpu(running):
    return sum(sum(process.cpu_times()[:2]) for process in running.family())
