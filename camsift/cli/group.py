"""`group`."""

from pathlib import Path

import click

from camsift.cli import options
from camsift.cli.options import setting


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
@options.case
@setting(
    "sample",
    "Photos of one size whose pairs are all compared in one round.",
    type=click.IntRange(8, 1000),
    default=240,
)
@options.workers
@setting("broker", "Use the fleet on this Redis, not embedded workers.", metavar="URL")
@options.patience
@options.time_limit
@options.cache_mb
@options.log_level
def group(
    sources: tuple[str, ...],
    case: Path,
    sample: int,
    workers: int | None,
    broker: str | None,
    patience: float,
    time_limit: float,
    cache_mb: int,
    log_level: str,
) -> None:
    """Find which photos came from one camera, with no camera in hand.

    Running it again goes on where it stopped, and takes in new files.

    \b
    Examples:
      camsift group /mnt/drive --case case-17
      camsift results --case case-17 --group 1
      camsift enroll unknown-phone --group 1 --case case-17
    """
    from camsift.grouping import GroupRequest, run_grouping
    from infra.services.logs import configure_logging

    configure_logging(log_level)
    run_grouping(
        GroupRequest(list(sources), case, sample, workers, cache_mb, patience, time_limit, broker)
    )
