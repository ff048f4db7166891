"""`fieldinv acquire`: a survey without the app."""

from pathlib import Path

import click

from fieldinv_hil_sim.fault_names import FAULTS
from fieldinv_tui.commands import _options


@click.command(short_help="Run a survey without the app.")
@click.option(
    "--rig",
    help="A rig file, or sim:fwd-ni, sim:fwd-serial, sim:spa-ni, sim:walkaway-ni or sim:walkaway-serial.",
)
@_options.required_db
@_options.plan
@click.option(
    "--stations", type=click.IntRange(0), default=1, metavar="N", help="How many more; by default one."
)
@click.option("--survey", "name", metavar="NAME", help="The survey in the file; by default its latest.")
@click.option("--fault", metavar="NAME", help=f"Have the simulator fail once: {', '.join(FAULTS)}.")
@_options.seed
@_options.as_json
def command(
    rig: str | None,
    db: Path,
    plan_path: Path | None,
    stations: int,
    name: str | None,
    fault: str | None,
    seed: int,
    as_json: bool,
) -> None:
    """Take the plan's drops or blows at each station, and print each result once it is stored.

    A survey that was stopped goes on where it was, and its unfinished station counts as one.
    """
    from contextlib import ExitStack

    from fieldinv.survey.field.unattended import run_station
    from fieldinv_tui.printing import print_json, print_result, print_station, showing_progress, warn
    from fieldinv_tui.survey.headless import open_survey, station_line

    with ExitStack() as resources:
        survey = open_survey(resources, rig, plan_path, db, fault, seed, name)
        for _ in range(stations):
            for result in run_station(survey, warn, showing_progress):
                if as_json:
                    station = {"station_verdict": survey.verdict().verdict, "station_done": survey.finished}
                    print_json(result, {"chainage": survey.chainage} | station)
                else:
                    print_result(result, survey.plan.units)
            if not as_json:
                if survey.answer:
                    print_station(survey.answer, survey.plan.units)
                click.echo(f"{station_line(survey)}\n")
            survey.next_station()
        with showing_progress() as progress:
            for each in survey.catch_up(progress):
                warn(each)
