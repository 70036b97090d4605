"""Results as Digital Forensics XML."""

from collections.abc import Iterable
from html import escape
from typing import TextIO

from camsift.exports.records import as_flat_record
from camsift.output.text import printable
from infra.case.result import Result
from infra.versions import VERSION


def write_dfxml(results: Iterable[Result], output: TextIO) -> None:
    output.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<dfxml xmlns="http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML"\n'
        '       xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:camsift="urn:camsift:result:1"\n'
        '       version="1.2.0">\n'
        "  <metadata><dc:type>Camera identification</dc:type></metadata>\n"
        f"  <creator><program>camsift</program><version>{VERSION}</version></creator>\n"
    )
    for result in results:
        record = {
            name: value for name, value in as_flat_record(result).items() if value not in (None, "")
        }
        elements = [
            _element("filename", record.pop("uri")),
            _element("filesize", record.pop("size")),
            *([_element("unalloc", 1)] if "deleted" in result.flags else []),
            *(
                _element("hashdigest", record.pop(name), f' type="{name}"')
                for name in ("md5", "sha1", "sha256")
                if name in record
            ),
            *(_element(f"camsift:{name}", value) for name, value in record.items()),
        ]
        output.write(f"  <fileobject>\n{''.join(elements)}  </fileobject>\n")
    output.write("</dfxml>\n")


def _element(tag: str, value: object, attributes: str = "") -> str:
    text = escape(printable(str(value), keep="\n\t")).encode("ascii", "xmlcharrefreplace").decode()
    return f"    <{tag}{attributes}>{text}</{tag}>\n"
