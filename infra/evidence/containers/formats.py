"""The container formats. A new one is a module with its `ContainerFormat`, and a line here."""

from infra.evidence.containers import ewf, raw_disk, tar, zip
from infra.evidence.containers.base import MAX_BUFFERED_BYTES, MAX_DEPTH, unopened
from infra.evidence.containers.unsupported import recognise_unsupported
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Key
from prnu_core.decoding.bytesource import ByteSource
from prnu_core.decoding.signatures import HEAD_BYTES

# The first that recognises a file opens it.
FORMATS = {each.name: each for each in (zip.ZIP, tar.TAR, ewf.E01, raw_disk.RAW_DISK)}


def recognise_container(source: ByteSource, key: Key) -> Finding | None:
    head = source.read(0, HEAD_BYTES)
    if unsupported := recognise_unsupported(head):
        return unsupported
    found = next((each for each in FORMATS.values() if each.recognise(head, source)), None)
    if found is None:
        return None
    if declined := found.decline(head):
        return declined
    if len(key.steps) >= MAX_DEPTH:
        return unopened(f"{found.name}: past the limit of {MAX_DEPTH} containers within each other")
    if source.size > MAX_BUFFERED_BYTES and key.steps:
        outer = FORMATS[key.steps[-1].kind]
        if outer.is_compressed(key.steps[-1]):
            return unopened(
                f"{found.name}: compressed inside a {outer.name}, and past the limit of"
                f" {MAX_BUFFERED_BYTES >> 20} MiB"
            )
    return Finding(Kind.CONTAINER, format=found.name)
