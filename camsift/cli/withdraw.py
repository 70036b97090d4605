"""`withdraw`."""

from pathlib import Path

import click

from camsift.cli import options
from prnu_core.errors import SettingError


@click.command()
@click.argument("source")
@options.case
@click.option("--reason", required=True, help="Why, for the audit log and the report.")
def withdraw(source: str, case: Path, reason: str) -> None:
    """Take a source that was scanned by mistake out of the results.

    SOURCE can also be a folder or a file within one. Its results stay in the history.

    \b
    Example:
      camsift withdraw /mnt/other-drive --case case-17 --reason "Not covered by the warrant"
    """
    from camsift.audited import audited
    from camsift.output.text import counted, printable
    from infra.evidence.stores.folder import file_uri
    from infra.evidence.stores.registry import is_remote

    if not reason.strip():
        raise SettingError("--reason must say why the source is withdrawn")
    with audited(case, to_change=True) as command, command.case.scanning():
        sources = command.case.sources
        # The drive may be gone by now, so the name is matched to the record and not looked up.
        spellings = [source, source.rstrip("/"), f"{source}/"]
        spellings += [] if is_remote(source) else [file_uri(source), str(Path(source).resolve())]
        usual = source.rstrip("/") if is_remote(source) else spellings[-1]
        uri = next((each for each in spellings if each in sources.standing().values()), usual)
        done = sources.withdraw(uri, reason.strip())
        command.outcome = f"withdrew {counted(done.files, 'file')}: {done.reason}"
    print(printable(f"Withdrew {counted(done.files, 'file')} of {uri}."))
    again = "opens their container again" if "!/" in uri else "covers them"
    print(f"`camsift results --history` keeps them. A scan that {again} takes them in again.")
