"""A stored survey as the office sees it: stations in order along the road, in uniform sections."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from fieldinv._base.errors import FieldinvError, StoreError
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate, Result
from fieldinv.survey.chart import estimate_at
from fieldinv.survey.road_plans import kept_plans
from fieldinv.survey.sections import boundaries, section_mean
from fieldinv.survey.store import Entry, Station, Store, Survey
from fieldinv.survey.store.standing import same_analysis
from fieldinv.survey.stored import check_stored

_SHORTEST_LINE = 3
_CHIEF_INDICES = ("d0.normalised", "d0.corrected", "sci", "aashto.structural_number", "load_transfer")


@dataclass(frozen=True)
class Run:
    """Stations along one line, in order."""

    name: str
    """Its lane and file, as far as they tell it from the survey's other runs."""
    stations: tuple[Station, ...]
    places: tuple[float, ...]
    """Chainages, m; or 1, 2, 3... unless `measured`."""
    measured: bool


@dataclass(frozen=True)
class Section:
    number: int
    run: Run
    stations: tuple[Station, ...]
    start: float
    end: float

    def values(self, quantity: str) -> list[Estimate]:
        return [found for station in self.stations if (found := estimate_at(station, quantity))]

    def mean(self, quantity: str) -> Estimate | None:
        return section_mean(found) if (found := self.values(quantity)) else None

    def variation(self, quantity: str) -> float | None:
        """The stations' standard deviation over their mean."""
        values = np.array([found.value for found in self.values(quantity)])
        return float(values.std(ddof=1) / abs(values.mean())) if len(values) > 1 and values.mean() else None


def chosen_surveys(store: Store, name: str | None) -> list[Survey]:
    """The survey of that name, or every one that has records."""
    surveys = [survey for survey in store.surveys() if survey.stations]
    if not surveys:
        raise StoreError(f"{store.path} holds no records yet")
    if chosen := [survey for survey in surveys if name in (None, survey.name)]:
        return chosen
    names = ", ".join(f'"{survey.name}"' for survey in surveys)
    raise StoreError(f'{store.path} has no survey "{name}" with records; it has {names}')


