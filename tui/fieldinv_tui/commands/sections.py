"""`fieldinv sections`."""

from pathlib import Path

import click

from fieldinv._base.units import System
from fieldinv_tui.commands import _options


@click.command()
@_options.required_db
@click.option("--survey", metavar="NAME", help="Only this survey.")
@_options.units
def command(db: Path, survey: str | None, system: System | None) -> None:
    """List the road's sections, with their treatments side by side."""
    from fieldinv.store import Store
    from fieldinv.survey.road.road import Road, chosen_surveys
    from fieldinv_tui.printing import plain
    from fieldinv_tui.sections import section_lines

    with Store(db, "read") as store:
        for road in (Road(store, each) for each in chosen_surveys(store, survey)):
            click.secho(plain(road.survey.name) + ("  SIMULATED" if road.survey.simulated else ""), bold=True)
            click.echo("".join(f"  {line}\n" for line in section_lines(road, system or road.plan.units)))
