"""Files checked or analysed one after another: one bad file or record does not stop the rest."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import groupby
from pathlib import Path

from fieldinv._base.errors import AlreadyImported, AnalysisError, FieldinvError, FormatError, PlanError
from fieldinv._base.progress import COMPILING, Progress, silent
from fieldinv._base.units import System
from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Record, Traces
from fieldinv.model.result import Result, Verdict
from fieldinv.signals.shot_files import Stack, stacks_of
from fieldinv.store import Station, Store
from fieldinv.store.imports import Earlier, Import
from fieldinv.store.stations import MOST_EARLIER
from fieldinv.survey.device import tells_of_device, update_device
from fieldinv.survey.file_settings import settings_of
from fieldinv.survey.loading import Loaded
from fieldinv.survey.road_plans import adopt
from fieldinv.survey.station_fits import fit_stations, needs_fit
from fieldinv.survey.stored import Analysis

_STACKED = ("walkaway", "spa")


@dataclass(frozen=True)
class Done:
    """A record of a batch, with its result."""

    record: Record
    result: Result
    station_verdict: Verdict | None = None
    """Only with a survey file."""
    awaited_station: int | None = None
    """The record's station, if its verdict is still to come, as `Judged`."""


@dataclass(frozen=True)
class Judged:
    """A station once every file is in, and the device has been estimated from them all."""

    station: Station
    answer: Result | None
    """Its drops fitted together, if they could be."""


@dataclass(frozen=True)
class Refused:
    """A file or a record that could not be read or analysed. The batch goes on."""

    error: FieldinvError
    place: str = ""
    """The file or record, unless the error names it."""
    path: Path | None = None
    """The file, when all of it is refused."""


@dataclass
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
        A survey file, in which each record is stored before it is analysed.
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
    _awaited: dict[int, int] = field(default_factory=dict, init=False)
    """The survey of each station that is still to be fitted."""

    def run(
        self, paths: Sequence[Path], progress: Progress = silent
    ) -> Generator[Done | Judged | Refused, None, None]:
        """Each test record's result, and each failure, as it comes; then the stored stations' answers."""
        with ExitStack() as resources:
            opened = cache(lambda db: resources.enter_context(Store(db)))
            for file in self._files(paths):
                if isinstance(file, Refused):
                    yield file
                    continue
                name, records = file
                try:
                    yield from self._file(name, records, opened, progress)
                except AlreadyImported as error:
                    yield Refused(error)
                except PlanError as error:  # it would fail every record of the file alike
                    source = records[0].source
                    yield Refused(error, source, next((path for path in paths if path.name == source), None))
            if self.db and self._awaited:
                yield from self._stations(opened(self.db), progress)

    def _stations(self, store: Store, progress: Progress) -> Iterator[Judged]:
        awaited, self._awaited = self._awaited, {}
        for survey_id in sorted(set(awaited.values())):
            update_device(store, survey_id, progress)
        for index, station_id in enumerate(awaited):
            fit_stations(store, [station_id], partial(_report_part, progress, "Station", index, len(awaited)))
            yield Judged(store.station(station_id), store.station_result(station_id, whole=False))

    def _files(self, paths: Sequence[Path]) -> Iterator[tuple[str, list[Record]] | Refused]:
        """Each file's name and records. Hammer gathers wait until the end, to be stacked line by line."""
        gathers: list[Record] = []
        for path in paths:
            try:
                records = self.read(path, self.plan)
            except (FormatError, PlanError) as error:
                yield Refused(error, path=path)
                continue
            if any(record.test in _STACKED for record in records):
                gathers += records
            else:
                yield path.name, records
        for source, stacks in groupby(stacks_of(gathers, self.plan), lambda stack: stack.record.source):
            yield source, [record for stack in stacks for record in _with_its_shots(stack)]

    def _file(
        self, name: str, records: list[Record], opened: Callable[[Path], Store], progress: Progress
    ) -> Iterator[Done | Refused]:
        plan = self.plan or Plan.from_dict({"test": records[0].test})
        plan = plan.revised(units=self.system) if self.system else plan
        analysis, store = Analysis(plan, self.method, self.search, self.seed), None
        if self.db:  # it is not touched, or even made, until a file is known to suit the plan
            pipeline.require_suited(records, plan, self.method)
            store = opened(self.db)
        # The same shots may be stacked again with others.
        on_change: Earlier = "keep" if records[0].test in _STACKED else "refuse"
        file = Import(name, records, settings_of(self.plan), earlier=on_change)
        ids = store.add_import(file).ids if store else []
        if store:
            adopt(store, store.entry(ids[0]).survey_id, plan, self.method)
            _mark_stacks(store, records, ids)
        stations: dict[tuple[str, str], deque[Result]] = defaultdict(lambda: deque(maxlen=MOST_EARLIER))
        repeats = Counter((each.station, each.site.lane) for each in records if each.role == "test")
        for index, record in enumerate(records):
            if record.role != "test":
                yield from _shown_unjudged(record, plan)
                continue
            part = partial(_report_part, progress, "Record", index, len(records))
            part("Checking", 0.0)
            earlier = stations[record.station, record.site.lane]
            try:
                if store:
                    result = analysis.of_stored(store, ids[index], part)
                elif self.inverting:
                    result = analysis.of(Loaded(record, tuple(earlier)), part)
                elif self.briefly:
                    result = pipeline.check_briefly(record, plan, tuple(earlier))
                else:
                    result = pipeline.check(record, plan, earlier=tuple(earlier))
            except AnalysisError as error:
                yield Refused(error, f"{record.source}, station {record.station}, drop {record.drop}")
                continue
            earlier.append(result if self.briefly else replace(result, draws={}, static_draws={}, panels=()))
            if store is None:
                yield Done(record, result)
                continue
            entry = store.entry(ids[index])
            is_repeated = repeats[record.station, record.site.lane] > 1
            may_join = record.test == "fwd" and plan.layers and (is_repeated or tells_of_device(result))
            if may_join or needs_fit(store, entry.station_id):
                self._awaited[entry.station_id] = entry.survey_id
            awaited = entry.station_id if entry.station_id in self._awaited else None
            yield Done(record, result, entry.station_verdict, awaited)


