"""A real Valkey and real S3 servers, on loopback."""

import io
import os
import random
import signal
import socket
import subprocess
import sys
import uuid
from pathlib import Path

import redis
import urllib3
from minio import Minio
from minio.error import MinioException

from infra.services.embedded import valkey_binary
from tests.support.waiting import is_listening, wait_until

ACCESS_KEY, SECRET_KEY = "testkey", "testsecret123"
_GRPC_OFFSET = 10_000
# A MinIO that is still starting asks its clients to wait a whole minute.
_ONE_RETRY = urllib3.Retry(1, respect_retry_after_header=False)

# Where `make test` installs those of tests/programs.txt.
os.environ["PATH"] = f"{sys.prefix}/programs/bin{os.pathsep}{os.environ['PATH']}"


def free_port():
    """Below the ephemeral range, so that no client takes it while a server restarts."""
    while True:
        port = random.SystemRandom().randrange(12_000, 22_000)
        try:
            for each in (port, port + _GRPC_OFFSET):
                socket.create_server(("127.0.0.1", each)).close()
        except OSError:
            continue
        return port


class _Server:
    command = ()
    environment = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self.process = subprocess.Popen(
            self.command, env=self.environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        try:
            wait_until(self.is_ready, what=self.command[0])
        except BaseException:
            self.kill()
            raise

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def is_ready(self):
        return is_listening(self.port)


class Valkey(_Server):
    def __init__(self, folder, *, password="s3cr3t-broker-pw"):
        self.port, self.password = free_port(), password
        self.url = f"redis://:{password}@127.0.0.1:{self.port}/0"
        self.command = [valkey_binary(), "--bind", "127.0.0.1", "--port", str(self.port)]
        self.command += ["--save", "", "--dir", str(folder), "--requirepass", password]

    def client(self):
        return redis.Redis.from_url(self.url)


class _ObjectStore(_Server):
    def __init__(self, folder):
        self.port = free_port()
        Path(folder).mkdir(exist_ok=True)
        self.client = Minio(
            endpoint=f"127.0.0.1:{self.port}",
            access_key=ACCESS_KEY,
            secret_key=SECRET_KEY,
            secure=False,
            http_client=urllib3.PoolManager(timeout=30, retries=_ONE_RETRY),
        )

    def variables(self, port=None, scheme="http"):
        return {
            "AWS_ENDPOINT_URL": f"{scheme}://127.0.0.1:{port or self.port}",
            "AWS_ACCESS_KEY_ID": ACCESS_KEY,
            "AWS_REGION": "us-east-1",
            "AWS_SECRET_ACCESS_KEY": SECRET_KEY,
        }

    def is_ready(self):
        try:
            return is_listening(self.port) and self.client.list_buckets() is not None
        except (MinioException, urllib3.exceptions.HTTPError):
            return False

    def bucket(self, files=()):
        """Make a new bucket with these contents by name, and return its name."""
        name = f"b{uuid.uuid4().hex[:12]}"
        self.client.make_bucket(name)
        for key, content in dict(files).items():
            self.put(name, key, content)
        return name

    def put(self, bucket, key, content):
        self.client.put_object(bucket, key, io.BytesIO(content), len(content))


class MinioServer(_ObjectStore):
    def __init__(self, folder):
        super().__init__(folder)
        self.command = ["minio", "server", "--quiet", "--address", f"127.0.0.1:{self.port}"]
        self.command += ["--certs-dir", f"{folder}/certificates", f"{folder}/objects"]
        self.environment = os.environ | {
            "MINIO_ROOT_USER": ACCESS_KEY,
            "MINIO_ROOT_PASSWORD": SECRET_KEY,
            "MINIO_BROWSER": "off",
            "MINIO_UPDATE": "off",
        }


class SeaweedServer(_ObjectStore):
    """It sends no notifications, and does not list in byte order."""

    def __init__(self, folder):
        super().__init__(folder)
        self.command = [
            "weed",
            "server",
            f"-dir={folder}",
            "-ip=127.0.0.1",
            "-ip.bind=127.0.0.1",
            "-master.telemetry=false",
            "-master.peers=none",
            f"-master.port={free_port()}",
            f"-volume.port={free_port()}",
            f"-filer.port={free_port()}",
            "-s3",
            f"-s3.port={self.port}",
            "-s3.port.iceberg=0",
            "-master.volumeSizeLimitMB=64",
            "-volume.max=256",
            "-volume.preStopSeconds=0",
        ]
        self.environment = os.environ | self.variables()
