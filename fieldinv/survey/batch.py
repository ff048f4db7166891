"""Files checked or analysed one after another: one bad file or record does not stop the rest."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeAlias

from fieldinv._base import arguments
from fieldinv._base.errors import AlreadyImported, AnalysisError, FieldinvError, FormatError, PlanError
from fieldinv._base.progress import COMPILING, Progress, silent
from fieldinv._base.units import System
from fieldinv.analysis import pipeline
from fieldinv.model.arguments import PlanLike, as_plan, as_records
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record, Traces
from fieldinv.model.result import Check, Result
from fieldinv.signals.shot_files import stack_files
from fieldinv.store import Station, Store
from fieldinv.store.counting import MOST_DROPS
from fieldinv.survey.beneath import with_beneath
from fieldinv.survey.fits import Analysis, RecordFit
from fieldinv.survey.importing import STACKED, Import, import_files
from fieldinv.survey.plans import adopt
from fieldinv.survey.soft_blow import as_one_deck, ringing
from fieldinv.survey.update import Failure, Order, update
from fieldinv.survey.workers import Workers


class Analysed(NamedTuple):
    result: Result
    station: Station | None = None
    """Only with a survey file."""
    awaits_fit: bool = False
    """Whether the station's verdict may yet change, and come as `Fitted`."""


class Fitted(NamedTuple):
    station: Station
    answer: Result | None
    """Its drops fitted together, if they could be."""


class Refused(NamedTuple):
    """A file or a record that could not be read or analysed. The batch goes on."""

    error: FieldinvError
    place: str = ""
    """The file or record, unless the error names it."""
    path: Path | None = None
    """The file, when all of it is refused."""


Tell: TypeAlias = Callable[[Analysed | Fitted | Refused | str], object]
"""Told each outcome as it comes. Text is a warning."""


