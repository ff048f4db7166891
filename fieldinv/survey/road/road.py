"""A stored survey as the office sees it: stations in order along the road, in uniform sections."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import groupby, pairwise
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from fieldinv._base import arguments
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FieldinvError, StoreError
from fieldinv.analysis import pipeline
from fieldinv.analysis.device import DeviceErrors
from fieldinv.analysis.reach import needs_no_fit, of_unknown_thickness
from fieldinv.analysis.verdict import DROPS_CHANGED, MOVED
from fieldinv.model.finding import Finding
from fieldinv.model.lot import Lot
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import QUANTITIES, TREATMENTS
from fieldinv.model.plan.road_section import PlannedSection
from fieldinv.model.plan.settings import Project
from fieldinv.model.record import AT_A_JOINT, Record
from fieldinv.model.result import Check, Estimate, Judgement, Result
from fieldinv.store import Entry, Station, Store, Survey
from fieldinv.survey.fits import RecordFit
from fieldinv.survey.large import CompactEstimates, OnDemand
from fieldinv.survey.lots import lots_of
from fieldinv.survey.outdated import device_in_force, have_changed
from fieldinv.survey.plans import kept_plans, plan_identity, same_but_for_beneath
from fieldinv.survey.road import sections
from fieldinv.survey.road.basins import SensorFit, fitted_basin
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.runs import Piece, Run, Section, distinct_names, extents, runs_of, with_stand_ins
from fieldinv.survey.soft_blow import as_one_deck, ringing

_DECIDING = ("d0.normalised", "remaining_life", "overlay")
_SLAB_INDICES = ("k_value", "slab_modulus", "load_transfer")
_CHIEF_INDICES = (*_SLAB_INDICES, "aashto.structural_number", "d0.corrected", "sci")
_OF_A_JOINT = ("load_transfer", "bending_factor", "void_intercept")
_UNIFORM_KINDS = ("modulus", "speed", "foundation", "strain", "stiffness")
"""A section must also be uniform in a rule's quantity of these kinds. A life varies far too much for that."""
_MOST_HELD = 2000
"""Stations' results, or records, that are kept in memory. Those of a larger survey are read again."""


class FitSummary(NamedTuple):
    """A station's drops fitted together; or, where they were not, the one that fits worst."""

    is_poor: bool
    misfit: float
    record_id: int
    ground: str
    """What lies below the top of the subgrade, in words; empty if the plan states it."""
    ground_changes: bool
    method: str
    load: float | None
    basin: tuple[SensorFit, ...]
    assumed: tuple[str, ...]
    """The quantities of layers too thin to resolve, which are only what is usual for their material."""

    @classmethod
    def of(cls, result: Result) -> "FitSummary":
        fit, state = (result.fits_poorly, result.misfit or 0.0, result.id or 0), result.state
        thin = tuple(name for each in result.findings if each.kind == "too-thin" for name in each.quantities)
        ground = state.ground, state.ground_changes
        return cls(*fit, *ground, result.method or "", result.load, fitted_basin(result), thin)


class DesignBasis(NamedTuple):
    """A life and its treatments, with the `details["design"]` of the same result."""

    estimates: Mapping[str, Estimate]
    details: Mapping[str, Any]
    drop: int | None = None
    """Which, at a station whose drops were not fitted together."""

    @property
    def seasons(self) -> list[Mapping[str, Any]]:
        """Each one's name and layers. A year without seasons is one."""
        return self.details.get("seasons") or [{"name": "", "layers": self.details.get("layers", [])}]


def _doubts_a_design(finding: Finding) -> bool:
    is_of_a_rule = finding.kind in ("range", "verdicts-disagree")
    return finding.is_doubt and not is_of_a_rule and "remaining_life" in finding.quantities


def _without(station: Station, names: Container[str]) -> Station:
    kept = {name: each for name, each in station.estimates.items() if name not in names}
    return replace(station, estimates=CompactEstimates(kept))


