"""`fieldinv reanalyse`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.survey.update import Reanalysis

_MOST_SHOWN = 10


@click.command()
@_options.required_db
@_options.plan
@click.option("--survey", metavar="NAME", help="Only this survey.")
@click.option("--every-survey", is_flag=True, help="Apply --plan to all the file's surveys of its test.")
@_options.method
@_options.search
@_options.seed
@click.option(
    "--rig",
    type=_options.FILE,
    help="Store this rig file's calibration, which then applies to the raw volts.",
)
@click.option(
    "--jobs", type=click.IntRange(1, 61), metavar="N", help="Processes; by default one for each core."
)
@click.option("--again", is_flag=True, help="Also the records that are up to date.")
def command(
    db: Path,
    plan_path: Path | None,
    survey: str | None,
    every_survey: bool,
    method: str | None,
    search: str,
    seed: int,
    rig: Path | None,
    jobs: int | None,
    again: bool,
) -> None:
    """Analyse stored records under a plan, on all cores.

    Each result is stored as it comes, and older ones are kept. After an interruption, the same command
    goes on from where it stopped. Without --plan, each survey has the plan and the cores that it last had.
    """
    from fieldinv.model.plan import load_plan
    from fieldinv.store import Store
    from fieldinv.survey.scripting import reanalyse
    from fieldinv_drivers.calibration import calibration_of
    from fieldinv_drivers.rig import load_rig
    from fieldinv_tui.printing import print_decisions, print_held_back, print_lots, showing_progress, warn

    plan = load_plan(plan_path) if plan_path else None
    calibration = calibration_of(load_rig(rig), rig.name) if rig else None
    try:
        with showing_progress() as progress:
            done = reanalyse(
                db,
                plan,
                survey=survey,
                every_survey=every_survey,
                method=method,
                search=search,
                seed=seed,
                jobs=jobs,
                again=again,
                calibration=calibration,
                progress=progress,
            )
    except KeyboardInterrupt:
        warn("Stopped. What was finished is stored; to go on, run the same command (without --again).")
        raise click.exceptions.Exit(130) from None
    _summarise(done)
    with Store(db, "read") as store:
        print_held_back(station for survey_id in done.surveys for station in store.stations(survey_id))
        for survey_id in done.surveys:
            print_decisions(each for each in store.stations(survey_id) if each.changed_since_decision)
            print_lots(store, survey_id)
    if done.failures:
        raise click.exceptions.Exit(1)


def _summarise(done: "Reanalysis") -> None:
    from fieldinv_tui.printing import counted, tally, warn

    parts = [f"Analysed {counted(done.analysed, 'record')}{tally(done.verdicts)}"]
    if done.redesigned:
        parts.append(f"{done.redesigned} needed only their design, and no new fit")
    if done.already_done:
        parts.append(f"{done.already_done} already up to date")
    click.echo("; ".join(parts))
    for warning in done.warnings[:_MOST_SHOWN]:
        warn(f"Warning: {warning}")
    if count := done.stations.total():
        click.echo(f"Fitted the drops together at {counted(count, 'station')}{tally(done.stations)}")
    for note in done.device_notes:
        click.echo(f"Device: {note}")
    if done.verdicts["retest"]:
        warn("Records marked retest failed a check and were not analysed; `fieldinv list` gives the reasons.")
    by_cause: dict[str, list[int]] = {}
    for record_id, cause in sorted(done.failures.items()):
        by_cause.setdefault(cause, []).append(record_id)
    for cause, ids in list(by_cause.items())[:_MOST_SHOWN]:
        others = f" and {len(ids) - 1} more" if ids[1:] else ""
        warn(f"Error: record {ids[0]}{others}: {cause}")
    if done.failures:
        warn(f"{len(done.failures)} could not be analysed, and keep any result that they had.")
