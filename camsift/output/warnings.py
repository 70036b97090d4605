"""What a reader must know before any of a case's results."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from camsift.output.cameras import describe_pattern, describe_uncorroborated
from camsift.output.text import counted, printable
from camsift.outstanding import unfinished_sources, unscanned_cameras
from infra.case.folder import Case
from infra.case.result import RETIRED_WARNING, Result
from prnu_core.decoding.model_names import distinct_models
from prnu_core.examination.findings import METHOD_VERSION
from prnu_core.examination.verdicts import OTHER_MODEL_FLAG, Verdict

_MOST_MODELS_NAMED = 6
_MOST_FAILURES_NAMED = 3


def case_warnings(
    case: Case, checked: Iterable[Result] | None = None, *, with_failures: bool = True
) -> list[str]:
    """The gravest first. They are about the `checked` results if given, or else the stored."""
    flagged = case.census.other_models()
    doubted = {
        camera.name: words
        for camera in case.cameras.in_use()
        if (words := describe_uncorroborated(camera))
    }
    if checked is None:
        counts = case.census.count_finds() if doubted else {}
        matched = {name for name in counts if counts[name][Verdict.MATCH].files}
        stored = _outstanding_warnings(case) + _older_method_warnings(case)
    else:
        results = list(checked)
        matched = {each.camera for each in results if each.camera and each.verdict is Verdict.MATCH}
        flagged += [
            (each.camera, each.finding.exif.get("model", ""))
            for each in results
            if OTHER_MODEL_FLAG in each.flags and each.camera and each.finding
        ]
        stored = []
    uncorroborated = [f"{name}: {words}" for name, words in doubted.items() if name in matched]
    failures = _verification_warnings(case) if with_failures and checked is None else []
    return [
        *_other_model_warnings(flagged),
        *failures,
        *case.hash_sets.faults(),
        *pattern_warnings(case),
        *stored,
        *uncorroborated,
    ]


def pattern_warnings(case: Case) -> list[str]:
    """One for each camera whose fingerprint, or whose results, show a processing pattern."""
    in_results = case.census.cameras_with_pattern()
    return [
        f"{camera.name}: {describe_pattern(camera.record)}"
        for camera in case.cameras.in_use()
        if camera.record.structure or camera.name in in_results
    ]


def exclusion_warnings(case: Case, patterns: Sequence[str]) -> list[str]:
    """An examiner who believes that something was left out must hear if it was not."""
    warnings = []
    for pattern, (excluded, listed) in case.census.count_named(patterns).items():
        if listed:
            warnings.append(
                f"--exclude {pattern}: the results still hold {counted(listed, 'such file')}, which"
                " an earlier scan tested or the listing itself shows. `camsift withdraw PATH` takes"
                " files out"
            )
        elif not excluded:
            warnings.append(f"--exclude {pattern} names no file, so it has left nothing out")
    return warnings


def leading_lines(warnings: list[str]) -> str:
    return "\n".join(printable(f"WARNING: {warning}.") for warning in warnings)


def _other_model_warnings(flagged: Iterable[tuple[str, str]]) -> list[str]:
    """One photo of another model may have had its EXIF altered. Two models are hardly that."""
    named = defaultdict(set)
    for camera, model in flagged:
        named[camera].add(model)
    return [
        f"{camera}: its fingerprint scores on photos of {len(models)} other models"
        f" ({', '.join(models[:_MOST_MODELS_NAMED])}), so it may hold a pattern that is not its"
        " sensor's. Doubt all of its matches, and enrol it again from other references"
        for camera, spellings in sorted(named.items())
        if len(models := distinct_models(spellings)) > 1
    ]


def _verification_warnings(case: Case) -> list[str]:
    failures = case.verifications.failures()
    warnings = [
        f"`camsift verify` failed at {each.time}: {'; '.join(each.differences)}"
        for each in failures
        if each.uri is None
    ]
    if files := [each for each in failures if each.uri]:
        named = [
            f"{each.uri} ({'; '.join(each.differences)})" for each in files[:_MOST_FAILURES_NAMED]
        ]
        more = f", and {len(files) - len(named):,} more" if len(files) > len(named) else ""
        warnings.append(
            f"`camsift verify` failed at {max(each.time for each in files)}: it could not confirm"
            f" {counted(len(files), 'file')}: {', '.join(named)}{more}"
        )
    return warnings


def _outstanding_warnings(case: Case) -> list[str]:
    has_retired = any(camera.retired for camera in case.cameras.all())
    of_retired = case.census.count_finds_of_retired() if has_retired else {}
    return [
        *(
            f"{counted(count, 'result')} for {name}: {RETIRED_WARNING}"
            for name, count in of_retired.items()
        ),
        *(
            f"{camera.name}: it was enrolled after the last scan, and has not been compared with"
            " the case's pictures. Scan again"
            for camera in unscanned_cameras(case)
        ),
        *(
            f"the last scan of {source} did not reach its end, so some of its files may be missing"
            " from the results. Scan it again"
            for source in unfinished_sources(case)
        ),
    ]


def _older_method_warnings(case: Case) -> list[str]:
    warnings = [
        f"{counted(count, 'match', 'matches')}: {words}"
        for words, count in case.census.count_older_matches().items()
    ]
    if outdated := case.census.count_outdated():
        warnings.append(
            f"{counted(outdated, 'result')}: decided by an older method than today's, which is"
            f" version {METHOD_VERSION}. A scan tests them again if it can read their files, unless"
            " it is given --keep-old-results"
        )
    return warnings
