"""`fieldinv chainage`."""

from pathlib import Path
from typing import Any

import click

from fieldinv_tui.commands import _options

_LENGTH = _options.quantity("chainage")


@click.command(short_help="Fold, reverse or shift a survey's chainages.")
@_options.required_db
@click.option("--survey", metavar="NAME", help="The survey, if the file has several.")
@click.option("--file", metavar="NAME", help="Only the stations that were imported from this file.")
@click.option("--reset", is_flag=True, help="Go back to the chainages and lanes that were recorded.")
@click.option("--fold", is_flag=True, help="Make two lanes of a run out and back.")
@click.option(
    "--turn", type=_LENGTH, metavar="CHAINAGE", help="Fold here, and not where the satellite positions show."
)
@click.option("--reverse", is_flag=True, help="Count from the other end.")
@click.option(
    "--shift", type=_LENGTH, metavar="LENGTH", default="0 m", help='Add this, such as "250 m" or "-1+00 ft".'
)
def command(db: Path, survey: str | None, file: str | None, **changes: Any) -> None:
    """Change the stations' chainages, in the order of the options below. The records keep their own.

    A station is analysed again only if the plan's sections or cores give it other layers or rules.
    """
    from fieldinv._base import units
    from fieldinv.io.report.wording import chainage, counted
    from fieldinv.store import Store
    from fieldinv.survey.chainages import Rechaining
    from fieldinv.survey.plans import latest_plan
    from fieldinv.survey.road.road import chosen_surveys
    from fieldinv.survey.road.runs import runs_of
    from fieldinv_tui.printing import plain, showing_progress

    if (change := Rechaining(**changes)) == Rechaining():
        raise click.UsageError("give --fold, --reverse, --shift or --reset")
    with Store(db, "write") as store:
        chosen, *others = chosen_surveys(store, survey)
        if others:
            raise click.UsageError(plain(f"{db} has several surveys; name one with --survey"))
        stations = [each for each in store.stations(chosen.id) if file in (None, each.file)]
        if not stations:
            raise click.UsageError(plain(f"no station is from {file}; `fieldinv list` names the files"))
        plan = latest_plan(store, chosen)
        with showing_progress() as progress:
            change.apply(store, stations, plan, progress)
        system = plan.units if plan else "metric"
        for run in runs_of(store.stations(chosen.id)):
            ends = " to ".join(chainage(run.places[row], system) for row in (0, -1))
            where = f", {ends} {units.unit_of('distance', system)}" if run.measured else ""
            click.echo(plain(f"{run.name or chosen.name}: {counted(len(run.stations), 'station')}{where}"))
