"""Where the review page listens, and the names under which it may be reached."""

import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from camsift.loopback import is_loopback
from prnu_core.errors import SettingError

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int
    """0 takes any free one."""
    certificate: Path | None = None
    key: Path | None = None
    proxy: str | None = None
    """The address at which examiners reach a proxy that passes their requests on."""
    host_names: tuple[str, ...] = ()

    def check(self, *, has_passwords: bool) -> None:
        if self.key and not self.certificate:
            raise SettingError("--tls-key needs --tls-certificate")
        if self.proxy:
            proxy = urlsplit(self.proxy)
            is_safe = proxy.scheme == "https" or (
                proxy.scheme == "http" and is_loopback(proxy.hostname or "")
            )
            if not (is_safe and proxy.hostname) or proxy.path.strip("/") or proxy.username:
                raise SettingError(
                    f"{self.proxy} is no address for --proxy: give https://NAME[:PORT] alone"
                )
        if is_loopback(self.host) and not (self.proxy or self.host_names):
            return
        where = self.proxy or (self.host_names or [self.host])[0]
        if not has_passwords:
            raise SettingError(
                f"other machines can reach {where}, so each examiner needs a password: add them"
                " with `camsift password`, and give --passwords"
            )
        if not (self.certificate or self.proxy):
            raise SettingError(
                f"other machines can reach {where}, so the traffic must be encrypted: give"
                " --tls-certificate, or name the proxy that encrypts it with --proxy"
            )

    @property
    def names(self) -> list[str]:
        """The first is the one in the link. A request for any other name is refused."""
        if self.proxy:
            own = [urlsplit(self.proxy).hostname or ""]
        elif self.host in ("0.0.0.0", "::"):
            own = [] if self.host_names else [socket.gethostname()]
        else:
            own = [self.host, *_LOOPBACK_NAMES] if is_loopback(self.host) else [self.host]
        return [each.lower() for each in (*self.host_names, *own)]

    @property
    def is_encrypted(self) -> bool:
        """As the browser sees it."""
        return self.proxy.startswith("https") if self.proxy else bool(self.certificate)

    def link(self, port: int) -> str:
        if self.proxy:
            return self.proxy.rstrip("/") + "/"
        name = self.names[0]
        scheme = "https" if self.certificate else "http"
        return f"{scheme}://{f'[{name}]' if ':' in name else name}:{port}/"
