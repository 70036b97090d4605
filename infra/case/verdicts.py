"""The verdict on any file: a picture's comes from the science, and the others' from their kind."""

from msgspec.structs import replace

from infra.evidence.findings import Finding, Kind
from prnu_core.examination.judge import Judge
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Judgement, Verdict


def judge_file(finding: Finding, judge: Judge) -> Judgement:
    sha256 = finding.hashes.sha256 if finding.hashes else None
    if finding.kind is Kind.IMAGE:
        return judge(finding, sha256)
    if finding.scores and (earlier := judge(finding, sha256)).verdict in NEEDS_EXAMINER:
        reason = f"{earlier.reason}; a later test could not read it: {finding.reason}"
        return replace(earlier, reason=reason, flags=(*earlier.flags, "not-retested"))
    if finding.kind is Kind.CONTAINER:
        return Judgement(Verdict.PENDING, f"a {finding.format}, being listed")
    if finding.kind is Kind.SKIPPED:
        return Judgement(Verdict.NOT_COMPARABLE, finding.reason)
    verdict = Verdict.NOT_AN_IMAGE if finding.kind is Kind.OTHER else Verdict.UNREADABLE
    return Judgement(verdict, finding.reason, finding.flags)
