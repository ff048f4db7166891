"""`fieldinv restore`."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.survey.corrections import StationAnalysis


@click.command(short_help="List a station's analyses, or go back to one.")
@click.argument("number", required=False, type=click.IntRange(1))
@_options.required_db
@click.option("--station", metavar="NAME", required=True, help="The station whose analyses are meant.")
@click.option("--survey", metavar="NAME", help="Look for the station only in this survey.")
def command(number: int | None, db: Path, station: str, survey: str | None) -> None:
    """List the analyses that a station has had; with a NUMBER from that list, make that one count again.

    Nothing is deleted, so a later analysis can be restored in the same way.
    """
    from fieldinv.store import Store
    from fieldinv.survey.corrections import analyses_at, restore
    from fieldinv_tui.commands._deciding import station_named
    from fieldinv_tui.printing import plain, showing_progress

    with Store(db, "write" if number else "read") as store:
        station_id = station_named(store, station, survey).id
        if not (analyses := analyses_at(store, station_id)[::-1]):
            raise click.ClickException(plain(f"station {station} has no analysis; run `fieldinv reanalyse`"))
        if number:
            if number > len(analyses):
                raise click.BadParameter(f"expected 1 to {len(analyses)}", param_hint="NUMBER")
            with showing_progress() as progress:
                restore(store, analyses[number - 1], progress)
            analyses = analyses_at(store, station_id)[::-1]
    for position, analysis in enumerate(analyses, 1):
        click.echo(f"{position}  {_described(analysis)}")
        if position > 1 and (changed := _changed_tables(analyses[position - 2], analysis)):
            click.echo(plain(f"   Its plan differs from the one above in: {', '.join(changed)}"))


def _changed_tables(earlier: "StationAnalysis", later: "StationAnalysis") -> list[str]:
    old, new = (tomllib.loads(each.result.plan) for each in (earlier, later))
    return [key for key in old | new if old.get(key) != new.get(key)]


def _described(analysis: "StationAnalysis") -> str:
    from fieldinv_tui.printing import verdict_text

    found, when = analysis.verdict, analysis.stored_at.astimezone()
    verdict = verdict_text(found.verdict, None, found.reason) if found.verdict else "no verdict"
    state = "in force" if analysis.counts else "        "
    return f"{when:%Y-%m-%d %H:%M}  {analysis.result.method or 'no fit':<8}  {state}  {verdict}"
