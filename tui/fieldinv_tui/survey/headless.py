"""A survey without the app: opening it from the command's options, and printing its progress."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from fieldinv._base import units
from fieldinv._base.errors import FieldinvError
from fieldinv.model.arguments import as_plan
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Store
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.steps import wanted
from fieldinv.survey.field.unattended import run_station
from fieldinv.survey.plans import plan_to_resume
from fieldinv_drivers.errors import DeviceBusy
from fieldinv_tui.printing import caveats, plain, showing_progress, unplaced, verdict_text, warn
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.laptop import folder_warning
from fieldinv_tui.survey.rigs import choose_rig, default_plan
from fieldinv_tui.survey.warming import warm_up

_BUSY_SECONDS = 5.0
_SHORT_SURVEY = 5


def open_survey(
    resources: ExitStack,
    rig: str | None,
    given: Plan | Path | None,
    db: Path,
    fault: str | None = None,
    seed: int = 0,
    name: str | None = None,
    tell: Callable[[str], None] = warn,
) -> Session:
    """Connect before the store is touched, so that a rig or a plan that fails leaves no file behind."""
    chosen = choose_rig(rig)
    plan = as_plan(given) if given else default_plan(chosen.rig.test)
    wanted(plan, chosen.rig)
    if not db.exists():  # one that exists may hold the cores
        plan.along.check_cores()
    if chosen.notice:
        tell(chosen.notice)
    if not chosen.simulate:  # a real trailer would not wait for the compiler
        with showing_progress() as progress:
            warm_up(progress)
    instrument = resources.enter_context(OperatedRig(chosen, fault, seed))
    instrument.reconnect(tell, DeviceBusy, _BUSY_SECONDS)
    instrument.wait_for_gps()
    if statuses := instrument.statuses(plan.units):
        tell(", ".join(f"{status.part}: {status.summary}" for status in statuses))
    if chosen.rig.enabled_outputs:
        tell("Only the app can fire the rig's outputs, so they stay off. Use the trailer's own controls.")
    if danger := folder_warning(db):
        tell(danger)
    store = resources.enter_context(Store(db, "survey"))
    if not given:
        example = plan
        plan = plan_to_resume(store, store.survey(name, plan.test, simulated=instrument.simulated)) or example
        if plan.as_toml() != example.as_toml():
            tell("No --plan was given, so the survey goes on with its own.")
        elif not chosen.simulate:
            tell(
                "No --plan was given. The default layers and rule are an example, and may not be this road's."
            )
    survey = Session(instrument, store, plan, name, plan if given else None)
    resources.callback(_finish, survey, instrument, tell)
    return survey


def _finish(survey: Session, instrument: OperatedRig, tell: Callable[[str], None]) -> None:
    """However the survey ends, what the rig has recorded is stored."""
    instrument.close()
    survey.keep_strays()
    if survey.strays:
        tell(unplaced(len(survey.strays)))


def station_line(survey: Session) -> str:
    found = survey.verdict()
    said = verdict_text(found.verdict, found.probability, found.reason) if found.verdict else "no verdict"
    return f"{plain(survey.place)}: {said}" + "".join(
        f". Note: {plain(str(each))}" for each in caveats(found.source)
    )


def print_short_survey(rig: str | None, plan_path: Path | None, db: Path | None) -> None:
    """What a bare `fieldinv` does without a terminal. Without a file, nothing is kept."""
    with ExitStack() as resources:
        folder = None if db else resources.enter_context(TemporaryDirectory(prefix="fieldinv-"))
        survey = open_survey(resources, rig, plan_path, db or Path(folder or "") / "survey.db")
        if not survey.instrument.simulated:
            raise FieldinvError("The app needs a terminal. To survey without one, use `fieldinv acquire`.")
        click.echo(f"SIMULATED survey with the rig {plain(survey.instrument.rig.name)!r}")
        for _ in range(_SHORT_SURVEY):
            results = [result for result in run_station(survey, warn, showing_progress) if result.parameters]
            click.echo(station_line(survey))
            for result in [survey.answer] if survey.answer else results[-1:]:
                click.echo(f"  {plain(_moduli(result, survey.plan))}")
            survey.next_station()
    click.echo("Run `fieldinv` in a terminal for the field app, or see `fieldinv --help`.")


def _moduli(result: Result, plan: Plan) -> str:
    return ", ".join(
        f"{name.removesuffix('.modulus')} {units.text(found.value, found.kind, plan.units)}"
        for name, found in result.parameters.items()
        if name.endswith(".modulus")
    )
