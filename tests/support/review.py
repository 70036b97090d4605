"""A review server, and an examiner who uses it over plain HTTP."""

import contextlib
import html
import re
import signal
from urllib.parse import urlencode, urljoin

import urllib3

from tests.support.commands import Background

MARKUP = "<img src=x onerror=document.title='owned'>[bold]&\"x\".jpg"
PAGES = ("/", "/results", "/cameras", "/groups", "/work", "/untested", "/log")
SCRIPT = "<script>document.title='owned'</script>"


@contextlib.contextmanager
def review(case, *arguments, **options):
    """The running server, with its `link`."""
    with Background("review", "--case", case, "--no-browser", *arguments, **options) as server:
        server.says("Open that link")
        server.link = next(line for line in server.output.splitlines() if "://" in line)
        yield server
        server.process.send_signal(signal.SIGINT)
        server.finish()


class Visitor:
    """It keeps its cookie and its form token as a browser would, and follows no redirect."""

    def __init__(self, link, name=None, **tls):
        self.link, self.cookie, self.token = link, "", ""
        self._pool = urllib3.PoolManager(retries=False, timeout=60, maxsize=6, **tls)
        self.first = self.get(link)
        if name:
            assert self.post("/name", name=name).status == 303

    def get(self, address, **headers):
        return self._send("GET", address, None, headers)

    def text(self, address):
        response = self.get(address)
        assert response.status == 200, response.data.decode()
        return response.data.decode()

    def post(self, address, headers=None, **fields):
        body = urlencode({"token": self.token} | fields, doseq=True)
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        return self._send("POST", address, body, form | (headers or {}))

    def listed(self, query=""):
        """The ids on a page of results."""
        return [
            int(each) for each in re.findall(r'"/results/(\d+)', self.text(f"/results?{query}"))
        ]

    def fields(self, id_):
        """The hidden fields of a result's form for decisions."""
        pairs = re.findall(
            r'name="(subject|answers)" value="([^"]*)"', self.text(f"/results/{id_}")
        )
        return {name: html.unescape(value) for name, value in pairs}

    def decide(self, id_, choice, note=""):
        response = self.post("/decisions", choice=choice, note=note, **self.fields(id_))
        assert response.status == 303, response.data.decode()

    def _send(self, method, address, body, headers):
        headers = {"Cookie": self.cookie} | {k.replace("_", "-"): v for k, v in headers.items()}
        response = self._pool.request(method, urljoin(self.link, address), body, headers=headers)
        self.cookie = response.headers.get("Set-Cookie", self.cookie).partition(";")[0]
        if found := re.search(rb'name="token" value="([^"]+)"', response.data):
            self.token = found[1].decode()
        return response
