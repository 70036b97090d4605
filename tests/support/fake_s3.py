"""An S3 server that misbehaves on purpose, in the ways that real ones do."""

import hashlib
import json
import queue
import re
import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

_XML = {"Content-Type": "application/xml"}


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


class FakeMinio(FakeS3):
    """It also answers ListenBucketNotification, in the form that the `minio` package reads."""

    def __init__(self, files, **options):
        super().__init__(files, **options)
        self.RequestHandlerClass = _ListeningRequest
        self.listeners = []

    def __exit__(self, *_):
        self.hang_up()
        super().__exit__()

    def put(self, name, content, spell=str):
        self.files[name] = content
        record = {"eventName": "s3:ObjectCreated:Put", "s3": {"object": {"key": spell(name)}}}
        self.send(json.dumps({"Records": [record]}).encode() + b"\n")

    def send(self, line):
        for listener in self.listeners:
            listener.put(line)

    def hang_up(self):
        listeners, self.listeners = self.listeners, []
        for listener in listeners:
            listener.put(None)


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
            for name, content in list(self.server.files.items())
            if name.startswith(self.query.get("prefix", ""))
        )
        self._send(200, f"<ListBucketResult>{contents}</ListBucketResult>".encode(), _XML)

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


class _ListeningRequest(_Request):
    protocol_version = "HTTP/1.1"

    def _list(self):
        if "events" not in self.query:
            return super()._list()
        lines = queue.SimpleQueue()
        self.server.listeners.append(lines)
        self.close_connection = True
        self.send_response(200)
        self.send_header("Content-Type", "text/event-stream")
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        line = b'{"Records":null}\n'
        while line is not None:
            for piece in filter(None, (line[:9], line[9:])):  # a line may come in pieces
                self.wfile.write(b"%x\r\n%s\r\n" % (len(piece), piece))
            try:
                line = lines.get(timeout=0.5)
            except queue.Empty:
                line = b" "
        return None


def _etag(content):
    return f'"{hashlib.sha256(content).hexdigest()[:32]}"'


def _xml(tag, **fields):
    return (
        f"<{tag}>{''.join(f'<{name}>{value}</{name}>' for name, value in fields.items())}</{tag}>"
    )
