"""`fieldinv decide`."""

from pathlib import Path
from typing import Literal

import click

from fieldinv_tui.commands import _options


@click.command()
@click.argument("verdict", metavar="go|no-go", type=click.Choice(["go", "no-go"]))
@_options.required_db
@click.option("--station", metavar="NAME", required=True, help="As `fieldinv list` names it.")
@click.option("--by", metavar="NAME", required=True, help="Who decides.")
@click.option("--reason", metavar="TEXT", required=True, help="Why.")
@click.option("--survey", metavar="NAME", help="Look for the station only in this survey.")
@click.option("--lane", metavar="NAME", help="And only in this lane.")
@click.option("--file", metavar="NAME", help="And only among those imported from this file.")
def command(
    verdict: Literal["go", "no-go"], db: Path, station: str, by: str, reason: str, **where: str | None
) -> None:
    """Record a person's decision on a station.

    It is shown beside the computed verdict, which stays. A later decision takes its place, and both are kept.
    """
    from fieldinv.survey.scripting import UpdatingStore
    from fieldinv_tui.commands._deciding import station_named
    from fieldinv_tui.printing import print_decisions

    with UpdatingStore(db, "write") as store:
        chosen = station_named(store, station, if_several="add --survey, --lane or --file", **where)
        print_decisions([store.decide(chosen.id, verdict, by=by, reason=reason)])