def chosen_surveys(store: Store, name: str | None) -> list[Survey]:
    """The survey of that name, or every one that has records."""
    name = arguments.optional_text(name, "survey")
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
        self._entries: list[Entry] | None = None
        self._flagged: dict[int, list[Check]] = {}
        self._first_alike: dict[str, str] = {}
        self._results_at = lru_cache(_MOST_HELD)(self._read_results)
        self._fit_at = lru_cache(_MOST_HELD)(self._summarise_fit)
        self._whole_plan = lru_cache(_MOST_HELD)(self._find_whole_plan)

    def entries(self, station: Station | None = None) -> Iterator[Entry]:
        """The test records, without seating drops and single blows."""
        if self._entries is not None and station is None:
            return iter(self._entries)
        found = self.store.entries(station_id=station.id) if station else self.store.entries(self.survey.id)
        return (entry for entry in found if entry.role == "test" and entry.rejection != "replaced")

    def keep_entries(self) -> None:
        """Read them once and hold them, for a caller that goes through them many times."""
        if self.store.count(self.survey.id) <= _MOST_HELD:
            self._entries = list(self.entries())

    def result_of(self, entry: Entry, record: Record | None = None) -> Result:
        """The latest result; for a record that has none, what the checks find now.

        A caller that has read the `record` already, and needs no pictures and no `id`, may give it.
        """
        if entry.result:
            return entry.result
        result = self._checked(entry, record)
        result = self._deck.get(entry.id, result) if ringing(result) else result
        self._flagged[entry.id] = [check for check in result.checks if check.status != "pass"]
        return result

    @cached_property
    def _deck(self) -> dict[int, Result]:
        points = {each.id: each.result or self._checked(each) for each in self.entries() if not each.rejected}
        return dict(zip(points, as_one_deck([*points.values()]), strict=True))

    def _checked(self, entry: Entry, record: Record | None = None) -> Result:
        try:
            if record and self._is_as_imported:
                result = pipeline.Examined(record, self.plan, (), with_pictures=False).result
            else:
                result = replace(RecordFit.load(self.store, entry.id).check(self.plan), id=entry.id)
        except FieldinvError:
            result = Result(
                entry.test, entry.station, entry.drop, entry.simulated, entry.id, source=entry.source
            )
        return result

    def flagged(self, entry: Entry) -> list[Check]:
        """The checks of its `result_of` that warned or failed."""
        if entry.id in self._flagged:
            return self._flagged[entry.id]
        return [check for check in self.result_of(entry).checks if check.status != "pass"]

    @cached_property
    def _is_as_imported(self) -> bool:
        """With no results and no recalibration, a record's checks need nothing else from the store."""
        return not self.plans and self.store.recalibration(self.survey.id) is None

    @cached_property
    def plans(self) -> list[tuple[str, int]]:
        """Each plan's TOML, and how many latest results came from it; the commonest first."""
        counts = Counter[str]()
        for chainage, lane, plan_id, count in self.store.plans_used(self.survey.id):
            counts[self._whole_plan(chainage, lane, self.store.plan_text(plan_id))] += count
        return counts.most_common()

    @cached_property
    def differs_only_in_cores(self) -> bool:
        """Whether its `plans` are one, before and after cores were typed in. Its `plan` is then the last."""
        return (
            len(self.plans) > 1
            and len({plan_identity(text, typed_cores=False) for text, _ in self.plans}) == 1
        )

    @property
    def before_a_core(self) -> list[Station]:
        """The stations whose results lack a core that was typed in later, and that bears on them."""
        last = plan_identity(self.plan.as_toml())
        counted = (each for each in self.entries() if each.counts and each.result)
        ids = {each.station_id for each in counted if plan_identity(self.plan_text(each)) != last}
        return [each for each in self.stations if each.id in ids]

    def plan_text(self, entry: Entry) -> str:
        """The whole plan behind a record's result, with all its sections; empty if it has no result."""
        return (
            self._whole_plan(entry.site.chainage, entry.site.lane, entry.result.plan) if entry.result else ""
        )

    def _find_whole_plan(self, chainage: float | None, lane: str, used: str) -> str:
        whole = used
        for plan in self._kept_plans:
            with suppress(FieldinvError):
                if same_but_for_beneath(plan.at(chainage, lane).as_toml(), used):
                    whole = plan.as_toml()
                    break
        return self._first_alike.setdefault(plan_identity(whole), whole)

    @cached_property
    def _kept_plans(self) -> list[Plan]:
        """Without sections or cores, each result holds its whole plan, and these are not needed."""
        kept = list(kept_plans(self.store, self.survey.id))
        return kept if any(plan.along.varies for plan in kept) else []

    @cached_property
    def plan(self) -> Plan:
        if self._given:
            return self._given
        text = self.plans[0][0] if self.plans else self.survey.plan
        for plan in self._kept_plans:
            is_cored_since = self.differs_only_in_cores and plan.as_toml() in dict(self.plans)
            if plan.as_toml() == text or is_cored_since or not self.plans:
                return plan
        return Plan.from_toml(text, "the stored plan") if text else Plan.from_dict({"test": self.survey.test})

    @cached_property
    def project(self) -> Project:
        kept = self.store.project(self.survey.id)
        return self.plan.project if kept is None else Project.model_validate(kept)

    @cached_property
    def _by_id(self) -> dict[int, Station]:
        return {station.id: station for station in self.stations}

    def _read_results(self, station_id: int) -> list[Result]:
        """A station's drops fitted together, without the estimates, which it has; or each that counts."""
        if joint := self.store.station_result(station_id, whole=None):
            return [joint]
        return [each.result for each in self.entries(self._by_id[station_id]) if each.counts and each.result]

    def _summarise_fit(self, station_id: int) -> FitSummary:
        return max(FitSummary.of(each) for each in self._results_at(station_id) if each.misfit is not None)

    @cached_property
    def _quality(self) -> dict[int, tuple[bool, tuple[str, ...]]]:
        """For each of the `fits`, whether it is poor and what it assumes."""
        fitted = (
            key for key in self._by_id if any(each.misfit is not None for each in self._results_at(key))
        )
        return {key: ((fit := self._fit_at(key)).is_poor, fit.assumed) for key in fitted}

    @property
    def fits(self) -> Mapping[int, FitSummary]:
        """By a station's id, the fit behind its answer. A station whose layers were not fitted has none."""
        return OnDemand(self._quality, self._fit_at)

    @cached_property
    def answers(self) -> Mapping[int, Result]:
        """By a station's id, its drops fitted together, without the estimates, which the station has."""
        together = dict.fromkeys(each.id for each in self.stations if each.fitted_together)
        return OnDemand(together, lambda key: self._results_at(key)[0])

    @property
    def worked(self) -> Mapping[int, list[DesignBasis]]:
        """By a station's id, what its life was worked from; that of each drop, unless fitted together."""

        def at(key: int) -> list[DesignBasis]:
            if key in self.answers:
                return [DesignBasis(self._by_id[key].estimates, self.answers[key].details.get("design", {}))]
            designed = (each for each in self._results_at(key) if "remaining_life" in each.quantities)
            return [
                DesignBasis(each.quantities, each.details.get("design", {}), each.drop) for each in designed
            ]

        return OnDemand(self._by_id, at)

    @cached_property
    def joints(self) -> dict[int, str]:
        """By a station's id, its kind of drop, if that is at a joint or a corner."""
        entries = self.entries() if self.plan.drop_kind("joint") else ()
        kinds = {each.station_id: self.plan.drop_kind(each.site.drop_kind) for each in entries}
        return {station_id: kind for station_id, kind in kinds.items() if kind in AT_A_JOINT}

    @cached_property
    def poor_fits(self) -> set[int]:
        """The ids of the stations whose answer rests on a fit that does not explain its records."""
        return {station_id for station_id, (is_poor, _) in self._quality.items() if is_poor}

    @property
    def findings(self) -> Mapping[int, list[Finding]]:
        """By a station's id, those of its drops fitted together, or else of each drop that counts."""
        return OnDemand(self._by_id, lambda key: [f for each in self._results_at(key) for f in each.findings])

    @cached_property
    def doubts(self) -> dict[int, list[Finding]]:
        """By a station's id, the findings that touch its design, whatever the rules and the verdict are."""
        found = {}
        for station in (each for each in self.stations if "remaining_life" in each.estimates):
            drops = self.store.drops(station.id)
            outdated = [MOVED] if drops.moved else [DROPS_CHANGED] if have_changed(drops) else []
            if doubts := [*outdated, *filter(_doubts_a_design, self.findings[station.id])]:
                found[station.id] = doubts
        return found

    def doubted(self, stations: Sequence[Station]) -> list[tuple[Finding, list[Station]]]:
        """Each kind of `doubts` among these, with the first one's finding; those that void come first.

        A poor fit is left to `poor_fits`, and a lesser doubt does not matter where a design is void.
        """
        kinds: dict[str, tuple[Finding, dict[int, Station]]] = {}
        for station in stations:
            doubts = self.doubts.get(station.id, [])
            for doubt in [each for each in doubts if each.voids] or doubts:
                if station.id not in self.poor_fits or not (doubt.voids and doubt.reach == "fit"):
                    kinds.setdefault(doubt.kind, (doubt, {}))[1][station.id] = station
        found = ((doubt, [*by_id.values()]) for doubt, by_id in kinds.values())
        return sorted(found, key=lambda each: (not each[0].voids, -len(each[1])))

    def why_no_inlay(self, stations: Sequence[Station]) -> list[str]:
        found = (
            each for station in stations for each in self.findings[station.id] if each.kind == "withheld"
        )
        return [*dict.fromkeys(each.text for each in found if each.quantities == ("inlay",))]

    def answer(self, station: Station, *, whole: bool = False) -> Result | None:
        """A station's drops fitted together, if they are; with draws and panels if `whole`."""
        return self.store.station_result(station.id, whole=whole) if station.fitted_together else None

    def whole_answer(self, station: Station) -> Result | None:
        """The result that `fits` speaks of, with its draws and panels."""
        fit = self.fits.get(station.id)
        return self.answer(station, whole=True) or (self.store.result(fit.record_id) if fit else None)

    @cached_property
    def device(self) -> DeviceErrors | None:
        """The gains, delay and low cut that the survey's drops show."""
        return device_in_force(self.store, self.survey.id)

    def trusted(self, station: Station) -> Station:
        """The station without the estimates that rest on a poor fit, or a design that a doubt voids."""
        voiding = [each for each in self.doubts.get(station.id, ()) if each.voids]
        if not voiding and station.id not in self.poor_fits:
            return station
        void = {*QUANTITIES} if voiding else set()
        # A corrected deflection would otherwise choose the station that stands in for this one.
        void.update(*(each.quantities for each in voiding if each.reach == "temperature"))
        if station.id in self.poor_fits:
            plan = self.plan_at(station)
            void.update(name for name in station.estimates if not needs_no_fit(name, plan))
        return _without(station, void)

    def pooled(self, station: Station) -> Station:
        """What summaries and sections take of the `trusted`: nothing assumed, and no joint among slabs."""
        station, left_out = self.trusted(station), self.assumed_at(station)
        if station.id in self.joints and len(self.joints) < len(self.stations):
            left_out = tuple(station.estimates.keys() - _OF_A_JOINT)
        return _without(station, left_out) if left_out else station

    def assumed_at(self, station: Station) -> tuple[str, ...]:
        return self._quality[station.id][1] if station.id in self._quality else ()

    def trusted_estimates(self, quantity: str) -> list[Estimate]:
        """Of every station whose `pooled` estimates have the quantity."""
        return [found for station in self.stations if (found := estimate_at(self.pooled(station), quantity))]

    @cached_property
    def kinds(self) -> dict[str, str]:
        return self.store.quantities(self.survey.id)

    @cached_property
    def stations(self) -> list[Station]:
        found = [each for each in self.store.stations(self.survey.id) if each.records]
        for row, each in enumerate(found if self.kinds else ()):
            found[row] = _without(self.store.station(each.id, list(self.kinds)), ())
        if self.survey.test == "spa" and len({each.name for each in found}) == 1 < len(found):
            # Impact-echo points come a file each, and only the files' names tell them apart.
            return [replace(each, name=PurePath(each.file or each.name).stem) for each in found]
        return found

    @cached_property
    def untested(self) -> list[Station]:
        """Those where the crew stopped and made no test. They are in no figure, and have no verdict."""
        return [each for each in self.store.stations(self.survey.id) if not each.records]

    @cached_property
    def visited(self) -> list[Station]:
        """The `stations` and the `untested`, in the order in which they were begun."""
        return sorted([*self.stations, *self.untested], key=lambda each: each.id)

    @cached_property
    def lots(self) -> list[Lot]:
        return lots_of(self.store, self.survey.id)

    @cached_property
    def lot_at(self) -> dict[int, Lot]:
        """By a station's id."""
        return {station_id: lot for lot in self.lots for station_id in lot.stations}

    @cached_property
    def decided(self) -> list[Station]:
        """The stations on which a person has decided."""
        return [each for each in self.in_order if each.decision]

    @cached_property
    def names(self) -> dict[int, str]:
        """By a station's id, what tells it from the others in a sentence."""
        return distinct_names(self.stations)

    @property
    def is_of_a_light_plate(self) -> bool:
        return "evd" in self.kinds

    @cached_property
    def chief(self) -> list[str]:
        """The quantities that a reader wants first: those in the rules, the layers, the usual indices."""
        plans = self.plan.along.in_sections.values()
        names = [rule.quantity for plan in plans for rule in plan.all_limits]
        key = "modulus" if self.survey.test == "fwd" else "vs"
        names += [f"{name}.{key}" for name in self.plan.along.layer_names]
        names += _DECIDING if self.survey.test == "fwd" and not self.is_of_a_light_plate else ()
        names += [f"{name}.thickness" for name in of_unknown_thickness(self.plan)]
        layers = tuple(f"{layer.name}." for layer in self.plan.layers)
        others = [name for name in self.kinds if not name.startswith(layers)]
        usual = ("evd", "d0") if self.is_of_a_light_plate else _CHIEF_INDICES
        names += usual if self.survey.test == "fwd" else others[:6]
        names += [self.plan.indices.section_by or ""]
        distinct = (name for name in dict.fromkeys(names) if name not in self.assumed)
        return [name for name in distinct if any(estimate_at(each, name) for each in self.stations)]

    @cached_property
    def assumed(self) -> set[str]:
        """The quantities that are assumed in most fits."""
        counts = Counter(name for _, assumed in self._quality.values() for name in assumed)
        return {name for name, count in counts.items() if 2 * count > len(self.fits)}

    @cached_property
    def runs(self) -> list[Run]:
        return runs_of(self.stations)

    @cached_property
    def in_order(self) -> list[Station]:
        return [station for run in self.runs for station in run.stations]

    @cached_property
    def section_by(self) -> str | None:
        """As the plan says; or else the centre deflection, unless more stations have the chief quantity."""
        if self.plan.indices.section_by in self.chief:
            return self.plan.indices.section_by
        choices = [name for name in ("d0.corrected", "d0.normalised") if name in self.chief] + self.chief[:1]
        counts = {name: sum(name in each.estimates for each in self.stations) for name in choices}
        return max(counts, key=counts.__getitem__, default=None)

    @cached_property
    def sections(self) -> list[Section]:
        """Those that the plan sets, and between them as many as it takes for each to be uniform."""
        found: list[Section] = []
        for run in self.runs if self.section_by else ():
            pieces = list(self._pieces(run))
            for (start, stop, planned), extent in zip(pieces, extents(run, pieces), strict=True):
                stations = tuple(map(self.pooled, run.stations[start:stop]))
                ends = run.places[start], run.places[stop - 1]
                plan, name = self._plan_in(planned), planned.title(self.plan.units) if planned else ""
                poor_fits = sum(station.id in self.poor_fits for station in stations)
                found.append(
                    Section(len(found) + 1, run, stations, *ends, extent, plan, name, poor_fits, self.doubts)
                )
        by = "d0.corrected" if self.section_by == "d0.corrected" else "d0.normalised"
        return list(with_stand_ins(found, by))

    @property
    def treatments(self) -> list[str]:
        """Those that any station has."""
        return [name for name in TREATMENTS if name in self.kinds]

    def shortest_section(self, run: Run) -> float:
        """m; 0 if its stations have no chainages."""
        is_stated = "section_length" in self.plan.indices.model_fields_set
        usual = sections.least_length(run.places[-1] - run.places[0])
        return (self.plan.indices.section_length if is_stated else usual) * run.measured

    def _pieces(self, run: Run) -> Iterator[Piece]:
        start = 0
        for planned, group in groupby(run.stations, self._set_by_hand):
            stations = [self.pooled(station) for station in group]
            places = np.array(run.places[start : start + len(stations)])
            shortest = self.shortest_section(run)
            edges = [0, len(stations)] if planned else self._edges(stations, places, shortest)
            yield from (Piece(start + first, start + stop, planned) for first, stop in pairwise(edges))
            start += len(stations)

    def _set_by_hand(self, station: Station) -> PlannedSection | None:
        return self.plan.along.section_at(station.chainage, station.lane)

    def plan_at(self, station: Station) -> Plan:
        """The layers, rules and design of the station's section, without its cores."""
        return self._plan_in(self._set_by_hand(station))

    @cached_property
    def other_rules(self) -> dict[int, tuple[Judgement, ...]]:
        """By a station's id, the rules behind its verdict, where they are not those of its `plan_at`."""
        found = {}
        for station in self.stations:
            for result in self._results_at(station.id):
                rules = tuple(replace(rule, probability=None) for rule in result.rules)
                if rules and set(rules) != set(self.plan_at(station).limits):
                    found[station.id] = rules
        return found

    def _plan_in(self, planned: PlannedSection | None) -> Plan:
        return self.plan.along.in_sections[self.plan.sections.index(planned) if planned else None]

    def _edges(self, stations: Sequence[Station], places: Floats, shortest: float) -> list[int]:
        in_rules = (rule.quantity for rule in self.plan.limits if rule.kind in _UNIFORM_KINDS)
        series = [
            np.array([found.value if (found := estimate_at(each, name)) else np.nan for each in stations])
            for name in dict.fromkeys([self.section_by or "", *in_rules])
        ]
        return sections.uniform_sections(places, series, shortest)
