"""What a reader must know before any of a case's results."""

from collections import defaultdict
from collections.abc import Iterable

from camsift.output.cameras import describe_pattern, describe_uncorroborated
from camsift.output.text import counted, printable
from infra.case.folder import Case
from infra.case.results import OUTDATED_WARNING, UNGUARDED_WARNING, Result
from prnu_core.decoding.model_names import distinct_models
from prnu_core.examination.verdicts import OTHER_MODEL_FLAG, Verdict

_MOST_MODELS_NAMED = 6


def case_warnings(case: Case, checked: Iterable[Result] | None = None) -> list[str]:
    """The gravest first. They are about the `checked` results if given, or else the stored."""
    flagged = list(case.results.with_flag(OTHER_MODEL_FLAG))
    if checked is None:
        matched = {name for name, matches, _ in case.results.by_camera() if matches}
        stored = _older_method_warnings(case)
    else:
        results = list(checked)
        matched = {each.camera for each in results if each.camera and each.verdict is Verdict.MATCH}
        flagged += [each for each in results if OTHER_MODEL_FLAG in each.flags]
        stored = []
    uncorroborated = [
        f"{camera.name}: {words}"
        for camera in case.cameras.in_use()
        if camera.name in matched and (words := describe_uncorroborated(camera))
    ]
    return [*_other_model_warnings(flagged), *pattern_warnings(case), *stored, *uncorroborated]


def pattern_warnings(case: Case) -> list[str]:
    """One for each camera whose fingerprint, or whose results, show a processing pattern."""
    in_results = case.results.cameras_with_pattern()
    return [
        f"{camera.name}: {describe_pattern(camera.record)}"
        for camera in case.cameras.in_use()
        if camera.record.structure or camera.name in in_results
    ]


def leading_lines(warnings: list[str]) -> str:
    return "\n".join(printable(f"WARNING: {warning}.") for warning in warnings)


def _other_model_warnings(flagged: Iterable[Result]) -> list[str]:
    """One photo of another model may have had its EXIF altered. Two models are hardly that."""
    named = defaultdict(set)
    for result in flagged:
        if result.finding:
            named[result.camera].add(result.finding.exif.get("model", ""))
    return [
        f"{camera}: its fingerprint scores on photos of {len(models)} other models"
        f" ({', '.join(models[:_MOST_MODELS_NAMED])}), so it may hold a pattern that is not its"
        " sensor's. Doubt all of its matches, and enrol it again from other references"
        for camera, spellings in sorted(named.items())
        if len(models := distinct_models(spellings)) > 1
    ]


def _older_method_warnings(case: Case) -> list[str]:
    unguarded = case.results.count_unguarded()
    counts = {
        UNGUARDED_WARNING: unguarded,
        OUTDATED_WARNING: case.results.count_outdated() - unguarded,
    }
    return [f"{counted(n, 'match', 'matches')}: {words}" for words, n in counts.items() if n > 0]
