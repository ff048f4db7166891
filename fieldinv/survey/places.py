"""A drop and a hammer test at one place: found in a survey file, and fitted together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from fieldinv._base import units
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Entry, Station, Store
from fieldinv.survey.fits import Analysis
from fieldinv.survey.judging import changing
from fieldinv.survey.plans import latest_plan
from fieldinv.survey.update import Order, update

_TESTS = ("fwd", "walkaway", "spa")
"""Those that see a pavement's layers. The drop comes first, since the answer is at its strain level."""
_CHAINAGE_DIGITS = 1
"""Chainages agree if they round to the same tenth of a metre, so that one typed in feet finds its match."""
_UNSOUND = "its hammer test failed a check"


@dataclass(frozen=True)
class Place:
    """A spot on the road where tests can be combined."""

    entries: tuple[Entry, ...]
    """The latest accepted record of each test, the drop first."""
    station_ids: frozenset[int]

    @property
    def chainage(self) -> float | None:
        return next((each.site.chainage for each in self.entries if each.site.chainage is not None), None)

    def title(self, system: units.System) -> str:
        """As "Station 3 at 50 m: its drops with the walkaway (record 40)"."""
        at = "" if self.chainage is None else f" at {units.chainage(self.chainage, system)}"
        taps = " and ".join(f"{each.test} (record {each.id})" for each in self.entries[1:])
        return f"Station {self.entries[0].station}{at}: its drops with the {taps}"


def places(store: Store) -> Iterator[Place]:
    """Each place that has an accepted drop and an accepted hammer test, in any of the file's surveys."""
    tests = {survey.id: survey.test for survey in store.surveys() if survey.test in _TESTS}
    stations = [each for each in store.stations() if each.survey_id in tests and each.accepted]
    for together in _grouped(stations):
        if len({tests[each.survey_id] for each in together}) < 2:
            continue
        entries = (entry for each in together for entry in store.entries(station_id=each.id))
        latest = {entry.test: entry for entry in sorted(filter(_is_sound, entries), key=lambda each: each.id)}
        if len(latest) > 1 and "fwd" in latest:
            ordered = tuple(latest[test] for test in _TESTS if test in latest)
            yield Place(ordered, frozenset(each.id for each in together))


def combine(store: Store, place: Place, seed: int | None = None, progress: Progress = silent) -> Result:
    """Make a place's hammer tests part of its drops' station, and return that station's answer.

    A record that has no result, or one by another `seed`, is analysed first, each under its own plan.
    """
    dropped, *tapped = (entry.station_id for entry in place.entries)
    for entry in place.entries:
        own = store.entries(station_id=entry.station_id) if entry.test == "fwd" else [entry]
        orders = [
            Order(
                Analysis(_plan_of(store, each), each.result.method if each.result else None, seed=seed or 0),
                [each.id],
            )
            for each in filter(_is_sound, own)
            if not each.result or seed not in (None, each.result.seed)
        ]
        if orders:
            update(store, entry.survey_id, orders, progress=progress).raise_first()
    with changing(store):
        for tap in tapped:
            store.link(dropped, tap)
    update(store, place.entries[0].survey_id, stations=[dropped], progress=progress)
    answer = store.station_result(dropped)
    if answer is None:
        raise AnalysisError("its drops have no layers that can be fitted together with a hammer test")
    if "misfits" not in answer.details:
        raise AnalysisError(
            next((each.reason for each in answer.findings if each.kind == "left-out"), _UNSOUND)
        )
    return answer


def _is_sound(entry: Entry) -> bool:
    return entry.role == "test" and not entry.rejected and not (entry.result and entry.result.failed)


def _grouped(stations: list[Station]) -> Iterator[list[Station]]:
    """By chainage; a station with none goes by its name. One that names no lane suits any lane."""
    groups: dict[float | str, list[Station]] = defaultdict(list)
    chainages_named = defaultdict(set)
    for station in stations:
        if station.chainage is not None:
            groups[chainage := round(station.chainage, _CHAINAGE_DIGITS)].append(station)
            chainages_named[station.name].add(chainage)
    for station in stations:
        if station.chainage is None:
            namesakes = chainages_named[station.name]  # if they lie apart, none of them is known to be here
            groups[min(namesakes) if len(namesakes) == 1 else station.name].append(station)
    for group in groups.values():
        for lane in sorted({each.lane.casefold() for each in group} - {""}) or [""]:
            yield [each for each in group if each.lane.casefold() in (lane, "")]


def _plan_of(store: Store, entry: Entry) -> Plan:
    """That of the record's result; or, if it has none yet, its survey's."""
    if entry.result and entry.result.plan:
        return Plan.from_toml(entry.result.plan, f"the plan of record {entry.id}")
    survey = next(each for each in store.surveys() if each.id == entry.survey_id)
    if plan := latest_plan(store, survey):
        return plan
    raise PlanError(
        f"record {entry.id} ({entry.test}) has not been analysed; reanalyse its survey under a plan first"
    )
