"""The audit log, in words."""

import shlex
from collections.abc import Iterator, Sequence

from camsift.output.text import printable
from infra.case.audit import LoggedCommand


def describe_who(command: LoggedCommand) -> str:
    return f"{command.user}@{command.host}" if command.user else "user and host not on record"


def describe_outcome(command: LoggedCommand) -> str:
    if command.outcome is None:
        return "no end on record: it still runs, or was killed"
    return f"{command.outcome}, at {command.ended}"


def describe_log(commands: Sequence[LoggedCommand]) -> Iterator[str]:
    for each in commands:
        parts = [each.started, describe_who(each), f"version {each.version}"]
        parts += [shlex.join(each.arguments), f"[{describe_outcome(each)}]"]
        yield printable("  ".join(filter(None, parts)))
