"""Mail as real programs write it gives each attachment once, byte for byte."""

import base64
import binascii
import quopri
import random
import sys
from urllib.parse import quote_from_bytes

import pytest

from infra.evidence.keys import Step
from prnu_core.errors import UnreadableError
from tests.support import outlook
from tests.support.archives import mail, mailbox
from tests.support.listing import format_of, members, opened, unpacked

PHOTO = b"\xff\xd8\xff\xe0\0" + random.Random(0).randbytes(900) + b"\n--x\n--By\xff\xd9"
LETTER = mail({"a.jpg": PHOTO})
LINES = base64.encodebytes(PHOTO)
HEADER = b"From: b@example.org\nMIME-Version: 1.0\n"
HTML = b'<img src="data:image/jpeg;base64,%b">' % base64.b64encode(PHOTO)
UUENCODED = b"".join(binascii.b2a_uu(PHOTO[n : n + 45]) for n in range(0, len(PHOTO), 45))


def single(kind, body, encoding=b"8bit"):
    return HEADER + b"Content-Type: %b\nContent-Transfer-Encoding: %b\n\n%b" % (
        kind,
        encoding,
        body,
    )


def multiple(*parts, declared=b"B"):
    body = b"".join(b"--B\n" + each.removeprefix(HEADER) + b"\n" for each in parts)
    return single(b"multipart/mixed; boundary=" + declared, body + b"--B--\n")


def forwarded(message):
    return multiple(single(b"message/rfc822", base64.encodebytes(message), b"base64"))


ATTACHED = single(b"image/jpeg; name=a.jpg", LINES, b"base64")
FALSE_SEPARATOR = single(b"text/plain", b"Hello\n\nFrom here on, see\nhttps://example.org\n")
MESSAGES = {
    "ordinary": LETTER,
    "forwarded in base64, twice": forwarded(forwarded(LETTER)),
    "forwarded as quoted-printable": multiple(
        single(b"message/rfc822", quopri.encodestring(LETTER), b"quoted-printable")
    ),
    "pasted into a text": single(b"text/plain", b"It bounced:\n\n" + LETTER),
    "a data address": single(b"text/html", HTML),
    "a data address in base64": single(b"text/html", base64.encodebytes(HTML), b"base64"),
    "a data address with soft breaks and carriage returns": single(
        b"text/html", quopri.encodestring(HTML), b"quoted-printable"
    ).replace(b"\n", b"\r"),
    "an escaped data address": single(
        b"text/html",
        b"url(DATA:image/jpeg;name=a;base64,%b)" % quote_from_bytes(LINES).encode(),
    ),
    "uuencode": HEADER + b"\nSee:\nbegin 644 a.jpg\n" + UUENCODED + b"`\nend\n",
    "a false separator": mailbox(multiple(FALSE_SEPARATOR, ATTACHED)),
    "a false separator behind the photo": mailbox(multiple(ATTACHED, FALSE_SEPARATOR)),
    "a false separator before a field": mailbox(
        multiple(single(b"text/plain", b"From her:\nSubject: hi\n"), ATTACHED)
    ),
    "a broken field": LETTER.replace(b"Holiday\n", b"Holiday\nby the sea\n"),
    "a blank line in the header": ATTACHED.replace(b"1.0\n", b"1.0\n\n"),
    "a broken first line": b"250 OK queued\n" + LETTER,
    "a wrong boundary": multiple(ATTACHED, declared=b"C"),
    "a wrong boundary around binary": multiple(single(b"image/jpeg", PHOTO), declared=b"C"),
    "a photo labelled as text": single(b"text/plain", LINES, b"base64"),
    "a long header": b"ARC-Seal: i=1;\n" + b" QQQQQQQQ\n" * 9000 + LETTER,
    "a long header in a mailbox": mailbox(b"X-Seal: 1\n" + b" QQQQQQQQ\n" * 900 + LETTER),
    "no blank after the colons": LETTER.replace(b": ", b":"),
    "a leading blank line": b"\r\n" + LETTER,
    "a mailbox behind a blank line": b"\n" + mailbox(mail({}), LETTER),
    "a mailbox behind a byte order mark": b"\xef\xbb\xbf" + mailbox(mail({}), LETTER),
    "a mailbox with carriage returns": mailbox(mail({}), LETTER).replace(b"\n", b"\r"),
    "doubled carriage returns": LETTER.replace(b"\n", b"\r\r\n"),
    "a binary lead": b"\xd0\x0d".ljust(39, b"\0") + b"\x9c" + LETTER.replace(b"\n", b"\r"),
    "the body of a signed message": multiple(ATTACHED).removeprefix(HEADER),
}

# What the strict reading makes of these stays a member, since ledgers hold it.
MISREAD_STRICTLY = ("a wrong boundary", "forwarded as quoted-printable")


