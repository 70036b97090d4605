"""An evaluation as text."""

from collections import Counter

from camsift.evaluation.summary import Rate, Summary
from camsift.output.text import columns, counted, printable

_ALL = "(all)"


def as_tables(summary: Summary) -> str:
    parts = [_screens(summary), _lost(summary), _full_test(summary), _cost(summary)]
    if fit := summary.null_fit:
        parts.append(
            f"H0 fitted: --paper-null-scale {fit.scale:.3f} --paper-null-shape {fit.shape:.3f}"
        )
    if summary.skipped:
        parts.append("\n".join(["Notes", *(printable(f"  {note}") for note in summary.skipped)]))
    return "\n\n".join(filter(None, parts))


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _screens(summary: Summary) -> str:
    header = ["screen", "camera", "P_D", "n H1", "P_F", "n H0", "frame H0", "lost"]
    rows = [
        [
            row.screen,
            row.camera or _ALL,
            _number(row.p_d, ".3f"),
            _number(row.n_h1, ".1f"),
            _number(row.p_f, ".3f"),
            _number(row.n_h0, ".1f"),
            _number(row.fraction_h0, ".1%"),
            f"{len(row.lost)}/{row.matches}",
        ]
        for row in summary.screens
    ]
    title = (
        f"The screens, over {counted(summary.splits, 'split')}. n counts bands of rows for default,"
        " and subsets for the paper's."
    )
    return f"{title}\n{columns([header, *rows], left=2)}"


def _lost(summary: Summary) -> str:
    lines = [
        printable(f"  {row.screen}: {photo}" + (f" ({times} times)" if times > 1 else ""))
        for row in summary.screens
        if row.camera is None
        for photo, times in Counter(row.lost).items()
    ]
    return "\n".join(["Matches lost against --screen off", *(lines or ["  none"])])


def _rate(rate: Rate) -> str:
    if rate.interval is None:
        return "-"
    return f"{rate.count}/{rate.of} ({rate.interval[0]:.3f} to {rate.interval[1]:.3f})"


def _full_test(summary: Summary) -> str:
    header = ["camera", "detected", "false matches", "held back", "highest foreign PCE"]
    rows = [
        [
            row.camera or _ALL,
            _rate(row.detection),
            _rate(row.false_match),
            str(row.explained_by_pattern),
            _number(row.highest_foreign_pce, ".1f"),
        ]
        for row in summary.full_test
    ]
    title = f"The full test at a PCE of {summary.method.threshold:g}, with 95% confidence intervals"
    lines = [title, columns([header, *rows])]
    overall = summary.full_test[-1]
    if pair := overall.highest_foreign_pair:
        lines.append(
            printable(
                f"The highest foreign PCE is {overall.highest_foreign_pce:.1f}: the fingerprint of"
                f" {pair.fingerprint} against a photo from {pair.photo_camera}, {pair.photo}"
            )
        )
    return "\n".join(lines)


def _cost(summary: Summary) -> str:
    if not summary.cost:
        return "No cost ratio: it needs both own and foreign photos of one frame size."
    rows = [[row.screen, f"{row.predicted:.3f}", f"{row.measured:.3f}"] for row in summary.cost]
    title = f"Cost against full tests for all, with {summary.prior:.1%} true matches"
    return f"{title}\n{columns([['screen', 'predicted', 'measured'], *rows])}"
