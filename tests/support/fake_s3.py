"""An S3 server that misbehaves on purpose, in the ways that real ones do."""

import hashlib
import re
import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit


class FakeS3(ThreadingHTTPServer):
    """It holds the bucket `lab`. `refuse(request)` may give a status and an error's code."""

    def __init__(self, files, *, refuse=lambda _: None, honours_range=True, base=""):
        super().__init__(("127.0.0.1", 0), _Request)
        self.files, self.refuse, self.honours_range, self.base = files, refuse, honours_range, base
        self.url = f"http://127.0.0.1:{self.server_port}{base}"
        self.variables = {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": "key",
            "AWS_SECRET_ACCESS_KEY": "the-secret",
        }

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client may hang up before it has all of an object."""


class _Request(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        """The token service."""
        self.rfile.read(int(self.headers["Content-Length"]))
        fields = {"AccessKeyId": "role", "SecretAccessKey": "secret", "SessionToken": "of-the-role"}
        credentials = _xml("Credentials", **fields, Expiration="2999-01-01T00:00:00Z")
        self._send(200, _xml("AssumeRoleResponse", AssumeRoleResult=credentials).encode())

    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        self.query = dict(parse_qsl(parts.query))
        self.key = unquote(parts.path).removeprefix(f"{server.base}/lab").removeprefix("/")
        if not parts.path.startswith(f"{server.base}/lab"):
            self._fail(404, "NoSuchBucket")
        elif refusal := server.refuse(self):
            self._fail(*refusal)
        elif not self.key:
            self._list()
        elif self.key in server.files:
            self._object(server.files[self.key])
        else:
            self._fail(404, "NoSuchKey")

    do_HEAD = do_GET

    def _list(self):
        contents = "".join(
            _xml("Contents", Key=escape(name), Size=len(content), ETag=_etag(content))
            for name, content in self.server.files.items()
            if name.startswith(self.query.get("prefix", ""))
        )
        self._send(200, f"<ListBucketResult>{contents}</ListBucketResult>".encode())

    def _object(self, content):
        headers = {"ETag": _etag(content)}
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if not (span and self.server.honours_range):
            return self._send(200, content, headers)
        headers["Content-Range"] = f"bytes {span[1]}-{span[2]}/{len(content)}"
        return self._send(206, content[int(span[1]) : int(span[2]) + 1], headers)

    def _fail(self, status, code, headers=None):
        self._send(status, _xml("Error", Code=code, Message=f"because of {code}").encode(), headers)

    def _send(self, status, body, headers=None):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)


def _etag(content):
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def _xml(tag, **fields):
    return (
        f"<{tag}>{''.join(f'<{name}>{value}</{name}>' for name, value in fields.items())}</{tag}>"
    )
