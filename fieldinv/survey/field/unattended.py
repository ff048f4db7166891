"""A station with nobody at the keys: it stays armed, repeats what fails, and connects again after a fault."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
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
    survey: Session,
    tell: Callable[[str], None] = lambda _: None,
    watching: Watching = lambda: nullcontext(silent),
) -> Iterator[Result]:
    """Complete the current station, yielding each result once it is stored.

    The drops are fitted together before the last one's result is yielded.

    Parameters
    ----------
    tell
        Given each sentence for the crew: what to do next, and what went wrong.
    watching
        Entered around each analysis, to follow its progress.
    """
    run = _Run(survey, tell, watching)
    for record_id in survey.unanalysed:
        yield from run.analysed(record_id)
    yield from run.complete(extra=0)
    # What was struck before the crew was told to move on belongs to this station.
    yield from run.complete(extra=survey.instrument.waiting)
    run.fit_station()  # the program may have stopped between the last drop and this
    for warning in survey.follow_device():
        tell(f"Warning: {warning}")


@dataclass(frozen=True)
class _Run:
    survey: Session
    tell: Callable[[str], None]
    watching: Watching
    troubles_told: set[str] = field(default_factory=set)

    def complete(self, extra: int) -> Iterator[Result]:
        survey, failures = self.survey, 0
        while extra or not survey.finished:
            taken = survey.stack() if survey.needs_stack and not extra else self._next_impact()
            extra = max(0, extra - 1)
            if taken and taken.result:
                yield from [taken.result] if taken.analysed else self.analysed(taken.id)
            elif taken and taken.rejected:
                self.tell(f"Turned away. {taken.rejected}")
            sound = taken is not None and any(
                each.id == taken.id and not each.rejected for each in survey.taken
            )
            failures = 0 if sound else failures + 1
            if failures == MOST_TURNED_AWAY and taken and taken.record.role == "blow":
                self.tell("The accepted blows here may be the bad ones, so all of them will be struck again.")
                survey.redo(taken, "The later blows did not agree with it")
            if failures >= _MOST_FAILURES:
                raise FieldinvError(
                    f"Station {survey.station}: {failures} tries in a row gave no sound record. "
                    "All that was taken is stored; mend the cause and run the same command to go on."
                )

    def analysed(self, record_id: int) -> Iterator[Result]:
        try:
            with self.watching() as progress:
                result = self.survey.analyse(record_id, progress=progress)
        except AnalysisError as error:
            self.tell(f"Record {record_id} is stored, but cannot be analysed: {error}")
        else:
            self.fit_station()
            yield result

    def fit_station(self) -> None:
        if self.survey.needs_fit:
            with self.watching() as progress:
                self.survey.fit_station(progress=progress)

    def _next_impact(self) -> StoredRecord | None:
        survey = self.survey
        try:
            survey.instrument.reconnect(self.tell)
        except InstrumentError as error:
            raise type(error)(
                f"{error} All that was taken is stored; run the same command to go on."
            ) from error
        for trouble in survey.instrument.troubles():
            if trouble not in self.troubles_told:
                self.troubles_told.add(trouble)
                self.tell(trouble)
        if not survey.instrument.simulated:
            self.tell(f"{survey.place}. {survey.step.prompt}")
        try:
            return survey.take(stay_armed=True)
        except InstrumentError as error:
            self.tell(str(error))
            return None
