"""List and read a container within the test's process."""

from infra.evidence.containers.base import Content, ListingOptions
from infra.evidence.containers.formats import FORMATS, recognise_container
from prnu_core.decoding.bytesource import MemoryBytes


def format_of(content):
    finding = recognise_container(Content(MemoryBytes(content)), 0)
    return finding and finding.format


def opened(content):
    return FORMATS[format_of(content)].open(Content(MemoryBytes(content)))


def members(content):
    return list(opened(content).members(ListingOptions()))


def unpacked(content):
    """Each member's content, or else its reason. It is opened afresh to be read, as by a worker."""
    container, found = opened(content), {}
    for each in members(content):
        assert each.name not in found
        if each.finding:
            found[each.name] = each.finding.reason
        else:
            found[each.name] = container.open(each.step).read(0, 1 << 30)
            assert len(found[each.name]) == each.step.size
    return found
