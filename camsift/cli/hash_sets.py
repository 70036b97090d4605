"""`hash-set add`, `list` and `remove`."""

from contextlib import closing
from pathlib import Path

import click

from camsift.cli import options


@click.group("hash-set")
def hash_set() -> None:
    """Add, list and remove sets of known files' hashes.

    \b
    Examples:
      camsift hash-set add vic vics-export.json --case case-17
      camsift hash-set list --case case-17
    """


@hash_set.command()
@click.argument("name")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@options.case
def add(name: str, file: Path, case: Path) -> None:
    """Add a hash set to the case.

    FILE is a list of MD5, SHA-1 or SHA-256 hashes, a CSV file, NSRLFile.txt, or Project VIC or
    CAID JSON. It can also be an NSRL RDS 3 database, which is used where it lies.

    \b
    Examples:
      camsift hash-set add vic vics-export.json --case case-17
      camsift hash-set add nsrl /srv/nsrl/RDS_modern_minimal.db --case case-17
    """
    from camsift.audited import audited
    from camsift.output.hash_sets import describe_for_log, describe_hash_set
    from infra.hash_sets.store import HashSets, checked_name

    name = checked_name(name)
    with audited(case, create=True) as command, closing(HashSets(case)) as sets:
        added = sets.add(name, file)
        command.outcome = f"added {describe_for_log(added)}"
    print(describe_hash_set(added))


@hash_set.command("list")
@options.case
def list_(case: Path) -> None:
    """List the case's hash sets, with their origins, counts and categories.

    \b
    Example:
      camsift hash-set list --case case-17
    """
    from camsift.output.hash_sets import describe_hash_set
    from infra.case.folder import open_case
    from infra.hash_sets.store import HashSetError, HashSets

    with open_case(case), closing(HashSets(case)) as sets:
        listed, faults = sets.all(), sets.faults()
    if faults and not listed:
        raise HashSetError(faults[0])
    print("\n\n".join(map(describe_hash_set, listed)) or "The case has no hash set.")


@hash_set.command()
@click.argument("name")
@options.case
def remove(name: str, case: Path) -> None:
    """Remove a hash set from the case. The file that it came from is left alone.

    \b
    Example:
      camsift hash-set remove vic --case case-17
    """
    from camsift.audited import audited
    from camsift.output.hash_sets import describe_for_log
    from infra.hash_sets.store import HashSets

    with audited(case, to_change=True) as command, closing(HashSets(case)) as sets:
        removed = describe_for_log(sets.remove(name))
        command.outcome = f"removed {removed}"
    print(f"Removed {removed}.")