@dataclass(frozen=True)
class Batch:
    """What is to be done with each record.

    Parameters
    ----------
    read
        Gives a file's records under a plan, as `fieldinv.read` does.
    system
        The units of the results' messages; by default the plan's.
    inverting
        If not, records are only checked.
    db
        A survey file, into which the files are imported before they are analysed.
    briefly
        Records that are only checked get no pictures, and only the indices that are asked for.
    """

    read: Callable[[Path, Plan | None], list[Record]]
    plan: Plan | None
    system: System | None = None
    inverting: bool = False
    method: str | None = None
    search: str = "auto"
    seed: int = 0
    db: Path | None = None
    briefly: bool = False

    def run(self, paths: Sequence[Path], tell: Tell, progress: Progress = silent) -> None:
        with _as_one_deck(tell, is_stored=bool(self.db)) as telling:
            self._run(paths, telling, progress)

    def _run(self, paths: Sequence[Path], tell: Tell, progress: Progress) -> None:
        places: list[tuple[float | None, str]] = []
        due: dict[int, list[int]] = defaultdict(list)
        seating: deque[tuple[int, Analysed]] = deque()
        with ExitStack() as resources:
            opened = cache(lambda: resources.enter_context(Store(self.db or "")))
            for files in self._files(paths, tell):
                records = [record for file in files for record in file.records]
                plan = self._plan_for(records[0])
                records = stack_files(records, plan) if records[0].test in STACKED else records
                places += [(each.site.chainage, each.site.lane) for each in records if plan.along.varies]
                try:
                    if not self.db:
                        self._analyse(records, plan, tell, progress)
                        continue
                    # The survey file is not touched, or even made, until a file is known to suit the plan.
                    pipeline.require_suited(records, plan, self.method)
                    for file, done in zip(files, import_files(opened(), files, plan), strict=True):
                        due[opened().keys_of(done.ids[0])[0]] += done.to_analyse
                        shown = zip(done.ids, (_seating(each, plan) for each in file.records), strict=True)
                        seating += [(key, each) for key, each in shown if each]
                        for warning in done.warnings:
                            tell(warning)
                except AlreadyImported as error:
                    tell(Refused(error))
                except PlanError as error:  # it would fail every record of the file alike
                    path = next(each for each in paths if each.name == files[0].name)
                    tell(Refused(error, records[0].source, path))
            for survey_id, ids in due.items():
                store = opened()
                adopted = adopt(store, survey_id, plan, self.method)
                order = Order(Analysis(adopted, self.method, self.search, self.seed), ids)
                watch = partial(_told, store, seating, tell)
                for each in update(store, survey_id, [order], progress=progress, watch=watch).revised:
                    tell(each)
        for finding in plan.along.unused(places) if places else ():
            tell(str(finding))

    def _plan_for(self, record: Record) -> Plan:
        plan = self.plan or Plan.from_dict({"test": record.test})
        return plan.revised(units=self.system) if self.system else plan

    def _files(self, paths: Sequence[Path], tell: Tell) -> Iterator[list[Import]]:
        """Each file alone; but hammer records wait until the end, to be stacked line by line."""
        gathers = []
        for path in paths:
            try:
                file = Import(path.name, self.read(path, self.plan))
            except (FormatError, PlanError) as error:
                tell(Refused(error, path=path))
                continue
            if file.records[0].test in STACKED:
                gathers.append(file)
            else:
                yield [file]
        yield from (list(alike) for _, alike in groupby(gathers, lambda each: each.records[0].test))

    def _analyse(self, records: Sequence[Record], plan: Plan, tell: Tell, progress: Progress) -> None:
        """Without a survey file, where each record stands alone."""
        analysis = Analysis(plan, self.method, self.search, self.seed)
        stations: dict[tuple[str, ...], deque[Result]] = defaultdict(lambda: deque(maxlen=MOST_DROPS))
        for index, fit in enumerate(_unstored_fits(records)):
            if seating := _seating(record := fit.record, plan):
                tell(seating)
            if record.role != "test":
                continue
            part = partial(_report_part, progress, index, len(records))
            part("Checking", 0.0)
            earlier = stations[_station_of(record)]
            fit = replace(fit, earlier=tuple(earlier))
            try:
                if self.inverting:
                    result = fit.solve(analysis, part)
                else:
                    brevity = {"briefly": self.briefly, "with_pictures": not self.briefly}
                    result = pipeline.Examined(fit.with_bending(plan), plan, fit.earlier, **brevity).result
            except AnalysisError as error:
                tell(Refused(error, f"{record.source}, station {record.station}, drop {record.drop}"))
                continue
            earlier.append(result if self.briefly else replace(result, draws={}, static_draws={}, panels=()))
            tell(Analysed(result))


