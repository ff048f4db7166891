"""A session with nobody at the keys: it stays armed, repeats what fails, and connects again after a fault."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias

from fieldinv._base.errors import AnalysisError, FieldinvError, InstrumentError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.result import Result
from fieldinv.survey.field.session import MOST_TURNED_AWAY, Session
from fieldinv.survey.field.visit import StoredRecord

Watching: TypeAlias = Callable[[], AbstractContextManager[Progress]]

_MOST_FAILURES = 8
"""Impacts in a row that may fail or not come before the survey stops."""


def run_station(
    session: Session,
    tell: Callable[[str], None] = lambda _: None,
    watching: Watching = lambda: nullcontext(silent),
) -> Iterator[Result]:
    """Do the session's tasks until it is time to move on, yielding each result once it is stored.

    The drops are fitted together before the last one's result is yielded.

    Parameters
    ----------
    tell
        Given each sentence for the crew: what to do next, and what went wrong.
    watching
        Entered around each analysis, to follow its progress.
    """
    troubles: set[str] = set()
    failures, extra = 0, None
    while True:
        if session.unanalysed or session.task == "analyse":
            yield from _analysed(session, tell, watching)
        if session.task == "move on":
            # What was struck before the crew was told to move on belongs to this station.
            extra = (session.instrument.waiting if extra is None else extra) - 1
            if extra < 0:
                break
        elif extra and session.task == "stack":  # not before the last of those
            extra -= 1
            _next_impact(session, tell, troubles)
            continue
        taken = session.stack() if session.task == "stack" else _next_impact(session, tell, troubles)
        if taken and taken.analysed and taken.result:
            yield taken.result
        elif taken and taken.rejected:
            tell(f"Turned away. {taken.rejected}")
        elif taken and taken.result:
            yield from _analysed(session, tell, watching)
        is_sound = taken and any(each.id == taken.id and not each.rejected for each in session.taken)
        failures = 0 if is_sound else failures + 1
        if failures == MOST_TURNED_AWAY and taken and taken.record.role == "blow":
            tell("The accepted blows here may be the bad ones, so all of them will be struck again.")
            session.redo(taken, "The later blows did not agree with it")
        if failures >= _MOST_FAILURES:
            raise FieldinvError(
                f"Station {session.station}: {failures} tries in a row gave no sound record. "
                "All that was taken is stored; mend the cause and run the same command to go on."
            )
    for warning in session.sensor_warnings:
        tell(f"Warning: {warning}")


def _analysed(session: Session, tell: Callable[[str], None], watching: Watching) -> Iterator[Result]:
    ids = session.unanalysed
    try:
        with watching() as progress:
            revised = session.analyse(progress).revised
    except AnalysisError as error:
        revised = [f"Record {ids[-1]} is stored, but cannot be analysed: {error}"]
    yield from (each.result for each in session.taken if each.id in ids and each.analysed and each.result)
    for each in revised:
        tell(each)


def _next_impact(session: Session, tell: Callable[[str], None], troubles: set[str]) -> StoredRecord | None:
    instrument = session.instrument
    try:
        instrument.reconnect(tell)
    except InstrumentError as error:
        raise type(error)(f"{error} All that was taken is stored; run the same command to go on.") from error
    for trouble in instrument.troubles():
        if trouble not in troubles:
            troubles.add(trouble)
            tell(trouble)
    if not instrument.simulated:
        tell(f"{session.place}. {session.step.prompt}")
    try:
        return session.take(stay_armed=True)
    except InstrumentError as error:
        tell(str(error))
        return None
