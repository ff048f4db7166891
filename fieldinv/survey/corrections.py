"""What a person may put right: a record rejected, a chainage corrected, or an earlier analysis restored.

The store keeps each record's results. Those of a station's records that were made under one plan, by one
method, are one of its analyses, since only such results can be fitted together for its answer.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis.verdict import StationVerdict, station_verdict
from fieldinv.model.plan import Plan
from fieldinv.model.record import Rejection
from fieldinv.model.result import Result
from fieldinv.store import Entry, Station, Store
from fieldinv.store.counting import PROVISIONAL
from fieldinv.store.results import HistoryItem
from fieldinv.survey.beneath import with_beneath
from fieldinv.survey.fits import Analysis
from fieldinv.survey.importing import supersede_stacks
from fieldinv.survey.judging import changing, follow_result
from fieldinv.survey.plans import same_analysis
from fieldinv.survey.update import Order, update

_Kind: TypeAlias = tuple[str, str | None, str | None]
"""A plan as TOML, a method and a search."""
_OWN_TABLES = ("geometry", "window")
"""What a crew sets for one station, and what therefore moves with it."""


def decide(store: Store, record_id: int, kind: Rejection | None, reason: str = "") -> None:
    """Reject a record, or with no kind accept it. A blow takes its stack with it."""
    if (store.keys_of(record_id)[2] is None) != (kind is None):
        supersede_stacks(store, record_id)
    store.write_decision(record_id, kind, reason)


def move_stations(
    store: Store,
    moves: Sequence[tuple[Station, float, str]],
    reason: str,
    plan: Plan | None,
    progress: Progress = silent,
) -> None:
    """Give each of a survey's stations another chainage (m) and lane. Their records keep their own.

    If the survey's `plan` gives other layers or rules there, the records are analysed again, each by the
    method that it had. Until then the station is `unsure`: no verdict stands where it was not worked for.
    """
    orders: list[Order] = []
    plan = plan and with_beneath(plan, store)
    with changing(store):
        for station, chainage, lane in moves:
            own = list(_orders_at(store, station, chainage, lane, plan)) if plan else []
            store.place_station(station.id, chainage, lane, reason, outdates=bool(own))
            orders += own
    update(store, moves[0][0].survey_id, orders, progress=progress).raise_first()


def _orders_at(store: Store, station: Station, chainage: float, lane: str, plan: Plan) -> Iterator[Order]:
    for entry in store.entries(station_id=station.id):
        result = None if entry.rejection in ("replaced", "superseded") else entry.result
        if result and _differs(plan, result, station, chainage, lane):
            own = Plan.from_toml(result.plan, "the station's plan").as_dict()
            cleared = plan.revised(**dict.fromkeys(_OWN_TABLES))
            moved = cleared.revised(**{key: own.get(key) for key in _OWN_TABLES})
            yield Order(Analysis(moved, result.method, seed=result.seed), [entry.id])


def _differs(plan: Plan, result: Result, station: Station, chainage: float, lane: str) -> bool:
    """Whether a station's result would not hold at another place."""
    there = plan.along.at(chainage, lane)
    try:
        here = plan.along.at(station.chainage, station.lane)
    except AnalysisError:  # it had no chainage
        return True
    doubts = ({each.text for each in local.findings if each.reach == "place"} for local in (here, there))
    return there.section != result.section or there.plan.as_toml() != here.plan.as_toml() or any(doubts)


@dataclass(frozen=True)
class StationAnalysis:
    """One analysis of a station's records."""

    station_id: int
    parts: Mapping[int, HistoryItem]
    """By the id of each record that it took in."""
    result: Result
    """The drops fitted together, if they were; or else the result of the last record."""
    fitted_together: bool
    verdict: StationVerdict
    counts: bool
    """Whether it is the one in force."""

    @property
    def stored_at(self) -> datetime:
        return max(part.stored_at for part in self.parts.values())


def analyses_at(store: Store, station_id: int) -> list[StationAnalysis]:
    """Newest first. Records that somebody has rejected are left out."""
    groups: dict[tuple[_Kind, int], dict[int, HistoryItem]] = {}
    histories = {entry.id: store.history(entry.id) for entry in _records(store, station_id)}
    kinds = [_kind(item.result) for history in histories.values() for item in history]
    for record_id, history in histories.items():
        later = Counter[_Kind]()  # an analysis may be made again, as after a recalibration
        for item in reversed(history):
            kind = _first_like(item.result, kinds)
            groups.setdefault((kind, later[kind]), {})[record_id] = item
            later[kind] += 1
    found = [_taken_together(store, station_id, parts) for parts in groups.values()]
    return sorted(found, key=lambda each: -max(part.key for part in each.parts.values()))


def restore(store: Store, analysis: StationAnalysis, progress: Progress = silent) -> None:
    """Make an analysis the station's again. A drop that was taken since is analysed in the same way."""
    with changing(store):
        for record_id, part in analysis.parts.items():
            store.write_restoration(record_id, part.position)
            follow_result(store, record_id, part.result)
    station, like = store.station(analysis.station_id), analysis.result
    later = [entry.id for entry in _records(store, station.id) if entry.id not in analysis.parts]
    plan = Plan.from_toml(like.plan, "the station's plan")
    order = Order(Analysis(plan, like.method, seed=like.seed), later)
    update(store, station.survey_id, [order] if later else [], [station.id], progress=progress).raise_first()


def _records(store: Store, station_id: int) -> list[Entry]:
    entries = store.entries(station_id=station_id)
    return [each for each in entries if each.role == "test" and each.rejection in (None, *PROVISIONAL)]


def _kind(result: Result) -> _Kind:
    return result.plan, result.method, result.search


def _first_like(result: Result, kinds: list[_Kind]) -> _Kind:
    """A record that failed a check has no method, and belongs with those that passed under its plan."""
    alike = [kind for kind in kinds if same_analysis(kind[0], result.plan)]
    if result.failed:
        return next((kind for kind in alike if kind[1]), alike[0])
    return next(kind for kind in alike if kind[1:] == (result.method, result.search))


def _taken_together(store: Store, station_id: int, parts: dict[int, HistoryItem]) -> StationAnalysis:
    results = [part.result for part in parts.values()]
    sound = [part for part in parts.values() if not part.result.failed]
    keys, taps = [part.key for part in sound], store.drops(station_id).taps.values()
    joints = (store.station_result(station_id, whole=False, basis=(*keys, *each)) for each in (taps, ()))
    joint = next(filter(None, joints), None)
    last = sound[-1].result if sound else results[-1]
    counts = all(part.is_current for part in parts.values())
    verdict = station_verdict(results, joint)
    return StationAnalysis(station_id, parts, joint or last, joint is not None, verdict, counts)
