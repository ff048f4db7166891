"""The analyses that a station has had, and making an earlier one count again.

The store keeps each record's results. Here those of a station's records that were made under one plan, by
one method, are taken together, since only such results can be fitted together for the station's answer.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TypeAlias

from fieldinv._base.progress import Progress, silent
from fieldinv.analysis.verdict import StationVerdict, station_verdict
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Entry, Store
from fieldinv.store.results import Past
from fieldinv.store.standing import PROVISIONAL, same_analysis
from fieldinv.survey.station_fits import fit_stations
from fieldinv.survey.stored import Analysis

_Kind: TypeAlias = tuple[str, str | None, str | None]
"""A plan as TOML, a method and a search."""


@dataclass(frozen=True)
class StationAnalysis:
    """One analysis of a station's records."""

    station_id: int
    parts: Mapping[int, Past]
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
    groups: dict[tuple[_Kind, int], dict[int, Past]] = {}
    histories = {entry.id: store.history(entry.id) for entry in _records(store, station_id)}
    kinds = [_kind(past.result) for history in histories.values() for past in history]
    for record_id, history in histories.items():
        later = Counter[_Kind]()  # an analysis may be made again, as after a recalibration
        for past in reversed(history):
            kind = _first_like(past.result, kinds)
            groups.setdefault((kind, later[kind]), {})[record_id] = past
            later[kind] += 1
    found = [_taken_together(store, station_id, parts) for parts in groups.values()]
    return sorted(found, key=lambda each: -max(part.key for part in each.parts.values()))


def restore(store: Store, analysis: StationAnalysis, progress: Progress = silent) -> None:
    """Make an analysis the station's again. A drop that was taken since is analysed in the same way."""
    with store.batch():
        for record_id, part in analysis.parts.items():
            store.restore(record_id, part.position)
    station_id, like = analysis.station_id, analysis.result
    for entry in _records(store, station_id):
        if entry.id not in analysis.parts:
            plan = Plan.from_toml(like.plan, "the station's plan")
            Analysis(plan, like.method, seed=like.seed).of_stored(store, entry.id, progress)
    fit_stations(store, [station_id], progress)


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


def _taken_together(store: Store, station_id: int, parts: dict[int, Past]) -> StationAnalysis:
    results = [part.result for part in parts.values()]
    sound = [part for part in parts.values() if not part.result.failed]
    joint = store.joint_result_of(station_id, tuple(part.key for part in sound))
    last = sound[-1].result if sound else results[-1]
    counts = all(part.is_current for part in parts.values())
    return StationAnalysis(
        station_id, parts, joint or last, joint is not None, station_verdict(results, joint), counts
    )
