"""How a file is found again: all that a worker needs to read it, and nothing secret."""

from msgspec import Struct


class Step(Struct, frozen=True, array_like=True):
    """From a container to one of its members, without reading the container's directory."""

    kind: str
    size: int
    place: tuple[int, ...]
    """Its meaning depends on `kind`; see the module of that container."""


class Key(Struct, frozen=True, array_like=True):
    uri: str
    """Of the file in the store: for a member, the outermost container."""
    size: int
    version: str
    """The store's change marker."""
    steps: tuple[Step, ...] = ()

    def inside(self, step: Step) -> "Key":
        return Key(self.uri, self.size, self.version, (*self.steps, step))

    @property
    def root(self) -> "Key":
        """The file in the store."""
        return Key(self.uri, self.size, self.version)

    @property
    def container(self) -> "Key":
        return Key(self.uri, self.size, self.version, self.steps[:-1])

    @property
    def content_size(self) -> int:
        return self.steps[-1].size if self.steps else self.size
