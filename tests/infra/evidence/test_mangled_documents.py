"""Whatever is done to mail, a PDF or an archive, it is listed or refused."""

import lzma
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prnu_core.errors import UnreadableError
from tests.infra.evidence import test_archives, test_mail, test_pdf
from tests.support.archives import pdf, rar, zipped
from tests.support.listing import format_of, members, opened

SEEDS = [
    *(each for each in test_mail.MESSAGES.values() if len(each) < 5000),
    *(content for _, content in test_mail.OUTLOOK_FILES.values()),
    test_pdf.revised(pdf(test_pdf.PHOTO), 4, b"\xff\xd8\xff"),
    test_pdf.drawn(b"/CS /Own /F /AHx", b"00ff>"),
    lzma.compress(b"text" * 99, lzma.FORMAT_ALONE, preset=0),
    test_archives.WINDOWS_PROGRAM + rar({"a": b"text"}),
    bytes(9) + zipped({"a": b"text"}),
]


def read_all(content):
    with suppress(UnreadableError):
        for member in members(content) if format_of(content) else ():
            if not member.finding:
                opened(content).open(member.step).read(0, 99)


@pytest.mark.filterwarnings("ignore:::pikepdf")
@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.sampled_from(range(len(SEEDS))),
    st.lists(st.tuples(st.integers(0, 1 << 14), st.binary(min_size=1, max_size=4)), max_size=6),
)
def test_a_mangled_document_is_listed_or_refused(seed, edits):
    content = bytearray(SEEDS[seed])
    for offset, new in edits:
        start = offset % len(content)
        content[start : start + len(new)] = new
    read_all(bytes(content))
