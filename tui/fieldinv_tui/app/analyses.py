"""Analyses that a key asks for: of a record, of a station by sampling, or of a whole survey."""

from collections.abc import Callable, Sequence

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv_tui.app import words
from fieldinv_tui.app.host import Notices
from fieldinv_tui.app.jobs import Job, Jobs
from fieldinv_tui.app.workspace import Workspace

_MOST_REASONS = 4
_REMEDY = "Nothing is lost. To edit the plan, press p."


class Analyses:
    def __init__(self, workspace: Workspace, jobs: Jobs, notices: Notices) -> None:
        self._workspace, self._jobs, self._notices = workspace, jobs, notices
        self._refined: set[int] = set()

    def of_record(
        self, record_id: int, plan: Plan, method: str | None = None, done: Callable[[Result], object] = bool
    ) -> None:
        if record_id in self._refined:
            self._jobs.cancel("background")  # its answer, under the older plan, would come last

        def work(job: Job) -> Result:
            return self._analyse(job, record_id, plan, method)

        def finished(result: Result) -> None:
            done(result)
            self._notices.stored()

        self._jobs.start("analysis", "Analysing", work, finished)

    def refine(self, records: Sequence[tuple[int, Plan, str | None]]) -> None:
        """Sample each record's posterior under its own plan and method."""

        def work(job: Job) -> Result:
            for number, (record_id, plan, method) in enumerate(records, 1):
                job.label = "Refining" + f" {number}/{len(records)}" * (len(records) > 1)
                result = self._analyse(job, record_id, plan, method, "metropolis")
                self._jobs.post(self._notices.stored)
            return result

        def done(result: Result) -> None:
            self._notices.say(f"Station {result.station} is refined. Press 5 there for its marginals.")

        self._refined = {record_id for record_id, _, _ in records}
        self._jobs.start("background", "Refining", work, done)

    def of_survey(self) -> None:
        def work(job: Job) -> list[str]:
            try:
                return self._workspace.analyse_survey(job.progress)
            finally:
                self._jobs.post(self._notices.stored)

        def done(failures: list[str]) -> None:
            if failures:
                reasons = list(dict.fromkeys(failures))[:_MOST_REASONS]
                count = words.counted(len(failures), "record")
                self._notices.fail(
                    "\n\n".join([f"{count} could not be analysed.", *map(words.sentence, reasons), _REMEDY])
                )
            else:
                self._notices.say("Every accepted record is analysed under this plan.")

        self._jobs.cancel("background")
        self._jobs.start("analysis", "Analysing", work, done)

    def _analyse(
        self, job: Job, record_id: int, plan: Plan, method: str | None, search: str = "auto"
    ) -> Result:
        try:
            return self._workspace.analyse(record_id, plan, job.progress, method, search)
        except (AnalysisError, PlanError) as error:
            raise type(error)(f"{error}\n\n{_REMEDY}") from error
