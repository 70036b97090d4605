"""Keep passwords and keys out of everything that is shown or stored."""

import os
import re
from pathlib import Path

from prnu_core.errors import SettingError

_USER_INFO = re.compile(r"(?<=://)[^/\n]*@")
_QUERY = re.compile(r"(?i)(password=)[^\s&\"']+")
_VARIABLES = ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "CAMSIFT_DASHBOARD_PASSWORD")
_SHORTEST = 6  # replacing anything shorter would garble ordinary text


def redact(text: str) -> str:
    for secret in filter(None, map(os.environ.get, _VARIABLES)):
        if len(secret) >= _SHORTEST:
            text = text.replace(secret, "***")
    return _QUERY.sub(r"\1***", _USER_INFO.sub("***@", text))


def read_secret_files() -> None:
    """A variable that holds a secret can come from the file that NAME_FILE names."""
    for name in (*_VARIABLES, "CAMSIFT_BROKER"):
        # The variable itself wins, as when a scan gives its own workers their broker.
        if (path := os.environ.get(f"{name}_FILE")) and not os.environ.get(name):
            try:
                os.environ[name] = Path(path).read_text().strip()
            except (OSError, ValueError) as error:
                raise SettingError(f"{name}_FILE names {path}, which cannot be read") from error