def invert_all(
    records: Iterable[Record],
    plan: PlanLike,
    *,
    method: str | None = None,
    search: str = "auto",
    seed: int = 0,
    jobs: int | None = 1,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> list[Result]:
    """A result for each record, in order, as `fieldinv invert` gives them without a survey file.

    Each is checked against its station's earlier records. One that cannot be analysed is `retest`, with the
    reason. `jobs` and `executor` are as for `reanalyse`, and the rest as for `invert`.
    """
    analysis = Analysis(with_beneath(as_plan(plan)), method, search, arguments.seed(seed))
    progress, workers = arguments.progress(progress), Workers.of(jobs, executor)
    pipeline.validate(analysis.plan, method, search)
    analysis.plan.along.check_cores()  # a worker reads no file
    stations, found = defaultdict[tuple[str, ...], dict[int, RecordFit]](dict), dict[int, Result]()
    for index, fit in enumerate(_unstored_fits(records := as_records(records))):
        stations[_station_of(fit.record)][index] = fit
    upcoming, in_hand = list(stations.values())[::-1], 0

    def report(stage: str, _: float) -> None:
        progress(stage if stage == COMPILING else "Analysing", len(found) / len(records))

    with workers.pool(partial(_solved_in_turn, analysis), len(upcoming), report) as pool:
        while upcoming or in_hand:
            while upcoming and in_hand < pool.room:
                pool.submit(len(upcoming), upcoming.pop())
                in_hand += 1
            report("", 0.0)
            for _, results in pool.finished():
                found |= results
                in_hand -= 1
    return as_one_deck([found[index] for index in range(len(records))])


def _solved_in_turn(analysis: Analysis, fits: dict[int, RecordFit], progress: Progress) -> dict[int, Result]:
    found, earlier = {}, deque[Result](maxlen=MOST_DROPS)
    for index, fit in fits.items():
        record = fit.record
        try:
            found[index] = replace(fit, earlier=tuple(earlier)).solve(analysis, progress)
            earlier += [found[index]] if record.role == "test" else []
        except AnalysisError as error:
            failed = Check("record", "fail", str(error))
            bare = Result(record.test, record.station, record.drop, record.simulated, source=record.source)
            found[index] = replace(bare, checks=(failed,), verdict="retest", reason=failed.message)
    return found


def _station_of(record: Record) -> tuple[str, ...]:
    return record.source, record.station, record.site.lane


def _unstored_fits(records: Iterable[Record]) -> Iterator[RecordFit]:
    mid_slab = None
    for record in records:
        yield RecordFit(record, mid_slab=mid_slab)
        if record.role == "test" and record.site.drop_kind == "mid-slab" and not record.rejected:
            mid_slab = record


@contextmanager
def _as_one_deck(tell: Tell, is_stored: bool) -> Iterator[Tell]:
    """From the first point that bends, points are told only at the end, when the others have shown why."""
    told, held = list[Result](), dict[int, Analysed]()

    def telling(outcome: Analysed | Fitted | Refused | str) -> None:
        if isinstance(outcome, Analysed) and (result := outcome.result).test == "spa":
            if held or ringing(result):
                held[result.id or len(held)] = outcome
                return
            told.append(replace(result, draws={}, panels=()))
        tell(outcome)

    try:
        yield telling
    finally:
        results = [each.result for each in held.values()]
        results = results if is_stored else as_one_deck([*told, *results])[len(told) :]
        for outcome, result in zip(held.values(), results, strict=True):
            tell(outcome._replace(result=result))


def _told(
    store: Store,
    seating: deque[tuple[int, Analysed]],
    tell: Tell,
    key: int,
    outcome: Result | Failure | Station,
) -> None:
    while seating and seating[0][0] < key and not isinstance(outcome, Station):
        tell(seating.popleft()[1])
    if isinstance(outcome, Station):
        tell(Fitted(outcome, store.station_result(key, whole=False)))
    elif isinstance(outcome, Result):
        station = store.station(store.keys_of(key)[1])
        has_layers = outcome.test == "fwd" and bool(outcome.method or outcome.failed)
        tell(Analysed(outcome, station, has_layers and (station.records > 1 or outcome.method == "dynamic")))
    else:
        entry = store.entry(key)
        tell(Refused(outcome, f"{entry.source}, station {entry.station}, drop {entry.drop}"))


def _seating(record: Record, plan: Plan) -> Analysed | None:
    """A light plate's seating drops are read with the rest, since they show the ground bedding in."""
    data = record.data.stated if isinstance(record.data, Traces) else record.data
    if record.role == "seating" and isinstance(data, Basin) and len(data.deflections) == 1:
        with suppress(AnalysisError):
            result = pipeline.check(record, plan)
            findings = (Finding("method", "this is a seating drop, and is not judged"), *result.findings)
            return Analysed(replace(result, verdict=None, reason="", findings=findings))
    return None


def _report_part(progress: Progress, index: int, count: int, stage: str, fraction: float) -> None:
    """The progress of one record among several is that of them all."""
    if count == 1 or stage == COMPILING:
        progress(stage, fraction)
    else:
        progress(f"Record {index + 1} of {count}", index / count)
