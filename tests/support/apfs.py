"""An APFS container with one file. mkapfs makes an empty one, and this adds the file's records."""

import struct
import subprocess

import numpy as np

_BLOCK, _FIRST_FREE_BLOCK, _FILE, _ROOT = 4096, 26_000, 16, 2
_INODE, _STREAM, _EXTENT, _ENTRY = 3, 6, 8, 9
_TABLE, _FOOTER = 56, 40


def apfs(work, name, content, snapshots=0):
    path = work / "apfs.img"
    with path.open("wb") as file:
        file.truncate(128 << 20)
    subprocess.run(["mkapfs", path], check=True, capture_output=True)
    image = bytearray(path.read_bytes())
    at = next(
        at for at in range(0, len(image), _BLOCK) if b"private-dir" in image[at : at + _BLOCK]
    )
    node = image[at : at + _BLOCK]
    records = sorted(_records(node) + _file_records(name, len(content)), key=_order)
    image[at : at + _BLOCK] = _node(node, records)
    start = _FIRST_FREE_BLOCK * _BLOCK
    image[start : start + len(content)] = content
    at = image.index(b"APSB") - 32
    struct.pack_into("<Q", image, at + 216, snapshots)
    image[at : at + _BLOCK] = _with_checksum(image[at + 8 : at + _BLOCK])
    return bytes(image)


def _order(record):
    kind, identifier = divmod(int.from_bytes(record[0][:8], "little"), 1 << 60)
    return identifier, kind


def _records(node):
    count, _, table_size = struct.unpack_from("<IHH", node, 36)
    places = struct.iter_unpack("<4H", node[_TABLE : _TABLE + 8 * count])
    keys, end = node[_TABLE + table_size :], _BLOCK - _FOOTER
    return [(keys[k : k + m], node[end - v : end - v + n]) for k, m, v, n in places]


def _file_records(name, size):
    def key(identifier, kind):
        return struct.pack("<Q", kind << 60 | identifier)

    text, taken = name.encode() + b"\0", -(-size // _BLOCK) * _BLOCK
    fields = text.ljust(-(-len(text) // 8) * 8, b"\0") + struct.pack("<QQ24x", size, taken)
    inode = struct.pack("<QQ40xi20xH10x", _ROOT, _FILE, 1, 0o100644)
    inode += struct.pack("<HHBBHBBH", 2, len(fields), 4, 2, len(text), 8, 0x20, 40) + fields
    return [
        (key(_ROOT, _ENTRY) + struct.pack("<I", len(text)) + text, struct.pack("<Q8xH", _FILE, 8)),
        (key(_FILE, _INODE), inode),
        (key(_FILE, _STREAM), struct.pack("<I", 1)),
        (key(_FILE, _EXTENT) + bytes(8), struct.pack("<QQ8x", taken, _FIRST_FREE_BLOCK)),
    ]


def _node(old, records):
    table = keys = values = b""
    for key, value in records:
        values = value + values
        table += struct.pack("<4H", len(keys), len(key), len(values), len(value))
        keys += key
    free = _BLOCK - _TABLE - _FOOTER - len(table + keys + values)
    header = old[8:36] + struct.pack("<I4H", len(records), 0, len(table), len(keys), free)
    return _with_checksum(
        header + old[48:_TABLE] + table + keys + bytes(free) + values + old[-_FOOTER:]
    )


def _with_checksum(body):
    sums, modulus = np.frombuffer(body, "<u4").cumsum(dtype=np.uint64).tolist(), 0xFFFFFFFF
    low = modulus - (sums[-1] + sum(sums)) % modulus  # Fletcher's checksum
    return struct.pack("<II", low, modulus - (sums[-1] + low) % modulus) + body
