"""A survey as tables, in the units that people read, each unit in its column's heading."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import chain, islice, product, repeat, zip_longest
from math import isfinite
from operator import attrgetter
from typing import TypeAlias

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress
from fieldinv._base.version import VERSION
from fieldinv.analysis.lots import reason, statistic_name
from fieldinv.io.readers.tables.exported import FROM_THE_FILE
from fieldinv.model.lot import LotJudgement
from fieldinv.model.record import TEMPERATURES, Basin, Record
from fieldinv.model.result import Estimate, Result, conventional_names
from fieldinv.signals.drop import recorded_offsets
from fieldinv.store import Entry, Station
from fieldinv.survey.large import Spool
from fieldinv.survey.road.road import DesignBasis, Road
from fieldinv.survey.road.runs import Section, runs_of

Cell: TypeAlias = str | float | bool | datetime | None
Row: TypeAlias = dict[str, Cell]

TABLES = ("summary", "lots", "stations", "records", "sections", "checks", "profiles", "device")
_PAGE = 32
_DECISION = ("decision", "decided by", "decision's reason", "verdict when decided", "changed since decision")
_OF_A_LAYER = {"modulus": "modulus", "thickness": "thickness", "poisson": "number"}
_KIND, _ENDS = attrgetter("kind"), attrgetter("value", "low", "high")


class Sheet:
    """Rows that wait on the disk, since the headings are not known until the last has been made."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._count, self._headings, rest = 0, dict[str, Cell](), iter(rows)
        self._pages = Spool(map(self._noted, iter(lambda: list(islice(rest, 256)), [])))

    def _noted(self, page: list[Row]) -> list[Row]:
        self._count += len(page)
        self._headings |= dict.fromkeys(chain.from_iterable(page))
        return page

    @property
    def headings(self) -> list[str]:
        return list(self._headings)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(self._pages)


def tabulate(name: str, roads: Sequence[Road], system: units.System, progress: Progress) -> Sheet:
    """One of `TABLES`, for all the surveys together."""
    rows = Sheet(
        {"survey": road.survey.name, "simulated": bool(road.survey.simulated)} | row
        for road in roads
        for row in getattr(_Rows(road, system, progress), name)()
    )
    if name != "summary":
        return rows
    used = {
        key for row in rows for key, cell in row.items() if not (cell is None or cell is False or cell == "")
    }
    used -= {"survey"} if len(roads) == 1 else set()
    return Sheet({key: cell for key, cell in row.items() if key in used} for row in rows)


def about(roads: Sequence[Road]) -> Sheet:
    """What is needed to repeat the analysis."""
    legend = {
        "program": f"fieldinv {VERSION}",
        "low, high": "the ends of the 90 % interval",
        "Summary, Stations": "each station's one answer, from all its drops",
        "decision": "a person's, beside the computed verdict, which it does not change",
        "Records": "each drop analysed alone; where it differs, the station's answer holds",
        "static_modulus": "the conventional answer, for limits and methods written for it",
        "load_exponent": "a layer's modulus goes as the load to this power",
        "k1, k2, k3, softening": "constants of the fitted law of stress dependence, which the report prints",
        "life from": "the layers behind remaining_life; their strains are multiplied by the strain factors",
        "design overlay, inlay": "nothing, or at least the minimum lift; the report rounds it up",
    }
    rows: list[Row] = [{"about": subject, "text": text} for subject, text in legend.items()]
    for road in roads:
        for text, count in road.plans:
            rows.append({"about": f"plan of {count} records of {road.survey.name}"})
            rows += [{"text": line} for line in text.splitlines()]
    return Sheet(rows)