@pytest.mark.parametrize("kind", MESSAGES)
def test_a_message_gives_its_photo_once(kind):
    found = list(unpacked(MESSAGES[kind]).values())
    assert found[-1] == PHOTO
    assert found.count(PHOTO) == 1
    assert len(found) == 1 + kind.startswith(MISREAD_STRICTLY)


def test_a_member_keeps_the_name_and_the_step_that_ledgers_hold():
    first, second = mailbox(multiple(ATTACHED, FALSE_SEPARATOR, single(b"text/html", HTML))), LETTER
    content = first + mailbox(second)
    assert {each.name: each.step.place for each in members(content)} == {
        "message-1/a.jpg": (0, first.index(b"From here"), 0),
        "message-3/a.jpg": (len(first), len(content) - len(first), 0),
    }
    step = Step("mail file", len(PHOTO), (0, first.index(b"From here"), 0))
    assert opened(content).open(step).read(0, 9999) == PHOTO


def test_what_follows_a_false_separator_belongs_to_its_message():
    assert list(unpacked(MESSAGES["a false separator"])) == ["message-1/found-1/a.jpg"]


def test_forwarding_has_a_limit():
    message = ATTACHED
    for _ in range(9):
        message = forwarded(message)
    assert "past the limit" in unpacked(message)["message"]


@pytest.mark.parametrize(
    "content",
    [
        b"Minutes\nFrom: the board\nTo: all\nSubject: parking\n\nText",
        b"A well-known example:\n\n" + LETTER,
        b"HTTP/1.1 200 OK\nContent-Type: image/jpeg\nContent-Disposition: inline\n\n" + PHOTO,
        b"build-system: make\nname: thing\n" * 400,
        b"\xde\x12\x04\x95\0Project-Id: a\nMIME-Version: 1.0\nContent-Type: text/plain\n\0",
        outlook.compound_file({"WordDocument": b"text"}),
    ],
    ids=["memo", "quotation", "web", "settings", "translations", "Word"],
)
def test_other_files_are_not_taken_for_mail(content):
    assert format_of(content) is None


NESTED = {"é.jpg": PHOTO, "Fwd": {"Fwd again": {"b.jpg": PHOTO[::-1]}}}
OUTLOOK_FILES = {
    "msg": ("", outlook.msg(NESTED, HTML)),
    "PST": ("Inbox/message-2097188/", outlook.pst(NESTED, HTML)),
    "OST": ("Inbox/message-2097188/", outlook.pst(NESTED, HTML, mark=b"SO")),
    "a rare class": ("Inbox/message-2097188/", outlook.pst(NESTED, HTML, kind="Custom.Form")),
}


@pytest.mark.parametrize("kind", OUTLOOK_FILES)
def test_outlook_gives_attachments_embedded_messages_and_data_addresses(kind):
    folder, content = OUTLOOK_FILES[kind]
    assert unpacked(content) == {
        f"{folder}é.jpg": PHOTO,
        f"{folder}Fwd/Fwd again/b.jpg": PHOTO[::-1],
        f"{folder}body/found-1/inline.jpeg": PHOTO,
    }


def test_a_picture_that_is_pasted_into_an_outlook_message_is_a_member():
    pasted = {"__substg1.0_3701000D": {"CONTENTS": PHOTO}}
    content = outlook.compound_file({"__attach_version1.0_#00000000": pasted})
    assert unpacked(content) == {"attachment-1/CONTENTS": PHOTO}


def test_a_damaged_outlook_attachment_takes_no_other_along():
    content = outlook.pst({"a.jpg": PHOTO, "b.jpg": PHOTO[::-1]})
    heap = content.rindex(b"\xec\xbc", 0, content.index(PHOTO))
    damaged, intact = members(content[:heap] + b"\0\0" + content[heap + 2 :])
    assert damaged.finding.flags == ("container-not-opened",)
    assert intact.name.endswith("b.jpg")


def test_a_damaged_outlook_message_is_flagged():
    content = outlook.pst({"a.jpg": PHOTO})
    heap = content.rindex(b"\xec\xbc")
    (damaged,) = members(content[:heap] + b"\0\0" + content[heap + 2 :])
    assert (damaged.name, damaged.finding.flags) == ("Inbox/item-1", ("container-not-opened",))


def test_a_cut_outlook_mailbox_says_so():
    with pytest.raises(UnreadableError, match="truncated"):
        members(outlook.pst(NESTED)[:-9])


@pytest.mark.parametrize(("kind", "library"), [("msg", "pyolecf"), ("PST", "pypff")])
def test_outlook_files_name_the_extra_that_they_need(kind, library, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(UnreadableError, match=r"Outlook .* camsift\[disk\]"):
        members(OUTLOOK_FILES[kind][1])
