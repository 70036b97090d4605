"""What a piece of work, or a whole run, came to."""

from msgspec import Struct


class Counts(Struct):
    files: int = 0
    screened: int = 0
    passed: int = 0
    """Of those screened, the files that the screen sent to the full test."""
    full_tests: int = 0
    copies: int = 0
    """Files that needed no full test, since their content has had it."""
    comparisons: int = 0
    """Pairs of a file and a camera, times the alignments that were open to them."""
    bytes_read: int = 0
    requests: int = 0
    retries: int = 0
    revisits: int = 0
    """Of the files, those that had a result from this run already, as before a deep search."""

    @property
    def distinct_files(self) -> int:
        return self.files - self.revisits

    def add(self, other: "Counts") -> None:
        for name in self.__struct_fields__:
            setattr(self, name, getattr(self, name) + getattr(other, name))