class Road:
    """One survey of an open store.

    Parameters
    ----------
    plan
        Stands in for the stored one, for geometry and for the records that have not been analysed.
    """

    def __init__(self, store: Store, survey: Survey, plan: Plan | None = None) -> None:
        self.store, self.survey = store, survey
        self._given = plan if plan and plan.test == survey.test else None
        self._whole_plans: dict[tuple[float | None, str, str], str] = {}

    def entries(self, station: Station | None = None) -> Iterator[Entry]:
        """The test records, without seating drops and single blows."""
        found = self.store.entries(station_id=station.id) if station else self.store.entries(self.survey.id)
        return (entry for entry in found if entry.role == "test" and entry.rejection != "replaced")

    def finding(self, entry: Entry) -> Result:
        """The latest result; for a record that has none, what the checks find now."""
        if entry.result:
            return entry.result
        with suppress(FieldinvError):
            return check_stored(self.store, entry.id, self.plan)
        return Result(entry.test, entry.station, entry.drop, entry.simulated, entry.id)

    @cached_property
    def plans(self) -> list[tuple[str, int]]:
        """Each plan's TOML, and how many latest results came from it; the commonest first."""
        return Counter(self.plan_text(entry) for entry in self.entries() if entry.result).most_common()

    def plan_text(self, entry: Entry) -> str:
        """The whole plan behind a record's result, with all its sections; empty if it has no result."""
        if entry.result is None:
            return ""
        asked = entry.site.chainage, entry.site.lane, entry.result.plan
        if asked not in self._whole_plans:
            self._whole_plans[asked] = self._whole_plan(*asked)
        return self._whole_plans[asked]

    def _whole_plan(self, chainage: float | None, lane: str, used: str) -> str:
        for plan in self._kept_plans:
            with suppress(FieldinvError):
                if same_analysis(plan.at(chainage, lane).as_toml(), used):
                    return plan.as_toml()
        return used

    @cached_property
    def _kept_plans(self) -> list[Plan]:
        return list(kept_plans(self.store, self.survey.id))

    @cached_property
    def plan(self) -> Plan:
        if self._given:
            return self._given
        text = self.plans[0][0] if self.plans else self.survey.plan
        for plan in self._kept_plans:
            if plan.as_toml() == text or not self.plans:
                return plan
        return Plan.from_toml(text, "the stored plan") if text else Plan.from_dict({"test": self.survey.test})

    @cached_property
    def kinds(self) -> dict[str, str]:
        return self.store.quantities(self.survey.id)

    @cached_property
    def stations(self) -> list[Station]:
        found = [each for each in self.store.stations(self.survey.id, list(self.kinds)) if each.records]
        if self.survey.test == "spa" and len({each.name for each in found}) == 1 < len(found):
            # Impact-echo points come a file each, and only the files' names tell them apart.
            return [replace(each, name=PurePath(each.file or each.name).stem) for each in found]
        return found

    @cached_property
    def chief(self) -> list[str]:
        """The quantities that a reader wants first: those in the rules, the layers, the usual indices."""
        names = [rule.quantity for rule in self.plan.limits]
        key = "modulus" if self.survey.test == "fwd" else "vs"
        names += [f"{layer.name}.{key}" for layer in self.plan.layers]
        names += [
            f"{layer.name}.thickness"
            for layer in self.plan.layers
            if getattr(layer.thickness, "shape", "gaussian") != "gaussian"
        ]
        layers = tuple(f"{layer.name}." for layer in self.plan.layers)
        others = [name for name in self.kinds if not name.startswith(layers)]
        names += _CHIEF_INDICES if self.survey.test == "fwd" else others[:6]
        names += [self.plan.indices.section_by or ""]
        return [
            name for name in dict.fromkeys(names) if any(estimate_at(each, name) for each in self.stations)
        ]

    @cached_property
    def runs(self) -> list[Run]:
        return _runs(self.stations)

    @cached_property
    def section_by(self) -> str | None:
        """As the plan says; or else the centre deflection, unless more stations have the chief quantity."""
        if self.plan.indices.section_by in self.chief:
            return self.plan.indices.section_by
        choices = [name for name in ("d0.corrected", "d0.normalised") if name in self.chief] + self.chief[:1]
        return max(
            choices, key=lambda name: sum(name in each.estimates for each in self.stations), default=None
        )

    @cached_property
    def sections(self) -> list[Section]:
        found: list[Section] = []
        for run in self.runs:
            for start, stop in pairwise(self._edges(run)):
                ends = run.places[start], run.places[stop - 1]
                found.append(Section(len(found) + 1, run, run.stations[start:stop], *ends))
        return found

    def _edges(self, run: Run) -> list[int]:
        """A station with no value goes with the section before it."""
        estimates = (estimate_at(station, self.section_by or "") for station in run.stations)
        known = {index: estimate.value for index, estimate in enumerate(estimates) if estimate}
        if len(known) < _SHORTEST_LINE:
            return []
        indices, shortest = list(known), self.plan.indices.section_length * run.measured
        edges = boundaries(np.array(run.places)[indices], np.array(list(known.values())), shortest)
        return [0, *(indices[edge] for edge in edges[1:-1]), len(run.stations)]


def _runs(stations: Sequence[Station]) -> list[Run]:
    """One for each lane of each file; but files of a station or two each are read as one line."""
    files = Counter(station.file for station in stations)
    by_file = len(files) > 1 and max(files.values()) >= _SHORTEST_LINE
    by_lane = len({station.lane for station in stations}) > 1
    groups = defaultdict(list)
    for station in stations:
        names = [by_file and station.file, by_lane and f"lane {station.lane or 'not given'}"]
        groups[", ".join(name for name in names if name)].append(station)
    return [_run(name, group) for name, group in groups.items()]


def _run(name: str, stations: list[Station]) -> Run:
    chainages = [station.chainage for station in stations if station.chainage is not None]
    if len(chainages) < len(stations) or len(set(chainages)) == 1 < len(stations):
        return Run(name, tuple(stations), tuple(range(1, len(stations) + 1)), measured=False)
    ordered = sorted(stations, key=lambda station: station.chainage or 0.0)
    return Run(name, tuple(ordered), tuple(sorted(chainages)), measured=True)
