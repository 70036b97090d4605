"""Options that several commands share. Each setting has a CAMSIFT_* variable."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from prnu_core.errors import SettingError


def setting(name: str, text: str, **more: Any) -> Any:
    variable = "CAMSIFT_" + name.upper().replace("-", "_")
    return typer.Option(f"--{name}", envvar=variable, help=text, **more)


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"
    DFXML = "dfxml"
    HASHES = "hashes"


CaseFolder = Annotated[Path, setting("case", "The case's folder.", metavar="DIR")]
ResultFormat = Annotated[Format, setting("format", "How to print the rows.")]
Logging = Annotated[LogLevel, setting("log-level", "The least that is logged.")]
Deep = Annotated[bool, setting("deep", "Also search mirror images, crops and digital zoom.")]
Threshold = Annotated[float, setting("threshold", "The PCE of a match.")]
MissChance = Annotated[
    float,
    setting("miss-chance", "The accepted chance that the screen drops a just-matchable photo."),
]
FalsePass = Annotated[
    float, setting("false-pass", "The accepted chance that it passes on a foreign image.")
]
PaperDetection = Annotated[float, setting("paper-detection", "Paper screens: the target P_D.")]
PaperFalsePass = Annotated[float, setting("paper-false-pass", "Paper screens: the target P_F.")]
PaperWeakShare = Annotated[float, setting("paper-weak-share", "Paper screens: the weak share p.")]
PaperBeta = Annotated[float, setting("paper-beta", "Paper screens: the factor beta.")]
PaperNullScale = Annotated[float, setting("paper-null-scale", "Paper screens: H0's alpha.")]
PaperNullShape = Annotated[float, setting("paper-null-shape", "Paper screens: H0's c.")]
PaperSubsetSize = Annotated[int, setting("paper-subset-size", "Paper screens: pixels a subset.")]
CacheSize = Annotated[
    int, setting("cache-mb", "Memory for fingerprints in each worker process.", min=16)
]
DashboardAddress = Annotated[
    str,
    setting(
        "dashboard-address",
        "Where Flower listens. Off loopback it needs CAMSIFT_DASHBOARD_PASSWORD.",
        metavar="[HOST:]PORT",
    ),
]

DEFAULT_DASHBOARD = "127.0.0.1:5555"


def parse_address(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or not 0 < int(port) < 65536:
        raise SettingError(f"{text} is no address: give PORT or HOST:PORT")
    return host.strip("[]") or "127.0.0.1", int(port)
