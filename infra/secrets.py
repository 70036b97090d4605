"""Keep passwords and keys out of everything that is shown or stored."""

import os
import re

_USER_INFO = re.compile(r"(?<=://)[^/\n]*@")
_QUERY = re.compile(r"(?i)(password=)[^\s&\"']+")
_VARIABLES = ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "CAMSIFT_DASHBOARD_PASSWORD")
_SHORTEST = 6  # replacing anything shorter would garble ordinary text


def redact(text: str) -> str:
    for secret in filter(None, map(os.environ.get, _VARIABLES)):
        if len(secret) >= _SHORTEST:
            text = text.replace(secret, "***")
    return _QUERY.sub(r"\1***", _USER_INFO.sub("***@", text))
