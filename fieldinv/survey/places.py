"""A drop and a hammer test at one place: found in a survey file, and fitted together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Entry, Provenance, Station, Store
from fieldinv.survey.fits import RecordFit
from fieldinv.survey.plans import latest_plan

_TESTS = ("fwd", "walkaway", "spa")
"""Those that see a pavement's layers. The drop comes first, since the answer is at its strain level."""
_CHAINAGE_DIGITS = 1
"""Chainages agree if they round to the same tenth of a metre, so that one typed in feet finds its match."""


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
        """As "Station 3 at 50.0 m: fwd (record 9) with walkaway (record 40)"."""
        at = "" if self.chainage is None else f" at {units.text(self.chainage, 'distance', system, 6)}"
        tests = " with ".join(f"{each.test} (record {each.id})" for each in self.entries)
        return f"Station {self.entries[0].station}{at}: {tests}"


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


def combine(store: Store, place: Place, seed: int = 0, progress: Progress = silent) -> Result:
    """Fit a place's records together, each under its own plan, and return the result once it is stored."""
    from fieldinv.analysis.combining import fit_combined  # the kernels must not delay the app's first screen

    parts, inputs = [], []
    for entry in place.entries:
        loaded = RecordFit.load(store, entry.id)
        plan, used = _plan_of(store, entry), store.provenance(entry.id)
        parts.append((loaded.record, plan))
        calibration_id = loaded.recalibration.id if loaded.recalibration else None
        table_id = used.thickness_table_id if used else None
        inputs.append(Provenance(entry.id, plan.as_toml(), plan.method, calibration_id, table_id))
    result = store.add_joint_result(fit_combined(parts, seed=seed, progress=progress), inputs, "place")
    return replace(result, source=", ".join(dict.fromkeys(entry.source for entry in place.entries)))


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
