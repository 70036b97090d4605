"""List a disk's files: today's, and then those that only its earlier states hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from infra.evidence.containers.base import Member, unopened, unreadable
from infra.evidence.filesystems.base import Node, Span
from infra.evidence.filesystems.partitions import find_volumes, why_it_holds_no_files
from infra.evidence.filesystems.shadows import has_shadow_copies
from infra.evidence.filesystems.snapshots import MAX_SNAPSHOTS, Inventory, LaterState, Snapshots
from infra.evidence.filesystems.states import SHADOW_COPY, SNAPSHOT, STATE_NAMES, DiskStates, State
from infra.evidence.filesystems.volume import NoFileSystemError
from infra.evidence.findings import Finding, Kind
from infra.evidence.keys import Step
from prnu_core.errors import UnreadableError

_NO_INODE = -1


@dataclass(frozen=True)
class _Site:
    """A disk or a volume, in one state."""

    folder: str = ""
    offset: int = 0
    state: State = ()
    files: Inventory | None = None
    """Its files are noted here if an earlier state will be compared with them."""
    later: LaterState | None = None


class DiskListing:
    def __init__(
        self,
        states: DiskStates,
        kind: str,
        on_progress: Callable[[], None],
        on_file: Callable[[Node, list[Span]], None] | None,
    ) -> None:
        """`on_file` is told where on the disk each of today's files lies."""
        self.faults: list[str] = []
        """Those that concern the whole disk, and so have no row of their own."""
        self._states = states
        self._kind = kind
        self._on_progress = on_progress
        self._on_file = on_file

    def members(self) -> Iterator[Member]:
        snapshots = self._states.snapshots
        today = _Site(files=Inventory() if snapshots else None)
        yield from self._reporting(today, "disk", self._disk(today))
        if snapshots:
            earlier = self._earlier(today, SNAPSHOT, snapshots, self._disk)
            yield from self._reporting(today, "disk", earlier)

    def _disk(self, disk: _Site) -> Iterator[Member]:
        medium = self._states.source(0, disk.state)
        volumes = find_volumes(medium)
        for folder, partition in volumes.items():
            site = replace(disk, folder=disk.folder + folder, offset=partition.offset)
            why_empty = partial(why_it_holds_no_files, medium, partition, list(volumes.values()))
            name = "partition" if folder else "snapshot"
            yield from self._reporting(
                site, name, self._volume(site, why_empty if folder else None)
            )

    def _volume(self, site: _Site, why_empty: Callable[[], str] | None) -> Iterator[Member]:
        is_shadowed = has_shadow_copies(self._states.source(site.offset, site.state))
        if is_shadowed:
            site = replace(site, files=site.files or Inventory())
        faults = []
        try:
            yield from self._files(site)
        except UnreadableError as error:
            if isinstance(error, NoFileSystemError) and why_empty and (reason := why_empty()):
                yield self._row(site, Finding(Kind.OTHER, reason=reason))
            else:
                faults.append(str(error))
        try:
            if is_shadowed:
                copies = self._states.shadow_copies(site.offset, site.state)
                yield from self._earlier(site, SHADOW_COPY, copies, self._files)
        except UnreadableError as error:
            faults.append(str(error))
        if faults:
            raise UnreadableError("; ".join(faults))

    def _earlier(
        self,
        latest: _Site,
        kind: int,
        snapshots: Snapshots,
        members_of: Callable[[_Site], Iterator[Member]],
    ) -> Iterator[Member]:
        """The newest goes first, and each is compared with the one that followed it."""

        def changed_files(site: _Site, later_files: Inventory) -> Iterator[Member]:
            changes = snapshots.changes(site.state[-1])
            later = LaterState(later_files, changes, self._states.open, self._on_progress)
            yield from members_of(replace(site, later=later))

        name, following = STATE_NAMES[kind], latest
        for index in reversed(range(snapshots.count)[-MAX_SNAPSHOTS:]):
            folder = f"{latest.folder}{name.replace(' ', '-')}{index + 1}/"
            site = _Site(folder, latest.offset, (*latest.state, kind, index), Inventory())
            members = changed_files(site, following.files or Inventory())
            yield from self._reporting(site, name, members)
            following = site
        if snapshots.count > MAX_SNAPSHOTS:
            raise UnreadableError(f"past the limit of {MAX_SNAPSHOTS} snapshots")

    def _files(self, site: _Site) -> Iterator[Member]:
        on_file = None if site.state else self._on_file
        for tree, node in self._states.volume(site.offset, site.state).walk():
            if not (node.is_file or node.fault):
                continue
            step = Step(self._kind, node.size, (site.offset, node.inode, *site.state, *tree))
            is_wanted = site.files or on_file
            spans = [(site.offset + at, n) for at, n in node.spans()] if is_wanted else []
            if on_file:
                on_file(node, spans)
            if site.files:
                site.files.add(node, spans, step)
            if not (site.later and site.later.has_same(node, spans, step)):
                finding = unreadable(node.fault) if node.fault else None
                yield Member(site.folder + node.path, step, node.deleted, finding)

    def _reporting(self, site: _Site, name: str, members: Iterator[Member]) -> Iterator[Member]:
        """A fault in one part of the disk does not end the listing of the others."""
        try:
            yield from members
        except UnreadableError as error:
            if site.folder:
                reason = f"a {name} that is not, or not wholly, listed: {error}"
                yield self._row(site, unopened(reason))
            else:
                self.faults.append(str(error))

    def _row(self, site: _Site, finding: Finding) -> Member:
        step = Step(self._kind, 0, (site.offset, _NO_INODE, *site.state))
        return Member(site.folder.rstrip("/"), step, finding=finding)
