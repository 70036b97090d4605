"""What can go wrong outside the science."""

from prnu_core.errors import CamsiftError


class CaseError(CamsiftError):
    """The case cannot be opened, written, or changed in this way."""


class InUseError(CaseError):
    """Another scan holds the case."""


class BrokerError(CamsiftError):
    """Redis cannot be used."""


class StoreError(CamsiftError):
    """A store did not give the bytes. This says nothing about the file's content."""


class UnreachableError(StoreError):
    """The store is down, or this machine has no way into it."""


class MissingError(UnreachableError):
    """Nothing is there, as seen from this machine."""


class DeniedError(UnreachableError):
    """The file is there, and this user may not read it."""


class ChangedError(StoreError):
    """The file is no longer the one that was listed."""
