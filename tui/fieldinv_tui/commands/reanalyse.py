"""`fieldinv reanalyse`."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldinv_tui.commands import _options

if TYPE_CHECKING:
    from fieldinv.survey.update import Reanalysis

_MOST_SHOWN = 10
_CONNECTING_SECONDS = 5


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
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes; by default one for each core.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Make the fits on this Dask cluster, as tcp://HOST:8786."
)
@click.option("--again", is_flag=True, help="Also the records that are up to date.")
def command(
    db: Path,
    plan_path: Path | None,
    rig: Path | None,
    jobs: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Analyse stored records under a plan, on all cores.

    Each result is stored as it comes, and older ones are kept. After an interruption, the same command
    goes on from where it stopped. Without --plan, each survey has the plan and the cores that it last had.
    """
    from fieldinv.store import Store
    from fieldinv.survey.scripting import reanalyse
    from fieldinv_drivers.calibration import calibration_of
    from fieldinv_drivers.rig import load_rig
    from fieldinv_tui.printing import (
        plain,
        print_advice,
        print_decisions,
        print_held_back,
        print_lots,
        showing_progress,
        tally,
        warn,
    )

    calibration = calibration_of(load_rig(rig), rig.name) if rig else None
    try:
        with _workers(scheduler, jobs) as workers, showing_progress() as progress:
            done = reanalyse(db, plan_path, calibration=calibration, progress=progress, **workers, **options)
    except KeyboardInterrupt:
        warn("Stopped. What was finished is stored; to go on, run the same command (without --again).")
        raise click.exceptions.Exit(130) from None
    _summarise(done)
    with Store(db, "read") as store:
        for survey in (each for each in store.surveys() if each.id in done.surveys):
            stations = store.stations(survey.id)
            if len(done.surveys) > 1:
                click.secho(plain(f"{survey.name}:"), bold=True)
            if done.redesigned and (verdicts := tally(Counter(each.verdict for each in stations))):
                click.echo(f"Stations{verdicts}")
            print_held_back(stations)
            print_advice(store, stations)
            print_decisions(each for each in stations if each.changed_since_decision)
            print_lots(store, survey.id)
    if done.failures:
        raise click.exceptions.Exit(1)


@contextmanager
def _workers(scheduler: str | None, jobs: int | None) -> Iterator[dict[str, Any]]:
    """The `jobs` and the `executor` of `reanalyse`."""
    import asyncio
    import logging

    from fieldinv._base.errors import FieldinvError
    from fieldinv_tui.printing import warn

    if scheduler is None:
        yield {"jobs": jobs}
        return
    if not scheduler.strip():  # Dask would start a cluster of its own
        raise click.BadParameter("expected an address such as tcp://HOST:8786", param_hint="--scheduler")
    try:
        from distributed import Client, Security, connect
    except ImportError:
        remedy = 'install fieldinv with its extra `cluster`, or run `pip install "dask[distributed]"`'
        raise FieldinvError(f"--scheduler needs Dask; {remedy}") from None
    for name in ("distributed", "distributed.client"):  # they print pages of traceback for a lost scheduler
        logging.getLogger(name).setLevel(logging.CRITICAL)

    async def greet() -> None:
        """A client would wait for ever at an open port that is not a scheduler's."""
        (await connect(scheduler, **Security().get_connection_args("client"))).abort()

    try:
        asyncio.run(asyncio.wait_for(greet(), _CONNECTING_SECONDS))
        client = Client(scheduler, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except Exception as error:  # an address can be wrong in many ways, and each has its own
        remedy = "check that it is running, and give its address as tcp://HOST:PORT"
        why = f" ({error})" if str(error) else ""
        raise FieldinvError(f"no Dask scheduler answers at {scheduler}{why}; {remedy}") from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            warn("The cluster has no workers yet; waiting for them.")
        yield {"jobs": jobs or threads, "executor": client.get_executor(pure=False)}


def _summarise(done: "Reanalysis") -> None:
    from fieldinv_tui.printing import counted, tally, warn

    parts = [f"Analysed {counted(done.analysed, 'record')}{tally(done.verdicts)}"]
    if done.redesigned:
        parts.append(f"{done.redesigned} needed no new fit")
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