@dataclass(frozen=True)
class _Rows:
    road: Road
    system: units.System
    progress: Progress

    def summary(self) -> Iterator[Row]:
        """A short row a station, along the road. What rests on a poor fit is left empty."""
        road = self.road
        sections = {each.id: section for section in road.sections for each in section.stations}
        beside = conventional_names(road.kinds)
        names = [each for name in road.chief for each in (name, beside.get(name)) if each]
        names += [name for name in road.kinds if name.endswith(".load_exponent")]
        limited = {rule.quantity for plan in road.plan.along.in_sections.values() for rule in plan.all_limits}
        runs = runs_of(road.visited) if road.untested else road.runs
        for station in (each for run in runs for each in run.stations):
            section, estimates = sections.get(station.id), road.trusted(station).estimates
            row: Row = {"station": station.name, "lane": station.lane}
            row |= self._figure("chainage", station.chainage, "distance", digits=10)
            row["section"] = (section.name or section.number) if section else None
            row |= {"verdict": station.verdict, "not tested": station.why_untested}
            row |= self._decision(station) | self._lot(station)
            row["fit"] = "poor" if station.id in road.poor_fits else None
            row |= self._doubts(station)
            for name in names:
                for end in ("value", "low", "high") if name in limited else ("value",):
                    value = getattr(estimates.get(name), end, None)
                    heading = f"{name} {end}".removesuffix(" value")
                    row |= self._figure(heading, value, road.kinds[name], digits=3)
            fit = road.fits.get(station.id)
            worked = self._worked(road.worked[station.id] if "remaining_life" in estimates else ())
            row |= {name: cell for name, cell in worked.items() if name.endswith("_factor")}
            row |= {"ground below": fit.ground if fit and not fit.is_poor else None}
            yield row | (self._design(section) if section else {})

    def lots(self) -> Iterator[Row]:
        """A row for each rule on each lot."""
        names = self.road.names
        for lot in self.road.lots:
            row: Row = {"lot": lot.name, "verdict": lot.verdict, "stations": len(lot.stations)}
            row |= {"first station": names[lot.stations[0]], "last station": names[lot.stations[-1]]}
            row["stations not judged"] = ", ".join(names[each] for each in lot.unjudged)
            said: Row = {"reason": reason(lot, self.system), "findings": ". ".join(map(str, lot.findings))}
            for rule in lot.rules or [None]:
                yield row | (self._lot_rule(rule) if rule else {}) | said

    def _lot_rule(self, rule: LotJudgement) -> Row:
        def shown(value: float | None, kind: str) -> Cell:
            return None if value is None else float(f"{units.shown(value, kind, self.system):.6g}")

        is_a_share = rule.statistic == "percent-within"
        kind = "percent" if is_a_share else rule.kind
        return {
            "quantity": rule.quantity,
            "statistic": statistic_name(rule),
            "stations counted": rule.stations,
            **{end: shown(getattr(rule.estimate, end, None), kind) for end in ("value", "low", "high")},
            "unit": units.unit_of(kind, self.system),
            **{end: shown(getattr(rule, end), rule.kind) for end in ("min", "max")},
            "unit of the limits": units.unit_of(rule.kind, self.system),
            "percent required": shown(rule.share, "percent") if is_a_share else None,
            "probability": rule.probability,
        }

    def _decision(self, station: Station) -> Row:
        if not self.road.decided:
            return {}
        made, changed = station.decision, station.changed_since_decision
        cells = [made.verdict, made.by, made.reason, made.computed, changed] if made else []
        return dict(zip_longest(_DECISION, cells))

    def _lot(self, station: Station) -> Row:
        lot = self.road.lot_at.get(station.id)
        return {"lot": lot.name, "lot's verdict": lot.verdict} if lot else {}

    def _doubts(self, station: Station) -> Row:
        doubts = dict.fromkeys(each.text for each in self.road.doubts.get(station.id, ()))
        return {"design in doubt": "; ".join(doubts) or None} if self.road.doubts else {}

    def _design(self, section: Section) -> Row:
        if (settings := section.plan.design) is None:
            return {}
        row: Row = {}
        for name in dict.fromkeys(["overlay", *self.road.treatments]):
            value = found.value if (found := section.treatment(name)) else None
            row |= self._figure(f"section's design {name}", value, "thickness", digits=3)
        moduli = "static" if settings.uses_static_moduli else "dynamic"
        moduli = "AASHTO's" if settings.method == "aashto-1993" else moduli
        return row | {"design law": settings.method, "design moduli": moduli}

    def stations(self) -> Iterator[Row]:
        sections = {each.id: section.number for section in self.road.sections for each in section.stations}
        for station in self.road.visited:
            fit = self.road.fits.get(station.id)
            yield {
                "station": station.name,
                "file": station.file,
                "lane": station.lane,
                **self._figure("chainage", station.chainage, "distance", digits=10),
                "latitude": station.latitude,
                "longitude": station.longitude,
                "section": sections.get(station.id),
                "records": station.records,
                "accepted": station.accepted,
                "verdict": station.verdict,
                "probability": station.probability,
                "reason": station.why_untested or station.reason,
                "skipped": station.skipped,
                "note": station.note,
                **self._decision(station),
                **self._lot(station),
                "not resolved": ", ".join(
                    name for name, each in station.estimates.items() if not each.resolved
                ),
                "on a bound": ", ".join(name for name, each in station.estimates.items() if each.bound),
                **self._estimates(station.estimates),
                **self._worked(self.road.worked.get(station.id, ())),
                **self._doubts(station),
                "fitted together": station.fitted_together,
                "misfit": fit.misfit if fit else None,
                "poor fit": fit.is_poor if fit else None,
                "ground below": fit.ground if fit else None,
            }

    def _worked(self, worked: Sequence[DesignBasis]) -> Row:
        """The layers and strain factors behind a life, unless that is the mean of several drops' own."""
        row: Row = {}
        for own in worked if len(worked) == 1 else ():
            for number, season in enumerate(own.seasons, 1):
                of = f"life from {f'season {number} ' if own.seasons[1:] else ''}"
                for layer, (key, kind) in product(season["layers"], _OF_A_LAYER.items()):
                    row |= self._figure(f"{of}{layer['name']}.{key}", layer[key], kind)
            for name, factor in own.details.get("strain_factors", {}).items():
                row |= self._figure(f"life from {name}_factor", factor, "number")
        return row

    def records(self) -> Iterator[Row]:
        for entry, record, result in self._findings():
            row = self._named(entry) | self._site(entry) | self._outcome(entry, result)
            measured = self._measured(record, result) if record else {}
            # The load is among the quantities too, with fewer digits.
            yield row | measured | self._estimates({**result.parameters, **result.quantities}) | measured
        for station in self.road.untested:
            row = {"station": station.name, "lane": station.lane, "reason": station.why_untested}
            yield row | self._figure("chainage", station.chainage, "distance", digits=10)

    def sections(self) -> Iterator[Row]:
        for section in self.road.sections:
            verdicts = Counter(station.verdict for station in section.stations)
            by = self.road.section_by or ""
            start, end = (section.start, section.end) if section.run.measured else (None, None)
            rests_on = {
                "stations designed": len(section.designed),
                "stations borrowed": len(section.borrowed),
                "stations in doubt": len(section.doubted),
            }
            lives = {"design life": section.design_life, "design years": section.needed("remaining_years")}
            yield {
                "section": section.number,
                "name": section.name,
                "run": section.run.name,
                "first station": section.stations[0].name,
                "last station": section.stations[-1].name,
                **self._figure("from", start, "distance", digits=10),
                **self._figure("to", end, "distance", digits=10),
                "stations": len(section.stations),
                **{verdict: verdicts[verdict] for verdict in ("go", "no-go", "unsure", "retest")},
                "poor fits": section.poor_fits,
                **self._design(section),
                **(rests_on if section.plan.design else {}),
                **self._estimates({name: each for name, each in lives.items() if each}),
                "divided by": by,
                **self._figure("variation", section.variation(by), "percent"),
                **self._estimates({name: mean for name in self.road.kinds if (mean := section.mean(name))}),
            }

    def checks(self) -> Iterator[Row]:
        """Those that warned or failed."""
        for entry in self._entries():
            for check in self.road.flagged(entry):
                found: Row = {"check": check.name, "status": check.status, "message": check.message}
                yield self._named(entry) | found

    def profiles(self) -> Iterator[Row]:
        for entry in self.road.entries():
            for piece in entry.result.profile if entry.result else ():
                top = self._figure("top", piece.top, "distance")
                bottom = self._figure("bottom", piece.bottom, "distance")
                yield self._named(entry) | top | bottom | self._estimates({"shear_modulus": piece.estimate})

    def device(self) -> Iterator[Row]:
        """The constants that the survey's drops show, and then what must be said of them."""
        if (device := self.road.device) is None:
            return
        constants = {f"gain of sensor {number}": gain for number, gain in enumerate(device.gains, 1)}
        for name, each in (constants | {"delay": device.delay, "low cut": device.low_cut}).items():
            value, low, high = self._estimates({name: each}).values()
            unit = units.unit_of(each.kind, self.system)
            yield {"constant": name, "value": value, "low": low, "high": high, "unit": unit}
        for note in device.notes:
            yield {"note": note}

    def _findings(self) -> Iterator[tuple[Entry, Record | None, Result]]:
        """Each step is taken for a page of records in turn, which keeps its code in the processor's cache."""
        entries = self._entries()
        while page := list(islice(entries, _PAGE)):
            records: Sequence[Record | None] = (
                self.road.store.records([each.id for each in page])
                if self.road.survey.test == "fwd"
                else [None] * len(page)
            )
            yield from zip(page, records, list(map(self.road.result_of, page, records)), strict=True)

    def _entries(self) -> Iterator[Entry]:
        count = self.road.store.count(self.road.survey.id)
        for index, entry in enumerate(self.road.entries()):
            self.progress("Exporting", index / count)
            yield entry

    def _named(self, entry: Entry) -> Row:
        return {"id": entry.id, "station": entry.station, "drop": entry.drop}

    def _site(self, entry: Entry) -> Row:
        site = entry.site
        row: Row = {"test": entry.test, "source": entry.source, "time": entry.taken_at, "lane": site.lane}
        row |= self._figure("chainage", site.chainage, "distance", digits=10)
        row |= {"latitude": site.latitude, "longitude": site.longitude}
        for name in TEMPERATURES:
            row |= self._figure(f"measured {name.replace('_', ' ')}", getattr(site, name), "temperature")
        return row | {"note": site.note} | ({"drop kind": site.drop_kind} if site.drop_kind else {})

    def _measured(self, record: Record, result: Result) -> Row:
        """All that is needed to read a drop's peaks back as a record."""
        basin = record.data if isinstance(record.data, Basin) else None
        peaks = basin.deflections if basin else result.deflections or ()
        load = result.load or (basin and basin.load)
        row = self._figure("load", load, "load", digits=10) if load else {}
        for number, (peak, used) in enumerate(zip(peaks, result.deflections or peaks, strict=True), 1):
            row |= self._figure(f"sensor {number}", used if isfinite(peak) else None, "deflection", digits=10)
        for number, offset in enumerate(result.offsets or recorded_offsets(record) or (), 1):
            row |= self._figure(f"offset {number}", offset, "thickness", digits=10)
        for name, value, kind in (
            ("plate radius", self.road.plan.geometry.plate_radius or record.plate_radius, "thickness"),
            ("plate pressure", basin.pressure if basin and not basin.load else None, "pressure"),
            ("target load", record.target_load, "load"),
        ):
            row |= self._figure(name, value, kind, digits=10) if value else {}
        return row | {
            FROM_THE_FILE + name: value for name, value in record.columns.items() if isfinite(value)
        }

    def _outcome(self, entry: Entry, result: Result) -> Row:
        flagged = (f"{check.name}: {check.status}" for check in result.checks if check.status != "pass")
        return {
            "rejected": entry.rejected,
            "verdict": result.verdict,
            "station verdict": entry.station_verdict,
            "probability": result.probability,
            "reason": result.reason or ("" if entry.result else "not analysed"),
            "checks": "; ".join(flagged),
            "remarks": "; ".join(result.notes),
            "method": result.method,
            "misfit": result.misfit,
        }

    def _estimates(self, estimates: Mapping[str, Estimate]) -> Row:
        """The value and the interval of each, to six significant digits."""
        if not estimates:
            return {}
        kinds = tuple(map(_KIND, estimates.values()))
        headings, scales, zeros = _all_columns(tuple(estimates), kinds, self.system)
        values = np.fromiter(chain.from_iterable(map(_ENDS, estimates.values())), float)
        return dict(zip(headings, _rounded(values / scales + zeros), strict=True))

    def _figure(self, name: str, value: float | None, kind: str, digits: int = 6) -> Row:
        (heading, _, _), scale, zero = _columns(name, kind, self.system)
        if value is None or not isfinite(value):
            return {heading: None}
        return {heading: float(f"{value / scale + zero:.{digits}g}")}


