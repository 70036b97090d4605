"""Options that several commands share. Each setting has a CAMSIFT_* variable."""

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

from infra.settings import DEFAULT_CACHE_MB
from prnu_core.errors import SettingError
from prnu_core.screening.method import Method
from prnu_core.screening.paper.targets import PaperTargets
from producer.options import ScanOptions

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

PATH = click.Path(path_type=Path)
_PAPER_HELP = {
    "detection": "the target P_D",
    "false_pass": "the target P_F",
    "weak_share": "the weak share p",
    "beta": "the factor beta",
    "null_scale": "H0's alpha",
    "null_shape": "H0's c",
    "subset_size": "pixels a subset",
}


def setting(name: str, text: str, *, parameter: str | None = None, **more: Any) -> Decorator:
    return click.option(
        f"--{name}",
        parameter or name.replace("-", "_"),
        envvar="CAMSIFT_" + name.upper().replace("-", "_"),
        help=text,
        **more,
    )


def seconds(name: str, text: str, least: float) -> Decorator:
    default = getattr(ScanOptions, name.replace("-", "_"))
    return setting(
        name, text, type=click.FloatRange(least, 1e6), default=default, metavar="SECONDS"
    )


patience = seconds("patience", "To wait on a broker, store or worker.", 1)
time_limit = seconds("time-limit", "For one step on one file.", 1)
case = setting("case", "The case's folder.", type=PATH, required=True, metavar="DIR")
result_format = setting(
    "format",
    "How to print the rows.",
    parameter="output_format",
    type=click.Choice(["table", "csv", "jsonl", "dfxml", "hashes", "md5sum", "vics", "case"]),
    default="table",
)
log_level = setting(
    "log-level",
    "The least that is logged.",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
)
deep = setting(
    "deep", "Also search crops at any scale, mirror images and lens corrections.", is_flag=True
)
threshold = setting("threshold", "The PCE of a match.", default=Method.threshold)
workers = setting(
    "workers", "Worker processes on this machine; by default one a core.", type=click.IntRange(1)
)
cache_mb = setting(
    "cache-mb",
    "The most memory for fingerprints in each worker process.",
    type=click.IntRange(16),
    default=DEFAULT_CACHE_MB,
)
dashboard_address = setting(
    "dashboard-address",
    "Where Flower listens. Off loopback it needs CAMSIFT_DASHBOARD_PASSWORD.",
    metavar="[HOST:]PORT",
    default="127.0.0.1:5555",
)


def method(command: Command) -> Command:
    """Add the options that make a Method, and pass that to the command as `method`."""

    @wraps(command)
    def with_method(threshold: float, miss_chance: float, false_pass: float, **others: Any) -> Any:
        sorts = not others.pop("ignore_headers")
        paper = PaperTargets(**{name: others.pop(f"paper_{name}") for name in _PAPER_HELP})
        chosen = Method(Method.screen, threshold, miss_chance, false_pass, paper, sorts)
        return command(method=chosen, **others)

    decorated: Command = with_method
    for option in reversed(_method_options()):
        decorated = option(decorated)
    return decorated


def _method_options() -> list[Decorator]:
    return [
        threshold,
        setting(
            "miss-chance",
            "The accepted chance that the default screen drops a just-matchable photo.",
            default=Method.miss_chance,
        ),
        setting(
            "false-pass",
            "The accepted chance that it passes on a foreign image.",
            default=Method.false_pass,
        ),
        setting(
            "ignore-headers",
            "Screen every file alike, whatever camera model its header names.",
            is_flag=True,
        ),
        *(
            setting(
                "paper-" + field.name.replace("_", "-"),
                f"Paper screens: {_PAPER_HELP[field.name]}.",
                default=field.default,
            )
            for field in fields(PaperTargets)
        ),
    ]


def method_flags(chosen: Method) -> list[str]:
    """The options that would give a scan this method, less those that are the defaults."""

    def values(each: Method) -> dict[str, object]:
        own = {
            name: getattr(each, name)
            for name in ("screen", "threshold", "miss_chance", "false_pass")
        }
        return own | {f"paper_{name}": getattr(each.paper, name) for name in _PAPER_HELP}

    changed = values(chosen).items() - values(Method()).items()
    flags = sorted(f"--{name.replace('_', '-')}={value}" for name, value in changed)
    return flags if chosen.sorts_by_header else [*flags, "--ignore-headers"]


def parse_address(text: str, *, may_be_any: bool = False) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or not (0 if may_be_any else 1) <= int(port) < 65536:
        raise SettingError(f"{text} is no address: give PORT or HOST:PORT")
    return host.strip("[]") or "127.0.0.1", int(port)


def parse_pair(text: str, form: str) -> tuple[str, str]:
    name, _, place = text.partition("=")
    if not name or not place:
        raise SettingError(f"{text} is not of the form {form}")
    # No shell expands a tilde after the equals sign.
    return name, str(Path(place).expanduser()) if place.startswith("~/") else place
