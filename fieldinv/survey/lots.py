"""A survey's lots: which stations make each, and what those give to its rules.

`update` stores them. Whoever reads them gets a lot judged afresh if one of its stations has changed since,
so no verdict is ever stale.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import floor, inf, isfinite

from fieldinv._base import units
from fieldinv._base.version import VERSION
from fieldinv.analysis.lot_statistics import fewest_stations
from fieldinv.analysis.lots import StationValue, describe, judge_lot, stations_named, statistic_name
from fieldinv.analysis.verdict import DROPS_CHANGED, MOVED
from fieldinv.model.cores import SAME_PLACE
from fieldinv.model.finding import Finding
from fieldinv.model.lot import Lot
from fieldinv.model.plan import Plan
from fieldinv.model.plan.indices import measures
from fieldinv.model.plan.road_section import chainage_text
from fieldinv.store import Station, Store
from fieldinv.store.lots import KeptLot, LotMember
from fieldinv.survey.outdated import have_changed
from fieldinv.survey.plans import kept_plans

_NO_CHAINAGE, _NO_LOT = "no chainage", "no lot given"
_UNPLACED = {
    _NO_CHAINAGE: ("these stations have no chainage, so their lots are not known", "give them one"),
    _NO_LOT: ("the lot column leaves these stations out", "fill it in, and import the file again"),
}
_OF_A_STATIONS_RULES = ("range", "convention")
_NOT_ANALYSED = Finding("unjudged", "it has a record that is not analysed", "analyse the survey")
_FAILED = Finding("unjudged", "it has no sound record", "test it again, or reject its records with a reason")


def lots_of(store: Store, survey_id: int) -> list[Lot]:
    """As they stand, along the road; none unless the survey's plan has `[lots]`."""
    return [each.lot for each in _current_lots(store, survey_id).values()]


def keep_lots(store: Store, survey_id: int) -> None:
    if _plan(store, survey_id) or store.kept_lots(survey_id):
        with store.transaction():
            store.keep_lots(survey_id, _current_lots(store, survey_id))


def present_lot(store: Store, survey_id: int, system: units.System, station_id: int | None = None) -> str:
    """One short line on the lot that holds a station, by default the latest; empty if there are no lots."""
    lots = lots_of(store, survey_id)
    lot = next((each for each in lots if station_id in each.stations), None)
    lot = lot or max(lots, key=lambda each: max(each.stations), default=None)
    return lot_summary(lot, system) if lot else ""


def lot_summary(lot: Lot, system: units.System) -> str:
    said = ""
    if lot.held_by and lot.held_by.kind == "too-few":
        return f"{title(lot)}: {_counted(lot)}, needs {max(map(fewest_stations, lot.rules))}"
    if lot.held_by:
        said = lot.held_by.text.partition(":")[0]
    elif lot.rules and (rule := min(lot.rules, key=lambda each: each.probability or 0.0)).estimate:
        value = units.text(rule.estimate.value, rule.estimate.kind, system)
        within = f"{100 * rule.estimate.value:.0f} % within, needs {100 * rule.share:g} %"
        said = within if rule.statistic == "percent-within" else f"{statistic_name(rule)} {value}"
    verdict = f" {lot.verdict.upper()}" if lot.verdict else ""
    return ", ".join(filter(None, [f"{title(lot)}:{verdict} on {_counted(lot)}", said]))


def title(lot: Lot) -> str:
    """As in "Lot A", whether it is called "A" or "Lot A"."""
    return lot.name if lot.name.lower().startswith("lot") else f"Lot {lot.name}"


def lot_lines(store: Store, survey_id: int, system: units.System | None = None) -> Iterator[str]:
    """Each lot's verdict, with its rules and findings indented under it; by default in the plan's units."""
    plan = _plan(store, survey_id)
    for lot in lots_of(store, survey_id) if plan else ():
        chance = (
            "" if lot.probability is None else f" (probability of passing {units.chance(lot.probability)})"
        )
        yield f"{title(lot)}, {_counted(lot)}: {(lot.verdict or 'no rule').upper()}{chance}"
        for rule in lot.rules:
            own = (
                f" ({units.chance(rule.probability)})"
                if lot.rules[1:] and rule.probability is not None
                else ""
            )
            yield f"  {describe(rule, system or (plan.units if plan else 'metric'))}{own}"
        yield from (f"  {each}" for each in lot.findings)


def _counted(lot: Lot) -> str:
    return f"{len(lot.stations)} station{'s' if lot.stations[1:] else ''}"


def _plan(store: Store, survey_id: int) -> Plan | None:
    """The survey's plan, if it has lots. Most have none, and their text shows that at no cost."""
    if "lots" not in next(store.plans(survey_id), ("",))[0]:
        return None
    return plan if (plan := next(kept_plans(store, survey_id))).lots else None


