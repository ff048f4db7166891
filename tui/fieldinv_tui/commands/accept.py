"""`fieldinv accept`."""

from pathlib import Path

import click

from fieldinv_tui.commands._deciding import choosing, decide


@click.command()
@choosing
def command(ids: tuple[int, ...], db: Path, station: str | None, survey: str | None) -> None:
    """Count rejected records again.

    Name them by the ids that `fieldinv list` shows. A record that failed a check still fails it.
    """
    decide(db, ids, station, survey, None)
