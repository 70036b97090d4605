"""Write a JSON document whose long list is never held in memory."""

import json
from collections.abc import Iterable
from typing import TextIO


def write_document(
    head: tuple[str, object], list_name: str, items: Iterable[object], output: TextIO
) -> None:
    """An object with two members: `head`, and then the list, with an item on each line."""
    name, value = map(json.dumps, head)
    output.write(f"{{{name}: {value},\n{json.dumps(list_name)}: [")
    for number, item in enumerate(items):
        output.write(f"{',' if number else ''}\n{json.dumps(item)}")
    output.write("\n]}\n")
