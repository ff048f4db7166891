"""The session's tasks as jobs, so that the keys never wait. They go on whichever screen is showing."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import inf
from time import monotonic
from typing import Literal
from weakref import WeakSet

from fieldinv._base.errors import AnalysisError, StoreError
from fieldinv.model.result import Result
from fieldinv.survey.field.amends import Amends
from fieldinv.survey.field.session import Session, Task
from fieldinv.survey.field.steps import slot_of
from fieldinv.survey.field.visit import StoredRecord, Visit
from fieldinv_tui.app.jobs import Job, Jobs
from fieldinv_tui.app.workspace import Workspace

_LEAST_SHOWN = 1.5
"""s: how long a verdict stays for someone who keeps pressing the space bar, and would otherwise miss it."""
_RETRY_SECONDS = 3.0


class Fieldwork:
    """Whatever takes an impact or moves the session runs in the device's lane, so no two of them cross."""

    def __init__(
        self,
        workspace: Workspace,
        survey: Session,
        jobs: Jobs,
        bell: Callable[[], None],
        tell: Callable[[str, str], None],
    ) -> None:
        self.workspace, self.survey, self.jobs, self._bell, self._tell = workspace, survey, jobs, bell, tell
        self.amends = Amends(survey)
        self.preview: Result | None = None
        """The blows so far, stacked."""
        self.trouble = ""
        """Why an impact that came now would not be stored."""
        self._previewing: Job | None = None
        self._catching_up: Job | None = None
        self._changing: Job | None = None
        self._looking: Job | None = None
        self._waiting: WeakSet[Job] = WeakSet()
        self._pressed_too_soon, self._answered_at, self._retry_at = False, -inf, -inf
        self._strays_rung = len(survey.strays)
        self._take_up()

    @property
    def armed(self) -> bool:
        return bool(self.jobs.within("device"))

    @property
    def unstored(self) -> bool:
        """Whether a record that the store refused is held in memory."""
        return self.survey.task == "store" and not self.armed

    def records(self) -> list[StoredRecord]:
        """Every drop; or of a hammer test the last blow at each place, and then its stack."""
        taken = self.survey.taken
        if self.survey.plan.test == "fwd":
            return taken
        blows = {slot_of(each.record): each for each in taken if each.record.role == "blow"}
        stacks = [each for each in taken if each.record.role == "test"]
        return [*blows.values(), *stacks[-1:]]

    @property
    def task(self) -> Task | Literal["wait"]:
        """What the space bar does next. The verdict comes before the plate lifts."""
        task = self.survey.task
        is_awaited = task in ("analyse", "move on") and self.jobs.within("analysis")
        return "wait" if self.armed or is_awaited else task

    def advance(self, whole_line: bool = False) -> None:
        if self._put_off(partial(self.advance, whole_line)):
            return
        task = self.task
        self._pressed_too_soon |= task == "wait" and self.survey.finished
        if task == "move on":
            if self._pressed_too_soon and monotonic() - self._answered_at < _LEAST_SHOWN:
                return
            self.preview, self._pressed_too_soon = None, False
        if task in ("store", "take", "move on"):
            self._stop_catching_up()
            self.jobs.start("device", "Armed", partial(self._take, task, whole_line), self._disarmed)
        elif task == "stack":
            if self._looking:
                self._looking.cancelled = True
            self.jobs.start("device", "Stacking", lambda _: self.survey.stack(), self._arrived)
        elif task == "analyse":
            self.analyse()

    def change(self, change: Callable[[], object], then_arm: bool = False) -> None:
        """Disarm, and amend the session. A station that is left early is judged by the drops it has."""
        survey = self.survey
        if self._put_off(partial(self.change, change, then_arm)):
            return

        def work(_: Job) -> Visit | None:
            left, is_judged = survey.visit, survey.judged
            try:
                survey.keep_strays()
                change()
            finally:
                self.workspace.refresh()
            return left if left is not survey.visit and left.accepted("test") and not is_judged else None

        def done(left: Visit | None) -> None:
            self.preview, self._pressed_too_soon = None, False
            if left:
                self.analyse(left)
            self._take_up()
            if then_arm and survey.task == "take":
                self.advance()

        self.jobs.cancel("device")
        self._changing = self.jobs.start("device", "", work, done)

    def listen(self) -> None:
        """While it is not armed, store any impact that has come, ring for it, and keep the device running."""
        survey, instrument = self.survey, self.workspace.instrument
        rung, self._strays_rung = self._strays_rung, len(survey.strays)
        if self._strays_rung > rung:
            self._bell()

        def work(_: Job) -> None:
            survey.keep_strays()
            survey.instrument.connect()

        def failed(message: str) -> None:
            if not self.trouble:
                self._bell()
            self.trouble, self._retry_at = message, monotonic() + _RETRY_SECONDS

        if instrument and instrument.connected and not instrument.kept:
            self.trouble = ""
        elif monotonic() > self._retry_at and not any(job.lane == "device" for job in self.jobs.active):
            self.jobs.start("device", "", work, failed=failed)

    def analyse(self, visit: Visit | None = None) -> None:
        """The station's new records and, after its last, the station itself."""
        visit = visit or self.survey.visit

        def work(job: Job) -> list[str]:
            try:
                redraw = partial(self.jobs.post, self.jobs.changed)
                return self.survey.analyse(job.progress, redraw, visit).revised
            finally:
                self.workspace.refresh()

        def answered(revised: list[str]) -> None:
            self._answered_at = monotonic()
            self._revised(revised)
            if self.survey.judged and not self.armed:
                self._catching_up = self.jobs.start(
                    "analysis", "", lambda job: self.workspace.catch_up(job.progress), self._revised
                )

        def failed(message: str) -> None:
            self.jobs.failed(f"The record is stored, but it could not be analysed: {message}")

        self._stop_catching_up()
        self.jobs.start("analysis", "Fitting", work, answered, failed)

    def _revised(self, revised: list[str]) -> None:
        if revised:
            self._tell("An earlier verdict has changed", "\n\n".join(f"{each}." for each in revised))

    def when_rested(self, call: Callable[[], object]) -> None:
        """Once the fits in hand are over, but for those of earlier stations, which can wait."""
        self._stop_catching_up()
        if self._looking:
            self._looking.cancelled = True
        self.jobs.start("analysis", "", bool, lambda _: call())

    def _stop_catching_up(self) -> None:
        if self._catching_up:
            self._catching_up.cancelled = True

    def _put_off(self, call: Callable[[], object]) -> bool:
        """Until the keys before it have had their effect, lest a note or a core go to the wrong station."""
        for job in self.jobs.active:
            if job is self._changing or (job.lane == "store" and job not in self._waiting):
                self._waiting.add(self.jobs.start(job.lane, "", bool, lambda _: call()))
                return True
        return False

    def _take_up(self) -> None:
        """Whatever the station at which the session now stands has still to be worked out."""
        self._refresh_preview()
        if self.survey.unanalysed or self.survey.task == "analyse":
            self.analyse()

    def _take(self, task: Task, whole_line: bool, job: Job) -> None:
        survey = self.survey
        try:
            if task == "move on":
                self.amends.go_on()
                self.jobs.post(self.jobs.changed)
            with self._watching_kernels(job):
                for taken in survey.take_run(lambda: job.cancelled, whole_line):
                    job.stage = ""
                    self.jobs.post(partial(self._arrived, taken))
        except StoreError as error:
            held = " The record is held in memory: mend the cause, then press space to store it."
            raise StoreError(f"{error}.{held if survey.task == 'store' else ''}") from error
        finally:
            survey.extra = []

    def _watching_kernels(self, job: Job) -> AbstractContextManager[object]:
        """The simulated ground needs the wave kernels too, and may have to wait while they compile."""
        if not self.survey.instrument.simulated:
            return nullcontext()
        from fieldinv._base.jit import watch_loading

        return watch_loading(job.progress)

    def _arrived(self, taken: StoredRecord) -> None:
        if taken.record.faults:
            self.jobs.failed(f"{taken.record.faults[0]} The part of the record that arrived is stored.")
        elif taken.rejected and taken.record.role == "test":
            self._bell()
        if taken.record.role == "test" and not taken.rejected:
            self.analyse()
        self.jobs.start("store", "", lambda _: self.workspace.note_change(taken.id))
        if taken.record.role == "blow":
            self._refresh_preview()
            self._look_along()
            # Whoever holds the hammer cannot watch the screen.
            if self.survey.step.slot != slot_of(taken.record) and not self.workspace.simulated:
                self._bell()

    def _disarmed(self, _: None) -> None:
        if self.survey.needs_stack:
            self.advance()

    def end_line(self) -> None:
        self.change(self.survey.end_line)
        self.advance()

    def _look_along(self) -> None:
        """One at a time, and in the background, since a fit must not hold up the pictures of the blows."""
        survey = self.survey
        if survey.plan.test != "walkaway" or not survey.plan.accept or self._looking in self.jobs.active:
            return
        visit, count, was_enough = survey.visit, len(survey.taken), survey.visit.enough

        def looked(_: None) -> None:
            if visit.enough and not was_enough and not survey.finished:
                self._bell()
            if len(survey.taken) != count:
                self._look_along()

        self._looking = self.jobs.start("background", "", lambda job: survey.look_along(job.progress), looked)

    def _refresh_preview(self) -> None:
        """One at a time: blows that come meanwhile are in the next."""
        survey = self.survey
        if survey.plan.test == "fwd" or self._previewing in self.jobs.active:
            return
        station, count = survey.station, len(survey.taken)

        def stacked(_: Job) -> Result | None:
            try:
                return survey.preview()
            except AnalysisError:  # too few blows to say anything yet
                return None

        def show(preview: Result | None) -> None:
            self.preview = preview if survey.station == station else None
            if (survey.station, len(survey.taken)) != (station, count):
                self._refresh_preview()

        self._previewing = self.jobs.start("analysis", "", stacked, show)
