"""A case at a glance: for `status`, and for the end of a scan."""

import io
import itertools

from camsift.output.formats import write_table
from camsift.output.text import columns, counted, printable
from camsift.output.warnings import case_warnings, exclusion_warnings, leading_lines
from infra.case.folder import Case
from infra.case.runs import Run
from prnu_core.examination.verdicts import NEEDS_EXAMINER, Verdict

_LISTED_FINDS = 40
_LISTED_CONTAINERS = 10
_LISTED_UNKNOWN = 5


def describe_distinct(case: Case, *, only_with_copies: bool = False) -> str:
    """How many pictures the finds are, with all the copies of one counted once."""
    nouns = {Verdict.MATCH: ("match", "matches"), Verdict.INCONCLUSIVE: ("inconclusive",)}
    counts = {verdict: case.census.count_distinct(verdict) for verdict in nouns}
    return " ".join(
        f"{counted(count.pictures, 'distinct picture')} in {counted(count.files, *nouns[verdict])}."
        for verdict, count in counts.items()
        if count.files > (count.pictures if only_with_copies else 0)
    )


def describe_left_out(case: Case) -> list[str]:
    """What the examiner chose not to have tested."""
    lines = []
    if excluded := case.census.count_excluded():
        lines.append(f"--exclude left out {counted(excluded, 'file')}, apart from those counted.")
    if known := case.census.count_known():
        lines.append(
            f"--skip-known left {counted(known, 'known file')} untested, as not-comparable."
        )
    for each in case.sources.withdrawals():
        files = f"{counted(each.files, 'file')} of {each.uri}"
        undone = " A later scan has taken files from there in again." * each.is_undone
        lines.append(printable(f"Withdrawn at {each.time}: {files} ({each.reason}).{undone}"))
    return lines


def describe_state(case: Case, last: Run) -> str:
    if last.ended:
        return f"{last.outcome} at {last.ended}"
    return "running" if case.is_being_scanned() else "killed before its end"


def describe_status(case: Case) -> str:
    names = [camera.name for camera in case.cameras.in_use()]
    lines = [f"Cameras: {', '.join(names) or 'none'}"]
    lines += [f"Source: {source}" for source in case.sources.standing().values()]
    if run := case.runs.last():
        lines.append(f"Last scan: started at {run.started}, {describe_state(case, run)}")
    if verified := case.verifications.last_time():
        lines.append(f"Last verify: {verified}")
    warnings = leading_lines(case_warnings(case))
    return "\n\n".join(filter(None, [warnings, "\n".join(map(printable, lines)), _tally(case)]))


def describe_scan(case: Case, run: Run, seconds: float) -> str:
    files = counted(run.counts.distinct_files, "file")
    parts = [
        leading_lines(case_warnings(case) + exclusion_warnings(case, run.settings["exclude"])),
        f"Examined {files} in {seconds:.1f} s. The case now holds:",
        _tally(case),
        _finds(case),
        _unopened(case),
        _not_understood(case),
    ]
    notes = [
        f"This run made {counted(run.counts.comparisons, 'comparison')}.",
        "A not-detected file may still have been taken by an enrolled camera.",
    ]
    if run.counts.copies:
        copies = counted(run.counts.copies, "file")
        notes.append(f"The case already had the comparisons for the content of {copies}.")
    if skipped := case.census.count_skipped():
        notes.append(f"--no-video skipped {counted(skipped, 'clip')}.")
    if searchable := case.census.count_searchable(case.cameras.newest_id()):
        notes.append(
            f"--deep could still test {counted(searchable, 'file')}: crops, mirrors, zoom."
        )
    return "\n\n".join([*filter(None, parts), "\n".join(notes)])


def _tally(case: Case) -> str:
    counts = case.census.by_verdict()
    rows = [(f"  {verdict}", f"{count:,}") for verdict, count in counts.items()]
    table = columns([*rows, ("  files found", f"{sum(counts.values()):,}")])
    return "\n\n".join(
        filter(None, [table, describe_distinct(case), "\n".join(describe_left_out(case))])
    )


def _finds(case: Case) -> str:
    total = sum(case.census.by_verdict()[verdict] for verdict in NEEDS_EXAMINER)
    if not total:
        return ""
    table = io.StringIO()
    write_table(itertools.islice(case.results.needing_examiner(), _LISTED_FINDS), table)
    if total > _LISTED_FINDS:
        table.write(f"... and {total - _LISTED_FINDS:,} more: see `camsift results`")
    return table.getvalue().rstrip()


def _unopened(case: Case) -> str:
    total = case.census.count_unopened()
    if not total:
        return ""
    lines = [
        printable(f"  {result.uri}: {result.reason}")
        for result in case.results.unopened_containers(_LISTED_CONTAINERS)
    ]
    largest = ", the largest being" if total > len(lines) else ""
    return "\n".join([f"{counted(total, 'container')} not opened{largest}:", *lines])


def _not_understood(case: Case) -> str:
    lines = [
        printable(f"  {result.uri} ({result.size:,} bytes)")
        for result in case.results.not_understood(_LISTED_UNKNOWN)
    ]
    title = "The largest files that were not understood, or only in part; --carve searches them:"
    return "\n".join([title, *lines]) if lines else ""
