"""What one pass over a survey's records finds, and the equipment that took them."""

import tomllib
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from fieldinv.model.record import TEMPERATURES, Traces
from fieldinv.store import Entry
from fieldinv.survey.road.road import Road

_MOST_SOURCES_READ = 20


@dataclass
class Facts:
    records: int = 0
    rejected: int = 0
    failed: int = 0
    unanalysed: int = 0
    times: list[datetime] = field(default_factory=list)
    """The first and the last."""
    sources: dict[str, int] = field(default_factory=dict)
    """Each file or rig, and the id of its last record."""
    methods: Counter[str] = field(default_factory=Counter)
    versions: set[str] = field(default_factory=set)
    seeds: set[int] = field(default_factory=set)
    loads: list[float] = field(default_factory=list)
    offsets: tuple[float, ...] = ()
    temperatures: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    bases: Counter[tuple[str, str]] = field(default_factory=Counter)
    """The law and the moduli behind each life, in words."""
    undesigned: Counter[str] = field(default_factory=Counter)
    """Why a result has no life, though its plan asks for one."""
    flags: dict[tuple[str, str], list[str]] = field(default_factory=lambda: defaultdict(list))
    """By a check's name and status, the station of each record that set it off."""
    notes: dict[tuple[str, str], None] = field(default_factory=dict)
    """What the crew wrote, each with its station."""

    @classmethod
    def of(cls, road: Road) -> "Facts":
        facts = cls()
        for entry in road.entries():
            facts._add(entry, road.names.get(entry.station_id, entry.station))
        return facts

    @property
    def is_static(self) -> bool:
        return self.methods.keys() == {"static"}

    def _add(self, entry: Entry, station: str) -> None:
        self.records += 1
        self.sources[entry.source] = entry.id
        if entry.taken_at:
            known = [*self.times, entry.taken_at.replace(tzinfo=None)]
            self.times = [min(known), max(known)]
        for name in TEMPERATURES:
            if (measured := getattr(entry.site, name)) is not None:
                self.temperatures[name].append(measured)
        if entry.site.note:
            self.notes[station, entry.site.note] = None
        if entry.rejection == "operator":
            self.notes[station, f"drop {entry.drop} was rejected: {entry.rejected}"] = None
        result = entry.result
        self.rejected += entry.rejected is not None
        self.unanalysed += entry.rejected is None and result is None
        if result is None:
            return
        for flag in {(check.name, check.status): None for check in result.checks if check.status != "pass"}:
            self.flags[flag].append(station)
        if entry.rejected is None:
            self.failed += result.failed
            self.versions.add(result.version)
            self.seeds.add(result.seed)
        if not entry.counts:
            return
        self.methods.update(filter(None, [result.method]))
        self.loads += filter(None, [result.load])
        self.offsets = result.offsets or self.offsets
        if result.state.design:
            self.bases[result.state.design[0], result.state.design[1]] += 1
        for each in result.findings:
            if each.kind == "withheld" and "remaining_life" in each.quantities:
                self.undesigned[each.text] += 1


class SensorFacts(NamedTuple):
    name: str
    offset: float | None
    serial: str
    calibrated_on: str


@dataclass(frozen=True)
class Equipment:
    sensors: list[SensorFacts]
    """Those with a serial number. A sensor that was changed during the survey stands twice."""
    plate_radius: float | None
    recalibrated_from: str

    @classmethod
    def of(cls, road: Road, facts: Facts) -> "Equipment":
        """From the survey's first record, and the last of each source."""
        first = [entry.id for entry in islice(road.entries(), 1)]
        ids = [*first, *list(facts.sources.values())[:_MOST_SOURCES_READ]]
        dates, sensors, radius = _calibration_dates(road.survey.rig), {}, road.plan.geometry.plate_radius
        for record in map(road.store.record, ids):
            radius = radius or record.plate_radius
            channels = record.data.channels if isinstance(record.data, Traces) else ()
            numbers = {each: str(n) for n, each in enumerate((c for c in channels if not c.is_load), 1)}
            for each in channels:
                if each.serial:
                    offset = None if each.is_load or road.survey.test == "walkaway" else each.offset
                    name = (
                        "Load cell" if each.is_load else numbers[each] if record.test == "fwd" else each.name
                    )
                    sensors[each.serial] = SensorFacts(name, offset, each.serial, dates.get(each.serial, ""))
        recalibration = road.store.recalibration(ids[0]) if ids else None
        return cls(list(sensors.values()), radius, recalibration.source if recalibration else "")


def _calibration_dates(rig: str) -> dict[str, str]:
    """By serial number, from a rig's TOML. A simulated rig has only a name."""
    with suppress(tomllib.TOMLDecodeError):
        tables = {key.strip().lower(): value for key, value in tomllib.loads(rig).items()}
        channels = [{key.strip().lower(): each[key] for key in each} for each in tables.get("channel", [])]
        return {str(each.get("serial", "")): str(each.get("calibrated_on", "")) for each in channels}
    return {}
