"""How far a case has been verified."""

from dataclasses import dataclass

from infra.case.audit import LoggedCommand
from infra.case.folder import Case
from infra.case.verifications import Failure


@dataclass(frozen=True)
class Integrity:
    verified: str | None
    """When `verify` last ran to its end."""
    last_attempt: LoggedCommand | None
    failures: list[Failure]
    has_scanned_since: bool
    alterations: list[str]
    """Of the audit log and the decisions, as they are now."""
    commands: list[LoggedCommand]
    last_hash: str


def check_integrity(case: Case) -> Integrity:
    verified, commands = case.verifications.last_time(), case.audit.commands()
    last_scan = max((run.ended or run.started for run in case.runs.all()), default="")
    return Integrity(
        verified,
        next((each for each in reversed(commands) if each.arguments[1:2] == ["verify"]), None),
        case.verifications.failures(),
        bool(verified and (last_scan > verified or case.is_being_scanned())),
        case.find_alterations(),
        commands,
        case.audit.last_ended_hash(),
    )
