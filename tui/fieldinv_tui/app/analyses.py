"""Analyses that a key asks for: of a record, a station, a place or a whole survey."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Protocol, TypeAlias

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Station
from fieldinv.survey import corrections
from fieldinv.survey.beneath import with_beneath
from fieldinv.survey.chainages import Rechaining
from fieldinv.survey.corrections import StationAnalysis
from fieldinv.survey.fits import Analysis, RecordFit
from fieldinv.survey.places import Place
from fieldinv.survey.plans import latest_plan
from fieldinv.survey.update import Order, Reanalysis
from fieldinv_tui.app import words
from fieldinv_tui.app.jobs import Job, Jobs
from fieldinv_tui.app.workspace import Workspace

Asked: TypeAlias = tuple[int, Plan, str | None]
"""A record, a plan, and any method that overrides the plan's."""

_MOST_REASONS = 4
_REMEDY = "Nothing is lost. To edit the plan, press p."


class Notices(Protocol):
    """Telling the operator."""

    def say(self, remark: str) -> None:
        """Show a passing remark in place of the prompt."""

    def tell(self, heading: str, message: str) -> None:
        """Show news that is too long to pass, until it is acknowledged."""

    def fail(self, message: str) -> None:
        """Ring the bell, and show what went wrong until it is acknowledged."""

    def stored(self, remark: str = "") -> None:
        """Have the screens read the store again, because it has changed."""


class Analyses:
    def __init__(self, workspace: Workspace, jobs: Jobs, notices: Notices) -> None:
        self._workspace, self._jobs, self._notices = workspace, jobs, notices
        self._refined: set[int] = set()

    def of_records(self, records: Sequence[Asked], done: Callable[[Result], object] = bool) -> None:
        """Analyse some of a station's records, and then fit its drops together, once."""
        if any(record_id in self._refined for record_id, _, _ in records):
            self._jobs.cancel("background")  # its answer, under the older plan, would come last

        if records:
            self._jobs.start("analysis", "Analysing", partial(self._analyse, records, "auto", done))

    def trial(self, asked: Asked, done: Callable[[Result], object]) -> None:
        """Analyse a record only to look at the result, which is not stored."""
        record_id, plan, method = asked

        def work(job: Job) -> Result:
            with _remedied():
                fit = RecordFit.load(self._workspace.file, record_id)
                return fit.solve(Analysis(with_beneath(plan, self._workspace.file), method), job.progress)

        self._jobs.start("analysis", "Trying", work, done)

    def restore(self, analysis: StationAnalysis) -> None:
        work = partial(corrections.restore, self._workspace.file, analysis)
        self.change_station("Restoring", work, "That analysis counts again. The other is still under h.")

    def correct_place(self, station_id: int, chainage: float, lane: str, reason: str) -> None:
        store, plan = self._workspace.file, self._workspace.plan

        def work(progress: Progress) -> None:
            corrections.move_stations(
                store, [(store.station(station_id), chainage, lane)], reason, plan, progress
            )

        self.change_station("Correcting the place", work, "The station's place is corrected.")

    def rechain(self, stations: Sequence[Station], change: Rechaining) -> None:
        def work(progress: Progress) -> None:
            store = self._workspace.file
            survey = next(each for each in store.surveys() if each.id == stations[0].survey_id)
            change.apply(
                store, [store.station(each.id) for each in stations], latest_plan(store, survey), progress
            )

        self.change_station("Changing the chainages", work, "The chainages are changed.")

    def of_station(self, record_id: int) -> None:
        """Fit together the drops at a record's station, after the analyses in hand."""

        def work(job: Job) -> None:
            self._workspace.update(record_id, [], job.progress)

        self._jobs.start("analysis", "Fitting the station", work, lambda _: self._notices.stored())

    def of_place(self, record_id: int, done: Callable[[Place, Result], object]) -> None:
        def work(job: Job) -> tuple[Place, Result]:
            return self._workspace.combine(record_id, job.progress)

        self._jobs.start("analysis", "Combining", work, lambda found: done(*found))

    def refine(self, records: Sequence[Asked]) -> None:
        """Sample each record's posterior under its own plan and method."""

        def done(_: None) -> None:
            self._notices.say("The station is refined. The 5 key there shows how sure its values are.")

        self._refined = {record_id for record_id, _, _ in records}
        self._jobs.start("background", "Refining", partial(self._analyse, records, "metropolis", bool), done)

    def of_survey(self) -> None:
        def work(job: Job) -> Reanalysis:
            try:
                return self._workspace.analyse_survey(job.progress)
            finally:
                self._jobs.post(self._notices.stored)

        def done(found: Reanalysis) -> None:
            remarks = [words.sentence(each) for each in (*found.warnings, *found.device_notes)]
            if found.failures:
                reasons = list(dict.fromkeys(found.failures.values()))[:_MOST_REASONS]
                count = words.counted(len(found.failures), "record")
                said = [f"{count} could not be analysed.", *map(words.sentence, reasons), _REMEDY, *remarks]
                self._notices.fail("\n\n".join(said))
            elif remarks:
                self._notices.tell("Every accepted record is analysed", "\n\n".join(remarks))
            else:
                self._notices.say("Every accepted record is analysed under this plan.")

        self._jobs.cancel("background")
        self._jobs.start("analysis", "Analysing", work, done)

    def change_station(self, label: str, change: Callable[[Progress], None], said: str) -> None:
        def work(job: Job) -> None:
            try:
                with _remedied():
                    change(job.progress)
            finally:
                self._workspace.refresh()
                self._jobs.post(self._notices.stored)

        self._jobs.cancel("background")  # its answer, from before the change, would come last
        self._jobs.start("analysis", label, work, lambda _: self._notices.say(said))

    def _analyse(
        self, records: Sequence[Asked], search: str, done: Callable[[Result], object], job: Job
    ) -> None:
        def watch(_: int, outcome: object) -> None:
            if isinstance(outcome, Result):
                self._jobs.post(partial(done, outcome))

        orders = [Order(Analysis(plan, method, search), [record_id]) for record_id, plan, method in records]
        try:
            with _remedied():
                self._workspace.update(records[0][0], orders, job.progress, watch)
        finally:
            self._jobs.post(self._notices.stored)


@contextmanager
def _remedied() -> Iterator[None]:
    try:
        yield
    except (AnalysisError, PlanError) as error:
        raise type(error)(f"{error}\n\n{_REMEDY}") from error
