"""What the space bar does, from arming to the verdict. It goes on whichever screen is showing."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from math import inf
from time import monotonic
from typing import Literal, TypeAlias

from fieldinv._base.errors import AnalysisError, StoreError
from fieldinv.analysis import pipeline
from fieldinv.model.record import Basin, Record
from fieldinv.model.result import Result
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.steps import slot_of
from fieldinv.survey.field.visit import StoredRecord
from fieldinv_tui.app.jobs import Job, Jobs
from fieldinv_tui.app.workspace import Workspace
from fieldinv_tui.survey.rigs import default_plan

Task: TypeAlias = Literal["wait", "store", "stack", "take", "analyse", "fit", "move on"]

_LEAST_SHOWN = 1.5
"""s: how long a verdict stays for someone who keeps pressing the space bar, and would otherwise miss it."""


class Fieldwork:
    def __init__(self, workspace: Workspace, survey: Session, jobs: Jobs, bell: Callable[[], None]) -> None:
        self.workspace, self.survey, self.jobs, self._bell = workspace, survey, jobs, bell
        self.preview: Result | None = None
        """The blows so far, stacked."""
        self._seating: dict[int, Result] = {}
        self._analysing: dict[int, Job] = {}
        self._unanalysable: set[int] = set()
        self._previewing: Job | None = None
        self._unfittable: int | None = None
        self._pressed_too_soon, self._answered_at = False, -inf
        self._refresh_preview()

    @property
    def armed(self) -> bool:
        return bool(self.jobs.within("device"))

    @property
    def unstored(self) -> bool:
        """Whether a record that the store refused is held in memory."""
        return self.survey.holds_unstored and not self.armed

    @property
    def overdue(self) -> list[int]:
        """Records whose analysis was cancelled, or cut short when the program last ran."""
        busy = {key for key, job in self._analysing.items() if job in self.jobs.active}
        return [key for key in self.survey.unanalysed if key not in busy | self._unanalysable]

    @property
    def fit_is_overdue(self) -> bool:
        """Whether the drops are all analysed, but fitting them together was cancelled or cut short."""
        has_failed = self.survey.station_id == self._unfittable
        return self.survey.needs_fit and not has_failed and not self.jobs.within("analysis")

    def records(self) -> list[StoredRecord]:
        """Every drop; or of a hammer test the last blow at each place, and then its stack."""
        taken = self.survey.taken
        if self.survey.plan.test == "fwd":
            return [replace(each, result=each.result or self._seating.get(each.id)) for each in taken]
        blows = {slot_of(each.record): each for each in taken if each.record.role == "blow"}
        stacks = [each for each in taken if each.record.role == "test"]
        return [*blows.values(), *stacks[-1:]]

    @property
    def task(self) -> Task:
        """What the space bar does next."""
        survey = self.survey
        if self.armed:
            return "wait"
        if self.unstored:
            return "store"
        if survey.needs_stack:
            return "stack"
        if not survey.finished:
            return "take"
        if self.overdue:
            return "analyse"
        if self.fit_is_overdue:
            return "fit"
        # The verdict comes before the plate lifts.
        return "wait" if self.jobs.within("analysis") else "move on"

    def advance(self, whole_line: bool = False) -> None:
        task = self.task
        self._pressed_too_soon |= task == "wait" and self.survey.finished
        if task == "move on":
            if self._pressed_too_soon and monotonic() - self._answered_at < _LEAST_SHOWN:
                return
            self.move_on()
        if task in ("store", "take", "move on"):
            self.arm(whole_line)
        elif task == "stack":
            self.jobs.start("device", "Stacking", lambda _: self.survey.stack(), self._arrived)
        elif task == "analyse":
            for record_id in self.overdue:
                self.analyse(record_id)
        elif task == "fit":
            self.fit_station()

    def arm(self, whole_line: bool = False) -> None:
        if not self.armed:
            self.jobs.start("device", "Armed", partial(self._take, whole_line=whole_line), self._disarmed)

    def move_on(self, chainage: float | None = None) -> None:
        """A station that is left before its verdict is judged from the drops that it has."""
        left, was_judged = self.survey.taken, self.survey.judged
        self.survey.next_station(chainage)
        if left and not was_judged:
            self._fit(left[-1].id)
        self.preview, self._seating, self._analysing, self._pressed_too_soon = None, {}, {}, False

    def repeat(self, shown: StoredRecord) -> None:
        """Reject a drop, or every blow at one place, and arm for it again."""

        def reject_and_take(job: Job) -> None:
            self.survey.redo(shown)
            self.workspace.note_change(shown.id)
            self._take(job, whole_line=False)

        if not self.armed:
            self.jobs.start("device", "Armed", reject_and_take, self._disarmed)

    def analyse(self, record_id: int) -> None:
        def failed(message: str) -> None:
            self._unanalysable.add(record_id)
            self.jobs.failed(f"The record is stored, but it could not be analysed: {message}")

        self._analysing[record_id] = self.jobs.start(
            "analysis",
            "Analysing",
            lambda job: self.workspace.analyse(record_id, self.survey.plan, job.progress),
            self._answered,
            failed,
        )
        if self.survey.finished:
            self._fit(record_id)

    def fit_station(self) -> None:
        self._fit(self.survey.taken[-1].id)

    def _fit(self, record_id: int) -> None:
        """Fit a record's station once the analyses in hand have ended, and then see to the device."""
        survey, station_id = self.survey, self.survey.station_id
        if survey.plan.test != "fwd":
            return

        def failed(message: str) -> None:
            self._unfittable = station_id
            self.jobs.failed(f"The drops are stored, but they could not be fitted together: {message}")

        def fit(job: Job) -> None:
            self.workspace.fit_station(record_id, job.progress)

        self.jobs.start("analysis", "Fitting the station", fit, self._answered, failed)
        self.jobs.start("analysis", "", lambda _: survey.follow_device())

    def _answered(self, _: object) -> None:
        self._answered_at = monotonic()

    def _take(self, job: Job, whole_line: bool) -> None:
        survey = self.survey
        try:
            with self._watching_kernels(job):
                for taken in survey.take_run(lambda: job.cancelled, whole_line):
                    job.stage = ""
                    if taken.record.role == "seating" and not taken.rejected:
                        checked = pipeline.check(taken.record, survey.plan)
                        self._seating[taken.id] = replace(checked, checks=())
                    self.jobs.post(partial(self._arrived, taken))
        except StoreError as error:
            held = " The record is held in memory: mend the cause, then press space to store it."
            raise StoreError(f"{error}.{held if survey.holds_unstored else ''}") from error

    def _watching_kernels(self, job: Job) -> AbstractContextManager[object]:
        """The simulated ground needs the wave kernels too, and may have to wait while they compile."""
        if not self.survey.instrument.simulated:
            return nullcontext()
        from fieldinv._base.jit import watch_loading

        return watch_loading(job.progress)

    def _arrived(self, taken: StoredRecord) -> None:
        if taken.record.faults:
            self.jobs.failed(f"{taken.record.faults[0]} The part of the record that arrived is stored.")
        if taken.record.role == "test" and not taken.rejected:
            self.analyse(taken.id)
        else:
            self.jobs.start("store", "", lambda _: self.workspace.note_change(taken.id))
        if taken.record.role == "blow":
            self._refresh_preview()
            # Whoever holds the hammer cannot watch the screen.
            if self.survey.step.slot != slot_of(taken.record) and not self.workspace.simulated:
                self._bell()

    def _disarmed(self, _: None) -> None:
        if self.survey.needs_stack:
            self.advance()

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


def warm_up(job: Job) -> None:
    """Load or compile the wave kernels before the first record needs them, by fitting a made-up basin."""
    basin = Basin((4e-4, 2.8e-4, 1.8e-4, 1.2e-4, 7e-5), 40e3, offsets=(0.0, 0.3, 0.6, 0.9, 1.5))
    pipeline.invert(
        Record(basin, plate_radius=0.15), default_plan("fwd"), method="peaks", progress=job.progress
    )
