"""`fieldinv reject`."""

from pathlib import Path

import click

from fieldinv_tui.commands._deciding import choosing, decide


@click.command()
@choosing
@click.option("--reason", default="Rejected from the command line", help="Kept with each record.")
def command(ids: tuple[int, ...], db: Path, station: str | None, survey: str | None, reason: str) -> None:
    """Leave records out of their stations' verdicts.

    Name them by the ids that `fieldinv list` shows. They stay in the survey file, and `fieldinv accept`
    counts them again.
    """
    decide(db, ids, station, survey, reason)
