"""What a reader must know before any of a case's results."""

from camsift.output.cameras import describe_pattern
from camsift.output.text import counted
from infra.case.folder import Case
from infra.case.results import UNGUARDED_WARNING


def pattern_warnings(case: Case) -> list[str]:
    """One for each camera whose fingerprint, or whose results, show a processing pattern."""
    in_results = case.results.cameras_with_pattern()
    return [
        f"{camera.name}: {describe_pattern(camera.record)}"
        for camera in case.cameras.in_use()
        if camera.record.structure or camera.name in in_results
    ]


def unguarded_warnings(case: Case) -> list[str]:
    count = case.results.count_unguarded()
    return [f"{counted(count, 'match', 'matches')}: {UNGUARDED_WARNING}"] if count else []


def leading_lines(warnings: list[str]) -> str:
    return "\n".join(f"WARNING: {warning}." for warning in warnings)
