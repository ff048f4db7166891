"""Files through the pipeline for `invert` and `check`: one bad file or record does not stop the rest."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fieldinv._base.errors import AnalysisError, FieldinvError, FormatError, PlanError
from fieldinv._base.progress import Progress
from fieldinv._base.units import System
from fieldinv.analysis import pipeline
from fieldinv.io import formats
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Result
from fieldinv.signals.shot_files import stack_files
from fieldinv.survey.stored import invert_stored
from fieldinv_tui.printing import Reporter, print_json, print_result, tally, warn

if TYPE_CHECKING:
    from fieldinv.survey.store import Store


@dataclass
class Batch(ExitStack):
    """Prints each result, and each failure, as it comes. Only checks, unless `inverting`."""

    plan: Plan | None
    system: System | None
    as_json: bool
    inverting: bool = False
    method: str | None = None
    search: str = "auto"
    seed: int = 0
    db: Path | None = None

    def __post_init__(self) -> None:
        super().__init__()
        self.failures = 0
        self.verdicts: Counter[str | None] = Counter()
        self._reporter = Reporter()
        self._store: Store | None = None
        self.callback(self._reporter.clear)

    def run(self, paths: Sequence[Path]) -> Iterator[Result]:
        for records in self._files(paths):
            plan = self.plan or Plan.from_dict({"test": records[0].test})
            plan = plan.revised(units=self.system) if self.system else plan
            try:
                yield from self._file(records, plan)
            except PlanError as error:  # it would fail every record of the file alike
                named = [path for path in paths if path.name == records[0].source]
                self._fail(error, records[0].source, self._mix_up(named[0]) if named else "")
        if (count := self.verdicts.total()) > 1 and not self.as_json:
            click.echo(f"{'Analysed' if self.inverting else 'Checked'} {count} records{tally(self.verdicts)}")

    def _files(self, paths: Sequence[Path]) -> Iterator[list[Record]]:
        """Each file's records. Hammer gathers wait until the end, where those of one line are stacked."""
        gathers: list[Record] = []
        for path in paths:
            try:
                records = formats.read(path, self.plan)
            except (FormatError, PlanError) as error:
                self._fail(error, hint=self._mix_up(path))
                continue
            if any(record.test in ("walkaway", "spa") for record in records):
                gathers += records
            else:
                yield records
        for _, stacked in groupby(
            stack_files(gathers, self.plan) if gathers else (), lambda record: record.source
        ):
            yield list(stacked)

    def _file(self, records: list[Record], plan: Plan) -> Iterator[Result]:
        ids = self._stored(records, plan)
        earlier: list[Result] = []
        for index, record in enumerate(records):
            if record.role != "test":
                continue
            earlier = [result for result in earlier if result.station == record.station]
            try:
                result = self._analysed(
                    record, ids[index], plan, earlier, self._reporter.part(index, len(records))
                )
            except AnalysisError as error:
                self._fail(error, f"{record.source}, station {record.station}, drop {record.drop}")
                continue
            earlier.append(result)
            self.verdicts[result.verdict] += 1
            self._print(record, result, plan)
            yield result

    def _stored(self, records: list[Record], plan: Plan) -> Sequence[int | None]:
        """The survey file is not touched, or even made, until a file is known to suit the plan."""
        if self.db is None:
            return [None] * len(records)
        from fieldinv.survey.store import Store

        pipeline.rehearse(records, plan, self.method, self._reporter)
        self._store = self._store or self.enter_context(Store(self.db))
        return self._store.add_file(records)

    def _analysed(
        self, record: Record, record_id: int | None, plan: Plan, earlier: Sequence[Result], progress: Progress
    ) -> Result:
        method, search, seed = self.method, self.search, self.seed
        progress("Checking", 0.0)
        if not self.inverting:
            return pipeline.check(record, plan, earlier=earlier)
        if self._store is None or record_id is None:
            return pipeline.invert(
                record, plan, method=method, search=search, seed=seed, earlier=earlier, progress=progress
            )
        return invert_stored(
            self._store, record_id, plan, method=method, search=search, seed=seed, progress=progress
        )

    def _print(self, record: Record, result: Result, plan: Plan) -> None:
        self._reporter.clear()
        if not self.as_json:
            print_result(result, plan.units, record.source)
        elif self._store is None or result.id is None:
            print_json(result)
        else:
            print_json(result, {"station_verdict": self._store.entry(result.id).station_verdict})

    def _mix_up(self, path: Path) -> str:
        """The likelier cause of a refusal, when the file and the plan do not belong together."""
        if path.suffix.lower() == ".toml":
            return f"{path} looks like a plan: give it with --plan, and the record as FILE."
        if self.plan is None:
            return ""
        with suppress(FieldinvError):
            test = formats.read(path)[0].test
            if test != self.plan.test:
                return (
                    f"By itself, {path} reads as a record of the {test} test. If it is one, "
                    f'its plan needs test = "{test}"; `fieldinv init --plan {test}` writes such a plan.'
                )
        return ""

    def _fail(self, error: FieldinvError, place: str = "", hint: str = "") -> None:
        self.failures += 1
        self._reporter.clear()
        warn(": ".join(filter(None, ["Error", place, str(error)])))
        if hint:
            warn(hint)
