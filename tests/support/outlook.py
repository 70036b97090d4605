"""The least that libolecf and libpff take for Outlook's files, since no free tool writes them.

A message is given as its attachments by name. One that is a dictionary is an embedded message.
"""

import itertools
import struct
import zlib

_NONE, _END_OF_CHAIN, _TABLE_SECTOR = 0xFFFFFFFF, 0xFFFFFFFE, 0xFFFFFFFD


def msg(attachments, html=b""):
    return compound_file(_storage(attachments) | {"__substg1.0_10130102": html})


def _storage(attachments):
    storage = {"__substg1.0_0037001F": "Holiday".encode("utf-16-le")}
    for number, (name, content) in enumerate(attachments.items()):
        is_message = isinstance(content, dict)
        storage[f"__attach_version1.0_#{number:08X}"] = {
            "__substg1.0_3707001F": name.encode("utf-16-le"),
            f"__substg1.0_3701{'000D' if is_message else '0102'}": (
                _storage(content) if is_message else content
            ),
        }
    return storage


def compound_file(tree):
    """Of up to 64 KiB. It has no short sectors, and each item's siblings hang to its right."""
    table, sectors, entries = [_TABLE_SECTOR], bytearray(), []

    def store(content):
        first, count = len(table), -(-len(content) // 512)
        table.extend([*range(first + 1, first + count), _END_OF_CHAIN][:count])
        sectors.extend(content.ljust(512 * count, b"\0"))
        return first if count else _END_OF_CHAIN

    def add(name, value, sibling):
        is_storage, child = isinstance(value, dict), _NONE
        number = len(entries)
        entries.append(b"")
        for inner in reversed(value.items()) if is_storage else ():
            child = add(*inner, child)
        kind, content = (1 if number else 5, b"") if is_storage else (2, value)
        label = (name + "\0").encode("utf-16-le")
        links = struct.pack("<64sHBB3I36x", label, len(label), kind, 1, _NONE, sibling, child)
        entries[number] = links + struct.pack("<IQ", store(content), len(content))
        return number

    add("Root Entry", tree, _NONE)
    directory = store(b"".join(entries))
    header = struct.pack("<8s16x5H10x", bytes.fromhex("d0cf11e0a1b11ae1"), 62, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9I", 1, directory, 0, 0, _END_OF_CHAIN, 0, _END_OF_CHAIN, 0, 0)
    chains = struct.pack(f"<{len(table)}I", *table)
    return header.ljust(512, b"\xff") + chains.ljust(512, b"\xff") + sectors


def pst(attachments, html=b"<p>", kind="IPM.Note", mark=b"SM"):
    """One message in the folder Inbox. It has room for 20 blocks, each of up to 3 KiB."""
    blocks = _Blocks()
    nodes = [
        (0x122, blocks.properties({0x3001: ""}), 0, 0x122),
        (0x8022, blocks.properties({0x3001: "Inbox"}), 0, 0x122),
        (0x200024, *blocks.message(attachments, html, kind), 0x8022),
    ]
    pages = _page(0x81, 1, [struct.pack("<3QI4x", *each) for each in nodes])
    pages += _page(0x80, 2, blocks.index)
    header = struct.pack("<4s4x2s2H2B", b"!BDN", mark, 23, 19, 1, 1).ljust(184, b"\0")
    header += struct.pack("<Q24x4Q", _Blocks.START + len(blocks.stored), 1, 1024, 2, 1536)
    header = bytearray((header.ljust(512, b"\0") + b"\x80").ljust(1024, b"\0"))
    struct.pack_into("<I", header, 4, _checksum(header[8:479]))
    struct.pack_into("<I", header, 524, _checksum(header[8:524]))
    return bytes(header) + pages + blocks.stored


class _Blocks:
    START = 2048

    def __init__(self):
        self.stored, self.index = b"", []
        self._numbers = itertools.count(0x400)

    def message(self, attachments, html, kind):
        """The blocks of its properties and of its subnodes."""
        subnodes = [self._attachment(*each) for each in attachments.items()]
        subnodes.append((0x671, self._rows([each[0] for each in subnodes]), 0))
        return self.properties({0x1A: kind, 0x1013: html}), self._subnodes(subnodes)

    def properties(self, values):
        records, items = b"", []
        for tag, value in sorted(values.items()):
            if isinstance(value, int):
                records += struct.pack("<HHI", tag, 3, value)
                continue
            if isinstance(value, str):
                kind, value = 0x1F, (value + "\0").encode("utf-16-le")
            elif isinstance(value, tuple):
                kind, value = 0xD, struct.pack("<II", *value)
            else:
                kind = 0x102
            records += struct.pack("<HHI", tag, kind, 32 * (len(items) + 3))
            items.append(value)
        return self._heap(0xBC, [struct.pack("<4BI", 0xB5, 2, 6, 0, 64), records, *items])

    def _attachment(self, name, content):
        node, inner = 32 * next(self._numbers) + 5, 32 * next(self._numbers) + 4
        if not isinstance(content, dict):
            return node, self.properties({0x3701: content, 0x3705: 1, 0x3707: name}), 0
        below = self._subnodes([(inner, *self.message(content, b"<p>", "IPM.Note"))])
        return node, self.properties({0x3701: (inner, 0), 0x3705: 5, 0x3001: name}), below

    def _rows(self, nodes):
        layout = struct.pack("<2B4H3IIH2B", 0x7C, 1, 4, 4, 4, 5, 64, 128, 0, 0x67F20003, 0, 4, 0)
        index = b"".join(struct.pack("<II", node, row) for row, node in enumerate(nodes))
        rows = b"".join(struct.pack("<IB", node, 0x80) for node in nodes)
        return self._heap(0x7C, [layout, struct.pack("<4BI", 0xB5, 4, 4, 0, 96), index, rows])

    def _heap(self, kind, items):
        ends = list(itertools.accumulate(map(len, items), initial=12))
        start = struct.pack("<H2BI4x", ends[-1], 0xEC, kind, 32)
        end = struct.pack(f"<HH{len(ends)}H", len(items), 0, *ends)
        return self._add(start + b"".join(items) + end, 0)

    def _subnodes(self, entries):
        listed = b"".join(struct.pack("<3Q", *each) for each in sorted(entries))
        return self._add(struct.pack("<2BH4x", 2, 0, len(entries)) + listed, 2)

    def _add(self, content, flags):
        block, offset = 4 * (len(self.index) + 1) + flags, self.START + len(self.stored)
        self.index.append(struct.pack("<2Q2H4x", block, offset, len(content), 2))
        self.stored += content + bytes(-(len(content) + 16) % 64)
        self.stored += struct.pack("<2HIQ", len(content), 0, _checksum(content), block)
        return block


def _page(kind, number, entries):
    size = len(entries[0])
    content = struct.pack("<488s4B4x", b"".join(entries), len(entries), 488 // size, size, 0)
    return content + struct.pack("<2BHIQ", kind, kind, 0, _checksum(content), number)


def _checksum(content):
    return zlib.crc32(content, _NONE) ^ _NONE
