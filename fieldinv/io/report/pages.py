"""What the report says of a survey and of each station, ready for the templates."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from statistics import median
from typing import Literal, NamedTuple, TypeAlias

from markupsafe import Markup

from fieldinv._base import units
from fieldinv._base.progress import Progress
from fieldinv.analysis import marginals
from fieldinv.io.report import charts, echo_map, layout, svg
from fieldinv.model.result import Estimate, Result
from fieldinv.survey.chart import estimate_at
from fieldinv.survey.road import Road
from fieldinv.survey.store import Entry, Station

Detail: TypeAlias = Literal["all", "flagged", "none"]

# In a longer survey, only the stations that are unsure or have been sampled show their marginals.
_FEW_STATIONS = 40
_MOST_MARGINALS = 12
_MOST_COLUMNS = 6
_OF_A_SENSOR = re.compile(r"load|delay|d-?\d+(\.normalised|\.surface_modulus)?")


@dataclass
class Facts:
    """What one pass over a survey's records finds."""

    records: int = 0
    rejected: int = 0
    failed: int = 0
    unanalysed: int = 0
    times: list[datetime] = field(default_factory=list)
    sources: dict[str, None] = field(default_factory=dict)
    methods: Counter[str] = field(default_factory=Counter)
    versions: set[str] = field(default_factory=set)
    seeds: set[int] = field(default_factory=set)
    """Those behind the verdicts."""

    def add(self, entry: Entry) -> None:
        self.records += 1
        self.sources[entry.source] = None
        if entry.taken_at:
            known = [*self.times, entry.taken_at.replace(tzinfo=None)]
            self.times = [min(known), max(known)]
        if entry.rejected is not None:
            self.rejected += 1
        elif (result := entry.result) is None:
            self.unanalysed += 1
        else:
            self.failed += result.failed
            self.methods.update(filter(None, [result.method]))
            self.versions.add(result.version)
            self.seeds.add(result.seed)


@dataclass
class SurveyPage:
    road: Road
    system: units.System
    detail: Detail
    progress: Progress

    @cached_property
    def facts(self) -> Facts:
        facts = Facts()
        for entry in self.road.entries():
            facts.add(entry)
        return facts

    @cached_property
    def verdicts(self) -> Counter[str | None]:
        return Counter(station.verdict for station in self.road.stations)

    @property
    def flagged(self) -> list[Station]:
        return [station for station in self.in_order if station.verdict not in ("go", None)]

    @cached_property
    def in_order(self) -> list[Station]:
        return [station for run in self.road.runs for station in run.stations]

    @cached_property
    def columns(self) -> list[str]:
        return self.road.chief[:_MOST_COLUMNS]

    def spread(self, quantity: str) -> list[float]:
        """The least, the median and the greatest of the stations' values."""
        values = [found.value for station in self.road.stations if (found := estimate_at(station, quantity))]
        return [min(values), median(values), max(values)]

    def charts(self) -> Iterator[Markup]:
        for run in self.road.runs:
            for quantity in self.road.chief if len(run.stations) > 1 else ():
                if panel := charts.along(self.road, run, quantity, self.system):
                    yield svg.figure(panel, self.system, svg.ROAD, charts.COLOURS)

    def map(self) -> Markup | None:
        panel = charts.site_map(self.road, svg.aspect(svg.ROAD))
        return svg.figure(panel, self.system, svg.ROAD, charts.COLOURS) if panel else None

    def echo_map(self) -> Markup | None:
        return echo_map.figure(self.road, self.system)

    def is_detailed(self, station: Station) -> bool:
        return self.detail == "all" or (self.detail == "flagged" and station.verdict not in ("go", None))

    def stations(self) -> Iterator["StationPage"]:
        for index, station in enumerate(self.in_order):
            self.progress("Drawing the stations", index / len(self.in_order))
            if self.is_detailed(station):
                yield StationPage(self, station)


class Remark(NamedTuple):
    label: str
    text: str
    drops: list[int]
    alike: list[int]
    """The drops that set off the same check with other figures."""


class StationPage:
    def __init__(self, survey: SurveyPage, station: Station) -> None:
        road, self._system = survey.road, survey.system
        self.station = station
        self.records = [(entry, road.finding(entry)) for entry in road.entries(station)]
        self.shown, outline = max(reversed(self.records), key=lambda pair: _claim(pair[0], pair[1], station))
        self.result = road.store.result(self.shown.id) or outline
        """That of the record whose figures are shown."""
        self._sampled = "convergence" in self.result.details
        self._with_marginals = (
            len(road.stations) <= _FEW_STATIONS or self._sampled or station.verdict == "unsure"
        )
        self._chief, self._is_drop = road.chief, road.survey.test == "fwd"

    @property
    def estimates(self) -> dict[str, Estimate]:
        """A drop's wave speeds only repeat its moduli, and its peaks are in the table of drops."""
        found = self.station.estimates
        if not self._is_drop:
            return dict(found)
        return {
            name: estimate
            for name, estimate in found.items()
            if name in self._chief or not (name.endswith(".vs") or _OF_A_SENSOR.fullmatch(name))
            if name in self._chief or estimate.low != estimate.high
        }

    @property
    def remarks(self) -> list[Remark]:
        """Each is made once. A check that several drops set off is quoted from the one shown, or the last."""
        said: dict[tuple[str, str], dict[int, tuple[int, str]]] = {}
        for entry, result in self.records:
            found = [("rejected", entry.rejected or ""), ("note", entry.site.note)]
            found += [("doubt", doubt) for doubt in result.doubts]
            found += [("remark", note) for note in result.notes if entry is self.shown]
            texts = {(label, text): text for label, text in found if text}
            for check in (check for check in result.checks if check.status != "pass"):
                key: tuple[str, str] = check.status, check.name
                texts[key] = f"{texts.get(key, f'{check.name}:')} {check.message}"
            for key, text in texts.items():
                said.setdefault(key, {})[entry.id] = entry.drop, text
        remarks = []
        for (label, _), by_id in said.items():
            _, quoted = by_id.get(self.shown.id) or by_id[max(by_id)]
            same, alike = (
                [drop for drop, text in by_id.values() if (text == quoted) is is_same]
                for is_same in (True, False)
            )
            remarks.append(Remark(label, quoted, same, alike))
        return remarks

    @property
    def passed(self) -> list[str]:
        return list({check.name: None for check in self.result.checks if check.status == "pass"})

    def figures(self) -> list[Markup]:
        joint = marginals.joint_panels(self.result) if self._sampled else ()
        panels = [*layout.record_panels(self.result), *joint]
        return [
            svg.figure(each, self._system, svg.HALF if len(panels) in (2, 4) else svg.THIRD)
            for each in panels
        ]

    def marginals(self) -> list[Markup]:
        panels = marginals.marginal_panels(self.result) if self._with_marginals else ()
        return [svg.figure(panel, self._system, svg.SMALL) for panel in panels[:_MOST_MARGINALS]]

    @property
    def sampling(self) -> str:
        return marginals.sampling_summary(self.result)


def _claim(entry: Entry, result: Result, station: Station) -> tuple[bool, ...]:
    """The record to show is one that counts, and best speaks for the station's verdict."""
    return (
        entry.rejected is None,
        not result.failed,
        "convergence" in result.details,
        result.verdict == station.verdict,
    )
