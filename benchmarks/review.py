"""The review page on a case of a million files with 10,000 matches."""

import time

from selenium.webdriver.common.by import By

from benchmarks import large_case
from benchmarks.meter import peak_mb, show
from tests.support.browsers import chromium
from tests.support.commands import tally
from tests.support.review import Visitor, review
from tests.support.waiting import wait_until

_LISTS = (
    *("", "view=table", "sort=date", "sort=path", "start=9960", "verdict=inconclusive"),
    *("camera=phone", "decision=undecided", "decision=confirmed&sort=date", "flag=edited"),
    *("path=album-7", "model=Phone+1", "from=2018-01-01&to=2019-01-01&sort=date", "source=1"),
    *("verdict=not-detected", "verdict=not-detected&camera=phone", "verdict=unreadable"),
    *("verdict=all", "verdict=all&start=900000", "verdict=all&path=nowhere"),
    *("verdict=all&flag=deleted", "verdict=all&model=none", "verdict=all&decision=undecided"),
)
_OTHERS = ("/", "/results/1", "/results/5000?sort=date", "/cameras", "/untested", "/log")
_COUNTS = (1, 2, 6, 12)
_ARRIVALS = """return performance.getEntriesByType("resource")
    .filter(each => each.name.includes("/pictures/") && each.responseStatus == 200)
    .map(each => each.responseEnd).sort((a, b) => a - b)"""


def measure(work, sets):
    case = large_case.build(work, sets, 1_000_000, 10_000)
    counts = tally(case)
    print(f"\nThe review page: {sum(counts.values()):,} files, {counts['match']:,} matches")
    with review(case, "--examiner", "Unit 4") as server:
        visitor = Visitor(server.link)
        for address in (*(f"/results?{each}" for each in _LISTS), *_OTHERS):
            slowest = max(_seconds(visitor, address) for _ in range(3))
            show(f"{address}, the slowest of three", f"{slowest * 1000:.0f} ms")
        _measure_gallery(server, work)
        own, *decoders = (peak_mb(each.pid) for each in server.family())
        show("Peak memory", f"server {own:.0f} MB", f"its decoders {sum(decoders):.0f} MB")


def _seconds(visitor, address):
    started = time.perf_counter()
    visitor.text(address)
    return time.perf_counter() - started


def _measure_gallery(server, work):
    """From the click that shows the pictures, with none of them decoded before."""
    with chromium(work / "profile") as browser:
        browser.get(server.link.replace("/?", "/results?"))
        browser.find_element(By.CSS_SELECTOR, "#look [value=clear]").click()
        wait_until(lambda: len(browser.execute_script(_ARRIVALS)) >= _COUNTS[-1])
        arrivals = browser.execute_script(_ARRIVALS)
        for count in _COUNTS:
            show(f"The first {count} of a gallery's HEICs", f"{arrivals[count - 1] / 1000:.2f} s")
        for id_ in range(1, 13):  # so that the memory includes large pictures
            browser.get(server.link.replace("/?", f"/results/{id_}?"))
