"""A hash set, in words."""

from camsift.output.text import counted, printable
from infra.hash_sets.record import HashSet, Unread


def describe_counts(hash_set: HashSet) -> str:
    return ", ".join(
        counted(count, f"{algorithm} hash", f"{algorithm} hashes")
        for algorithm, count in hash_set.counts.items()
    )


def describe_unread(unread: Unread) -> str:
    numbers = ", ".join(map(str, unread.first))
    more = " and others" if unread.count > len(unread.first) else ""
    units = unread.unit if unread.count == 1 else f"{unread.unit}s"
    return f"{unread.count:,} {units} could not be read in full ({units} {numbers}{more})"


def describe_for_log(hash_set: HashSet) -> str:
    if not hash_set.sha256:
        return f"the hash set {hash_set.name}, whose file could not be read"
    unread = f"; {describe_unread(hash_set.unread)}" if hash_set.unread.count else ""
    return printable(
        f"the hash set {hash_set.name}: {describe_counts(hash_set)} from {hash_set.origin},"
        f" whose SHA-256 is {hash_set.sha256}{unread}"
    )


def describe_hash_set(hash_set: HashSet) -> str:
    lines = [hash_set.name]
    if hash_set.sha256:
        lines = [
            f"{hash_set.name}: {describe_counts(hash_set)}",
            f"  kind: {hash_set.kind}{', used where it lies' if hash_set.in_place else ''}",
            f"  file: {hash_set.origin}",
            f"  its SHA-256: {hash_set.sha256}",
            f"  added: {hash_set.added}",
        ]
    for category, count in hash_set.categories.items():
        lines.append(f"  category {category}: {counted(count, 'hash', 'hashes')}")
    if hash_set.unread.count:
        lines.append(f"  caution: {describe_unread(hash_set.unread)}")
    if hash_set.fault:
        lines.append(f"  warning: {hash_set.fault}")
    return "\n".join(map(printable, lines))
