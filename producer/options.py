"""The settings of one scan."""

from dataclasses import dataclass, field

from prnu_core.screening.method import Method


@dataclass(frozen=True)
class ScanOptions:
    method: Method = field(default_factory=Method)
    deep: bool = False
    deep_path: tuple[str, ...] = ()
    deep_min_size: int = 0
    video: bool = True
    carve: bool = False
    hash_all: bool = False
    exclude: tuple[str, ...] = ()
    """Patterns of the paths that are left out."""
    skip_known: tuple[str, ...] = ()
    """The names of the hash sets whose files are left untested."""
    retry_unreadable: bool = False
    keep_old_results: bool = False
    """Leave what an older method decided as it is."""
    watch: bool = False
    poll: float = 5.0
    """The least seconds between the routine sweeps of a watch."""
    settle: float = 10.0
    """Seconds for which a watched file must be still before it is tested."""
    patience: float = 60.0
    """Seconds for which a scan that is not a watch waits on a broker, a store or a worker."""
    time_limit: float = 120.0
    zip_encoding: str = "cp437"
    needs_camera: bool = True
    """If not, files are examined even with no camera enrolled, which gives their sizes."""