def _mark_stacks(store: Store, records: Sequence[Record], ids: Sequence[int]) -> None:
    """As `_with_its_shots` lists them, each stack's shots follow it."""
    for is_shot, run in groupby(range(len(records)), lambda index: records[index].role == "blow"):
        places = list(run)
        if is_shot and places[0] and records[places[0] - 1].source == records[places[0]].source:
            store.mark_stacked(ids[places[0] - 1], [ids[place] for place in places])


def _with_its_shots(stack: Stack) -> list[Record]:
    """The shots are stored beside their stack, but not analysed, just as a rig's blows are."""
    records = [stack.record]
    for number, shot in enumerate(stack.shots, 1):
        # A station is known by its source, so the shot's own file goes in its note.
        site = replace(shot.site, note="\n".join(filter(None, [shot.source, shot.site.note])))
        records.append(replace(shot, role="blow", drop=number, source=stack.record.source, site=site))
    return records


def _shown_unjudged(record: Record, plan: Plan) -> Iterator[Done]:
    """A light plate's seating drops are read with the rest, since they show the ground bedding in."""
    data = record.data.stated if isinstance(record.data, Traces) else record.data
    if record.role == "seating" and isinstance(data, Basin) and len(data.deflections) == 1:
        with suppress(AnalysisError):
            result = pipeline.check(record, plan)
            notes = ("this is a seating drop, and is not judged", *result.notes)
            yield Done(record, replace(result, verdict=None, reason="", notes=notes))


def _report_part(progress: Progress, part: str, index: int, count: int, stage: str, fraction: float) -> None:
    """The progress of one record or station among several is that of them all."""
    if count == 1 or stage == COMPILING:
        progress(stage, fraction)
    else:
        progress(f"{part} {index + 1} of {count}", index / count)
