"""The manual's links lead somewhere, and its list of licences is whole."""

import re
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_page_and_a_heading(page):
    assert page.name in PAGES[0].read_text() or page == PAGES[0]
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.is_file()
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def installed_with(name, extras):
    for each in map(Requirement, metadata.requires(name) or ()):
        if not each.marker or any(each.marker.evaluate({"extra": x}) for x in ("", *extras)):
            yield canonicalize_name(each.name)
            yield from installed_with(each.name, each.extras)


def test_every_installed_package_has_its_licence_listed_and_its_version_pinned():
    installed = set(installed_with("camsift", ("raw", "disk")))
    assert "av" in installed
    assert not installed - set(re.findall(r"`(.*?)`", (ROOT / "docs/licences.md").read_text()))
    pinned = re.findall(r"^(.*)==", (ROOT / "constraints.txt").read_text(), re.MULTILINE)
    assert not installed - set(map(canonicalize_name, pinned))
