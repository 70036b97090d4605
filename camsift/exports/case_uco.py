"""Results in the CASE/UCO ontology, as JSON-LD: each file, and an annotation with its verdict."""

import uuid
from collections.abc import Iterable, Mapping
from typing import TextIO

import msgspec

from camsift.exports.json_lists import write_document
from camsift.exports.records import as_flat_record, hashes_of, marks
from camsift.output.text import printable
from infra.case.result import Result
from infra.versions import VERSION

_Node = dict[str, object]

_CONTEXT = {
    **{
        f"uco-{name}": f"https://ontology.unifiedcyberontology.org/uco/{name}/"
        for name in ("core", "observable", "types")
    },
    "xsd": "http://www.w3.org/2001/XMLSchema#",
}
_STATED = ("id", "pce", "drift_pce", "transform", "reason", "flags", "warning", "hash_sets")


def write_case(results: Iterable[Result], output: TextIO) -> None:
    nodes = (node for result in results for node in _nodes(result))
    write_document(("@context", _CONTEXT), "@graph", nodes, output)


def _nodes(result: Result) -> tuple[_Node, _Node]:
    file = _node("uco-observable:File", {"uco-core:hasFacet": _facets(result)})
    record = as_flat_record(result)
    stated = [f"{name}: {record[name]}" for name in _STATED if record[name] not in (None, "")]
    annotation = {
        "uco-core:name": f"Camera identification by camsift {VERSION}",
        "uco-core:object": {"@id": file["@id"]},
        "uco-core:tag": list(map(printable, marks(result))),
        "uco-core:statement": list(map(printable, stated)),
    }
    return file, _node("uco-core:Annotation", annotation)


def _facets(result: Result) -> list[_Node]:
    path = printable(result.uri)
    name = {
        "uco-observable:fileName": path.rpartition("/")[2],
        "uco-observable:filePath": path,
        "uco-observable:sizeInBytes": result.size,
    }
    facets = [_node("uco-observable:FileFacet", name)]
    if hashes := hashes_of(result):
        digests = [_hash(*each) for each in msgspec.structs.asdict(hashes).items()]
        facets.append(_node("uco-observable:ContentDataFacet", {"uco-observable:hash": digests}))
    return facets


def _hash(method: str, digest: str) -> _Node:
    value = {"@type": "xsd:hexBinary", "@value": digest}
    return _node(
        "uco-types:Hash", {"uco-types:hashMethod": method.upper(), "uco-types:hashValue": value}
    )


def _node(kind: str, properties: Mapping[str, object]) -> _Node:
    """UCO asks that every node's name end in a UUID."""
    return {"@id": uuid.uuid4().urn, "@type": kind, **properties}