def _current_lots(store: Store, survey_id: int) -> dict[str, KeptLot]:
    if (plan := _plan(store, survey_id)) is None or plan.lots is None:
        return {}
    required = max((rule.probability for rule in plan.lots.accept), default=1.0)
    kept, terms, found = store.kept_lots(survey_id), f"{VERSION} {required} {plan.lot_limits}", {}
    for name, members in _grouped(store.lot_members(survey_id), plan).items():
        old, lot = kept.get(name), Lot(name, tuple(each.id for each in members), rules=plan.lot_limits)
        stands = old and (old.terms, old.lot.stations) == (terms, lot.stations)
        if not (old and stands) or any(each.is_due for each in members):
            old = KeptLot(_judged(store, lot, members, plan, required), terms)
        found[name] = old
    return found


def _grouped(members: Sequence[LotMember], plan: Plan) -> dict[str, list[LotMember]]:
    """By length, or else by a table's column, or else by the plan's sections, or else by lane."""
    length, is_labelled = plan.lots and plan.lots.length, any(each.lot for each in members)

    def name(member: LotMember) -> str:
        lane = f"lane {member.lane}" if member.lane else ""
        if length:
            if member.chainage is None:
                return _NO_CHAINAGE
            first = floor((member.chainage + SAME_PLACE) / length)
            start, end = (chainage_text(length * each, plan.units) for each in (first, first + 1))
            return ", ".join(filter(None, [f"{start.split()[0]} to {end}", lane]))
        if is_labelled:
            return member.lot or _NO_LOT
        if plan.sections:
            section = plan.along.section_at(member.chainage, member.lane)
            return section.title(plan.units) if section else "outside the sections"
        return lane or "all stations"

    groups = defaultdict(list)
    for each in sorted(
        members, key=lambda each: (each.lane, inf if each.chainage is None else each.chainage)
    ):
        groups[name(each)].append(each)
    return groups


def _judged(store: Store, lot: Lot, members: Sequence[LotMember], plan: Plan, required: float) -> Lot:
    names = tuple(dict.fromkeys(rule.quantity for rule in lot.rules))
    readings: dict[str, list[StationValue]] = {name: [] for name in names}
    failing = []
    for member in (each for each in members if names and not each.is_left_out):
        station = store.station(member.id, names)
        failing += [member.name] if station.verdict == "no-go" else []
        for name, reading in zip(names, _readings(store, station, names), strict=True):
            readings[name] += [reading] if measures(plan.drop_kind(member.drop_kind), name) else []
    findings = [Finding("place", *_UNPLACED[lot.name], names)] if lot.name in _UNPLACED else []
    if left_out := [each for each in members if each.is_left_out]:
        where = stations_named([each.name for each in left_out])
        findings.append(Finding("method", f"left out, since a person rejected every record there: {where}"))
    counted = [each for each in members if not each.is_left_out and each.chainage is not None]
    if again := [two.name for one, two in pairwise(counted) if _is_one_place(one, two)]:
        said = f"more than one test counts at {stations_named([*dict.fromkeys(again)])}"
        findings.append(Finding("method", said, "after rework, reject the earlier test's records"))
    if failing:
        findings.append(
            Finding("method", f"no-go by the rules on single stations: {stations_named(failing)}")
        )
    judged = judge_lot(replace(lot, findings=tuple(findings)), readings, required)
    return replace(judged, unjudged=(*judged.unjudged, *(each.id for each in left_out)))


def _is_one_place(one: LotMember, other: LotMember) -> bool:
    gap = abs((one.chainage or 0.0) - (other.chainage or 0.0))
    return gap < SAME_PLACE and (one.lane, one.drop_kind) == (other.lane, other.drop_kind)


def _readings(store: Store, station: Station, names: Sequence[str]) -> Iterator[StationValue]:
    drops = store.drops(station.id)
    joint = store.station_result(station.id, whole=False) if station.fitted_together else None
    results = [joint] if joint else [each for each in store.judged_results(station.id) if not each.failed]
    findings = [
        each for result in results for each in result.findings if each.kind not in _OF_A_STATIONS_RULES
    ]
    of_all = [
        doubt
        for doubt, applies in (
            (_NOT_ANALYSED, drops.unanalysed),
            (_FAILED, not results),
            (MOVED, drops.moved),
            (DROPS_CHANGED, have_changed(drops)),
            (station.held_by, station.held_by and station.held_by.kind == "drops-disagree"),
        )
        if doubt and applies
    ]
    for name in names:
        doubts, found = (
            [*of_all, *(each for each in findings if name in each.quantities)],
            station.estimates.get(name),
        )
        if not (found and isfinite(found.value + found.low + found.high)):
            found, doubts = None, [*doubts, Finding("unjudged", f"its records and method do not give {name}")]
        yield StationValue(station.id, station.name, found, tuple(doubts))
