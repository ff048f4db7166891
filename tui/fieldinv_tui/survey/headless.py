"""A survey with nobody at the keys: it stays armed, repeats what fails, and connects again after a fault."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from fieldinv._base import units
from fieldinv._base.errors import AnalysisError, FieldinvError
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.result import Result
from fieldinv.survey.store import Store
from fieldinv_drivers.errors import DeviceBusy, DeviceError, NoTrigger
from fieldinv_tui.printing import plain, showing_progress, verdict_text, warn
from fieldinv_tui.survey.engine import Survey, Taken
from fieldinv_tui.survey.instrument import Instrument
from fieldinv_tui.survey.rigs import choose_rig, default_plan
from fieldinv_tui.survey.steps import wanted

_MOST_FAILURES = 8
"""Impacts in a row that may fail or not come before the survey stops."""
_FAILURES_BEFORE_REDO = 3
_RECONNECTING_SECONDS = 120.0
_BUSY_SECONDS = 5.0
_SHORT_SURVEY = 5


def open_survey(
    resources: ExitStack,
    rig: str | None,
    plan_path: Path | None,
    db: Path,
    fault: str | None = None,
    seed: int = 0,
    name: str | None = None,
) -> Survey:
    """Connect before the store is touched, so that a rig or a plan that fails leaves no file behind."""
    chosen = choose_rig(rig)
    plan = load_plan(plan_path) if plan_path else default_plan(chosen.rig.test)
    wanted(plan, chosen.rig)
    if chosen.notice:
        warn(chosen.notice)
    instrument = resources.enter_context(Instrument(chosen, fault, seed))
    _connect(instrument, DeviceBusy, _BUSY_SECONDS)
    if not plan_path and not instrument.simulated:
        warn("No --plan was given. The default layers and rule are an example, and may not be this road's.")
    return Survey(instrument, resources.enter_context(Store(db, "survey")), plan, name)


def run_station(survey: Survey, prompt: Callable[[str], None] = warn) -> Iterator[Result]:
    """Complete the current station, yielding each result once it is stored."""
    for record_id in survey.unanalysed:
        yield from _analysed(survey, record_id)
    yield from _complete(survey, prompt, extra=0)
    # What was struck before the crew was told to move on belongs to this station.
    yield from _complete(survey, prompt, extra=survey.instrument.waiting)


def _complete(survey: Survey, prompt: Callable[[str], None], extra: int) -> Iterator[Result]:
    failures = 0
    while extra or not survey.finished:
        taken = survey.stack() if survey.needs_stack and not extra else _next_impact(survey, prompt)
        extra = max(0, extra - 1)
        if taken and taken.result:
            yield from [taken.result] if taken.analysed else _analysed(survey, taken.id)
        elif taken and taken.rejected:
            warn(f"Turned away. {taken.rejected}")
        sound = taken is not None and any(each.id == taken.id and not each.rejected for each in survey.taken)
        failures = 0 if sound else failures + 1
        if failures == _FAILURES_BEFORE_REDO and taken and taken.record.role == "blow":
            warn("The accepted blows here may be the bad ones, so all of them will be struck again.")
            survey.redo("The later blows did not agree with it")
        if failures >= _MOST_FAILURES:
            raise FieldinvError(
                f"Station {survey.station}: {failures} tries in a row gave no sound record. "
                "All that was taken is stored; mend the cause and run the same command to go on."
            )


def station_line(survey: Survey) -> str:
    found = survey.verdict()
    place = f"Station {survey.station} at {_chainage(survey.chainage, survey.plan)}"
    said = verdict_text(found.verdict, found.probability, found.reason) if found.verdict else "no verdict"
    return f"{plain(place)}: {said}"


def print_short_survey(rig: str | None, plan_path: Path | None, db: Path | None) -> None:
    """What a bare `fieldinv` does without a terminal. Without a file, nothing is kept."""
    with ExitStack() as resources:
        folder = None if db else resources.enter_context(TemporaryDirectory(prefix="fieldinv-"))
        survey = open_survey(resources, rig, plan_path, db or Path(folder or "") / "survey.db")
        if not survey.instrument.simulated:
            raise FieldinvError("The app needs a terminal. To survey without one, use `fieldinv acquire`.")
        click.echo(f"SIMULATED survey with the rig {plain(survey.instrument.rig.name)!r}")
        for _ in range(_SHORT_SURVEY):
            results = [result for result in run_station(survey, prompt=lambda _: None) if result.parameters]
            click.echo(station_line(survey))
            for result in results[-1:]:
                click.echo(f"  {plain(_moduli(result, survey.plan))}")
            survey.next_station()
    click.echo("Run `fieldinv` in a terminal for the field app, or see `fieldinv --help`.")


def _next_impact(survey: Survey, prompt: Callable[[str], None]) -> Taken | None:
    instrument = survey.instrument
    try:
        _connect(instrument, DeviceError, _RECONNECTING_SECONDS)
    except DeviceError as error:
        raise DeviceError(f"{error} All that was taken is stored; run the same command to go on.") from error
    if not instrument.simulated:
        prompt(f"Station {survey.station} at {_chainage(survey.chainage, survey.plan)}. {survey.step.prompt}")
    try:
        return survey.take(timeout=instrument.rig.trigger.timeout, stay_armed=True)
    except (DeviceError, NoTrigger) as error:
        warn(str(error))
        return None


def _connect(instrument: Instrument, passing: type[DeviceError], seconds: float) -> None:
    """Keep trying through the kind of failure that may pass, saying each new message once."""
    deadline, said = None, ""
    while True:
        try:
            instrument.connect()
            break
        except passing as error:
            deadline = deadline or time.monotonic() + seconds
            if time.monotonic() > deadline:
                raise
            if str(error) != said:
                said = str(error)
                warn(f"{said} Trying again.")
            time.sleep(0 if instrument.simulator else 0.5)
    if said:
        warn("Connected.")


def _analysed(survey: Survey, record_id: int) -> Iterator[Result]:
    try:
        with showing_progress() as progress:
            result = survey.analyse(record_id, progress=progress)
    except AnalysisError as error:
        warn(f"Record {record_id} is stored, but cannot be analysed: {error}")
        survey.reject(record_id, f"Cannot be analysed: {error}")
    else:
        yield result


def _chainage(chainage: float, plan: Plan) -> str:
    shown = units.shown(chainage, "distance", plan.units)
    return f"{round(shown, 1):.10g} {units.unit_of('distance', plan.units)}"


def _moduli(result: Result, plan: Plan) -> str:
    return ", ".join(
        f"{name.removesuffix('.modulus')} {units.text(found.value, found.kind, plan.units)}"
        for name, found in result.parameters.items()
        if name.endswith(".modulus")
    )
