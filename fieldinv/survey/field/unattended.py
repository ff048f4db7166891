"""A session with nobody at the keys: it stays armed, repeats what fails, and connects again after a fault."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import TypeAlias

from fieldinv._base.errors import AnalysisError, FieldinvError, InstrumentError, StoreError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.result import Result
from fieldinv.store import Stray
from fieldinv.survey.field.amends import stops
from fieldinv.survey.field.session import MOST_FRUITLESS, MOST_TURNED_AWAY, Session
from fieldinv.survey.field.visit import StoredRecord

Watching: TypeAlias = Callable[[], AbstractContextManager[Progress]]

_LOOK_SECONDS = 0.05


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
    failures, fruitless, late = 0, 0, None
    while True:
        if not late and (session.unanalysed or session.task == "analyse"):
            yield from _analysed(session, tell, watching)
        session.keep_strays()
        waiting = [each for each in session.strays if each not in session.set_aside]
        if session.task == "move on" and not late:
            here = _struck_here(session, waiting)
            # A trailer that never stops must not keep the survey here. A person places what is left.
            late = here[: session.step.total] if late is None else []
            if not late:
                session.set_aside += here
                break
        done, taken = session.step.done, None
        if late:
            taken = session.give(late.pop(0))
        elif session.task == "stack":
            taken = session.stack()
        else:
            taken = session.give(waiting[0]) if waiting else _next_impact(session, tell, troubles)
        if taken and taken.analysed and taken.result:
            yield taken.result
        elif taken and taken.rejected:
            tell(f"Turned away. {taken.rejected}")
        elif taken and taken.result and not late:
            yield from _analysed(session, tell, watching)
        is_sound = any(taken and each.id == taken.id and not each.rejected for each in session.taken)
        failures = 0 if is_sound else failures + 1
        if failures == MOST_TURNED_AWAY and taken and taken.record.role == "blow":
            tell("The accepted blows here may be the bad ones, so all of them will be struck again.")
            session.redo(taken, "The later blows did not agree with it")
        fruitless = 0 if session.step.done > done or late is not None else fruitless + is_sound
        if fruitless > MOST_FRUITLESS:
            raise FieldinvError(
                f"Station {session.station}: the trailer's drops are not those of the plan, which asks for: "
                f"{session.step.prompt}. All that was taken is stored."
            )
        if failures >= MOST_FRUITLESS:
            raise FieldinvError(
                f"Station {session.station}: {failures} tries in a row gave no sound record. "
                "All that was taken is stored; mend the cause and run the same command to go on."
            )
    for warning in session.sensor_warnings:
        tell(f"Warning: {warning}")


def _struck_here(session: Session, waiting: list[Stray]) -> list[Stray]:
    """Those that followed the station's own impacts without a pause. The others are the next station's."""
    last = next(
        each for each in reversed(session.taken) if each.record.test == "fwd" or each.record.role == "blow"
    )
    return stops([Stray(0, last.record), *waiting])[0][1:]


@contextmanager
def _storing_meanwhile(session: Session) -> Iterator[None]:
    """A trailer does not wait for a fit, so its drops go to the disk as they come, each with its place."""
    is_over = threading.Event()

    def keep() -> None:
        while not is_over.wait(_LOOK_SECONDS):
            with suppress(StoreError):  # it is tried again after the fit, and told then
                session.keep_strays()

    thread = threading.Thread(target=keep, name="storing", daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def _analysed(session: Session, tell: Callable[[str], None], watching: Watching) -> Iterator[Result]:
    ids = session.unanalysed
    try:
        with watching() as progress, _storing_meanwhile(session):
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
        return session.take()
    except InstrumentError as error:
        tell(str(error))
        return None
