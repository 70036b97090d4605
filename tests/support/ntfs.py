"""NTFS volumes with what only Windows writes: deleted files, reparse points and shadow copies."""

import itertools
import struct
import subprocess
import uuid

from tests.support import disks

WOF, CLOUD, DEDUPLICATED = 0x80000017, 0x9000601A, 0x80000013

_RECORD, _BLOCK = 1024, 1 << 14
_VSS = uuid.UUID("3808876b-c176-4e48-b7ae-04046e6cc752").bytes_le
_CATALOGUE, _BLOCK_LIST, _STORE, _RANGES, _BITMAP = 2, 3, 4, 5, 6


class Ntfs:
    """Its files lie in the root folder, in the records from 64 on."""

    def __init__(self, work, files, *options):
        disks.ntfs(work, files, *options)
        self._work, self._path = work, work / "ntfs.img"
        self._records = dict(zip(files, itertools.count(64)))

    def content(self):
        return self._path.read_bytes()

    def write(self, name, content, *options):
        (self._work / "content").write_bytes(content)
        self._run("ntfscp", *options, self._path, self._work / "content", name)

    def extend(self, name, size):
        """What is added is a hole."""
        self._run("ntfstruncate", self._path, self._records[name], size)

    def reparse(self, name, tag, details=bytes(8)):
        self.write(name, struct.pack("<IH2x", tag, len(details)) + details, "-a", 0xC0)

    def compact(self, name, size, chunks, method=0):
        """The file has to be empty. The method is WOF's number for a compression."""
        self.extend(name, size)
        self.reparse(name, WOF, struct.pack("<4I", 1, 2, 1, method))
        ends = itertools.accumulate(map(len, chunks[:-1]))
        table = b"".join(end.to_bytes(4, "little") for end in ends)
        self.write(name, table + b"".join(chunks), "-N", "WofCompressedData")

    def delete(self, name, parent=None):
        """Frees its record, and ends the root's index at its name, which has to sort last."""
        image, encoded = bytearray(self.content()), name.encode("utf-16-le")
        places = [at for at in range(0, len(image), _RECORD) if image[at : at + 4] == b"FILE"]
        record = next(at for at in places if encoded in image[at : at + _RECORD])
        struct.pack_into("<H", image, record + 16, 2)  # the sequence number goes up
        image[record + 22] = 0
        if parent:
            struct.pack_into("<Q", image, image.index(encoded, record) - 66, parent)
        index = image.index(b"INDX")
        entry = image.index(encoded, index) - 82
        image[entry : entry + 16] = struct.pack("<8xHHI", 16, 0, 2)
        struct.pack_into("<I", image, index + 28, entry + 16 - index - 24)
        stamp = image[index + 40 : index + 42]  # it ends each sector, whose own bytes follow it
        for sector in range(1, 9):
            end, own = index + 512 * sector, index + 40 + 2 * sector
            if image[end - 2 : end] != stamp:
                image[own : own + 2], image[end - 2 : end] = image[end - 2 : end], stamp
        self._path.write_bytes(image)

    def _run(self, *command):
        subprocess.run([*map(str, command)], check=True, capture_output=True)


def with_shadow_copies(states):
    """The last state, with the others as its shadow copies. They lie behind its file system."""
    today = states[-1]
    added = [b""]  # the catalogue comes first

    def add(content):
        added.append(content)
        return len(today) + (len(added) - 1) * _BLOCK

    def structure(kind, body=b"", following=0, size=0):
        own = len(today) + len(added) * _BLOCK
        return struct.pack("<16sIIQQQQ72x", _VSS, 1, kind, 0, own, following, size) + body

    catalogue = b""
    for number, (old, new) in enumerate(itertools.pairwise(states), 1):
        name = uuid.UUID(int=number).bytes_le
        blocks = [slice(at, at + _BLOCK) for at in range(0, len(old), _BLOCK)]
        saved = [(each.start, add(old[each])) for each in blocks if old[each] != new[each]]
        entries = b"".join(struct.pack("<QQQ8x", at, copy, copy) for at, copy in saved)
        facts = name * 2 + bytes(16) + struct.pack("<I4xI4x", 9, 1) + b"\2\0m\0" * 2
        places = [
            add(structure(_BLOCK_LIST, entries)),
            add(structure(_STORE, facts, size=len(facts))),
            add(structure(_RANGES)),
            add(structure(_BITMAP)),
        ]
        catalogue += struct.pack("<QQ16sQ8xQ72x", 2, len(old), name, number, 10**17 + number)
        catalogue += struct.pack("<QQ16s3Q72x", 3, places[0], name, *places[1:])
    added[0] = struct.pack("<16sII8xQ88x", _VSS, 1, _CATALOGUE, len(today)) + catalogue
    header = struct.pack("<16sIIQQ8xQ", _VSS, 1, 1, 0x1E00, 0x1E00, len(today))
    volume = today[:0x1E00] + header + today[0x1E00 + len(header) :]
    return volume + b"".join(each.ljust(_BLOCK, b"\0") for each in added)
