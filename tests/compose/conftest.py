"""The compose stack in containers, on the Docker engine that the environment names."""

import os
import shutil
import subprocess
import uuid
from pathlib import Path

import pytest

from tests.support.servers import free_port

ROOT = Path(__file__).parents[2]
_PORTS = ("S3_PORT", "CONSOLE_PORT", "METRICS_PORT", "FLOWER_PORT", "REVIEW_PORT")


class Stack:
    """It has a project, an image and ports of its own, so it leaves any other stack alone."""

    def __init__(self, evidence):
        self.name = f"camsift-test-{uuid.uuid4().hex[:8]}"
        self.ports = {name: free_port() for name in _PORTS}
        own = {"CAMSIFT_IMAGE": self.name, "EVIDENCE_DIR": evidence, **self.ports}
        self._variables = os.environ | {name: str(value) for name, value in own.items()}
        has_plugin = not subprocess.run(
            ["docker", "compose", "version"], capture_output=True
        ).returncode
        program = ["docker", "compose"] if has_plugin else ["docker-compose"]
        self._compose = [
            *program,
            "-p",
            self.name,
            "--env-file",
            os.devnull,
            "-f",
            "infra/compose.yaml",
        ]

    def docker(self, *words):
        return self._run(["docker", *words])

    def compose(self, *words, **options):
        return self._run([*self._compose, *words], **options)

    def up(self, *words):
        self.compose("up", "--detach", "--no-build", "--wait", *words)

    def camsift(self, *words, **options):
        return self.compose("exec", "-T", "producer", "camsift", *words, **options)

    def _run(self, command, with_logs=False):
        done = subprocess.run(
            command, cwd=ROOT, env=self._variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr if with_logs else done.stdout


@pytest.fixture
def stack(studio, tmp_path):
    evidence = tmp_path / "evidence"
    shutil.copytree(studio.references("alpha"), evidence / "suspect")
    subprocess.run(["chmod", "-R", "a+rX", evidence], check=True)
    made = Stack(str(evidence))
    made.docker("build", "--file", "infra/Dockerfile", "--tag", made.name, ".")
    try:
        yield made
    finally:
        print(made.compose("logs", "--tail", "25"))
        made.compose("down", "--volumes", "--timeout", "1")
        made.docker("image", "rm", "--no-prune", made.name)