def _rounded(values: Floats, digits: int = 6) -> list[float | None]:
    """To significant digits, each the float nearest its decimal, so that it prints short. None for NaN."""
    is_finite = np.isfinite(values)
    sizes = np.where(is_finite & (values != 0), np.abs(values), 1.0)
    # Powers of ten are exact up to 1e22.
    places = np.clip(digits - 1 - np.floor(np.log10(sizes)), -22, 22)
    up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
    rounded = (np.rint(values * up / down) * down / up).tolist()
    return rounded if is_finite.all() else [each if isfinite(each) else None for each in rounded]


@lru_cache(64)
def _all_columns(
    names: tuple[str, ...], kinds: tuple[str, ...], system: units.System
) -> tuple[list[str], Floats, Floats]:
    """`_columns` for many quantities, with an entry for each heading."""
    headings, scales, zeros = zip(*map(_columns, names, kinds, repeat(system)), strict=True)
    return list(chain.from_iterable(headings)), np.repeat(scales, 3), np.repeat(zeros, 3)


@lru_cache(4096)
def _columns(name: str, kind: str, system: units.System) -> tuple[list[str], float, float]:
    """The headings of a quantity's value and of its interval's ends, and its unit's size and zero."""
    unit, scale, zero = units.conversion(kind, system)
    return [f"{name}{end} [{unit}]" if unit else name + end for end in ("", " low", " high")], scale, zero
