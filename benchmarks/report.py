"""The report on a case with 2,000 matches."""

import time

import pikepdf

from benchmarks import large_case
from benchmarks.meter import run, show
from tests.support.commands import tally


def measure(work, sets):
    case = large_case.build(work, sets, 200_000, 2_000)
    counts = tally(case)
    print(f"\nThe report: {sum(counts.values()):,} files, {counts['match']:,} matches")
    for name in ("report.html", "report.pdf"):
        started = time.perf_counter()
        run("report", "--case", case, "--output", work / name)
        seconds = time.perf_counter() - started
        show(name, f"{seconds:.1f} s", f"{(work / name).stat().st_size / 1e6:.1f} MB")
    body, pages = count_pages(work / "report.pdf")
    show("The PDF's pages", f"{body} in the body", f"{pages} in all")


def count_pages(path):
    """Of the body, and of the whole. The first schedule starts a page, and has a bookmark."""
    with pikepdf.open(path) as document, document.open_outline() as outline:
        first = next(each for each in outline.root if each.title.startswith("Schedule A"))
        return pikepdf.Page(first.destination[0]).index, len(document.pages)
