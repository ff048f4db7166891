"""The parts of a road: its runs of stations, one for each lane, and the sections of a run."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, inf, isfinite
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import TREATMENTS
from fieldinv.model.plan.road_section import PlannedSection
from fieldinv.model.result import Estimate
from fieldinv.store import Station
from fieldinv.survey.road import sections
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.sections import percentile, section_mean

_SHORTEST_LINE, _VALUE = 3, attrgetter("value")
_STEPS = {"metric": 0.005, "us": units.INCH / 4}
"""m. A thickness is specified in these."""
_THINNEST_GRAVEL = 0.1
"""m. A judgement: a lift must be a few times its largest stone."""
_CANNOT_SERVE = Estimate(1e6, 1e6, 1e6, "thickness")
"""Stands for a treatment that a station lacks, since no thickness of it is enough."""
_LOCAL_REPAIR = 0.025
"""m. A judgement: a station that needs so much more than its section gets is not served by it."""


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
    """A stretch of one run, set by the plan or found to be uniform."""

    number: int
    run: Run
    stations: tuple[Station, ...]
    """Each with only the estimates that count in a mean; see `Road.pooled`."""
    start: float
    end: float
    """The places of its first and last stations."""
    extent: tuple[float, float]
    """What it stands for: as the plan sets it, or else as far as midway to the next station."""
    plan: Plan
    """The layers, rules and design there."""
    name: str = ""
    """Of the plan's `[[section]]`; empty for one that was found automatically."""
    poor_fits: int = 0
    doubts: Mapping[int, Sequence[Finding]] = field(default_factory=dict)
    """The whole road's; see `Road.doubts`."""
    stand_ins: tuple[tuple[Station, Station | None], ...] = ()
    """Each station that has no design and deflects clearly more than all here that have, with the one
    elsewhere on the road whose design stands for it, if any deflects as much.
    """

    def values(self, quantity: str) -> list[Estimate]:
        return [found for station in self.stations if (found := estimate_at(station, quantity))]

    def mean(self, quantity: str) -> Estimate | None:
        """Its interval stays within the range that the plan allows, and a joint transfers at most all."""
        if not (found := self.values(quantity)):
            return None
        mean, (name, _, key) = section_mean(found), quantity.replace(".static_", ".").rpartition(".")
        if quantity == "load_transfer":
            return replace(mean, high=min(mean.high, max(mean.value, 1.0)))
        given = (each.properties.get(key) for each in self.plan.layers if each.name == name)
        if isinstance(prior := next(given, None), Prior) and prior.low <= mean.value <= prior.high:
            return replace(mean, low=max(mean.low, prior.low), high=min(mean.high, prior.high))
        return mean

    def is_sparse(self, quantity: str) -> bool:
        """Whether under half its stations give the quantity, so that they hardly speak for the section."""
        return 2 * len(self.values(quantity)) < len(self.stations)

    def variation(self, quantity: str) -> float | None:
        """The stations' standard deviation over their mean."""
        return sections.variation(np.array([found.value for found in self.values(quantity)]))

    @cached_property
    def designed(self) -> list[Station]:
        """Those of its own stations on which its design rests."""
        return [station for station in self.stations if estimate_at(station, "remaining_life")]

    @property
    def borrowed(self) -> list[Station]:
        """Those elsewhere on which it rests too."""
        return list({other.id: other for _, other in self.stand_ins if other}.values())

    @property
    def doubted(self) -> list[Station]:
        """Those on which it rests whose design is in doubt."""
        return [each for each in (*self.designed, *self.borrowed) if each.id in self.doubts]

    @property
    def rests_on_doubts(self) -> bool:
        return 0 < len(self.doubted) == len(self.designed) + len(self.borrowed)

    def needed(self, quantity: str) -> Estimate | None:
        """The treatment that is enough at the design's percentile of its stations, or the life they reach.

        Stations whose design is in doubt count only if they ask for more, or if there are no others.
        """
        basis = [*self.designed, *(other for _, other in self.stand_ins if other)]
        if not (design := self.plan.design) or not any(estimate_at(each, quantity) for each in basis):
            return None
        sound = [each for each in basis if each.id not in self.doubts] or basis
        both = [[estimate_at(each, quantity) for each in chosen] for chosen in (basis, sound)]
        if quantity not in TREATMENTS:
            lives = (
                percentile([*filter(None, found)], 1 - design.percentile) for found in both if any(found)
            )
            return min(lives, key=_VALUE)
        needs = (percentile([each or _CANNOT_SERVE for each in found], design.percentile) for found in both)
        return needed if (needed := max(needs, key=_VALUE)).value < 10.0 else None

    def treatment(self, name: str) -> Estimate | None:
        """What is `needed` of one of `TREATMENTS`, but nothing or else a lift that can be laid, m."""
        if not (design := self.plan.design) or not (needed := self.needed(name)):
            return None
        own = {"inlay": design.mill, "granular_overlay": _THINNEST_GRAVEL}.get(name)
        least, ends = max(design.minimum_lift, own or 0.0), (needed.value, needed.low, needed.high)
        value, low, high = (max(each, least) if each > 0 else 0.0 for each in ends)
        return replace(needed, value=value, low=low, high=high)

    def laid(self, name: str, system: units.System) -> float | None:
        """The `treatment`, rounded up to what would be specified, m."""
        found, step = self.treatment(name), _STEPS[system]
        return step * ceil(round(found.value / step, 6)) if found else None

    @property
    def design_life(self) -> Estimate | None:
        return self.needed("remaining_life")

    @property
    def weak_spots(self) -> list[Station]:
        """The stations that its overlay leaves well short, or may."""
        if (overlay := self.treatment("overlay")) is None:
            return []
        enough = overlay.value + _LOCAL_REPAIR if overlay.value else 0.0
        short = (
            each for each in self.designed if (own := estimate_at(each, "overlay")) and own.value > enough
        )
        return [*short, *(station for station, other in self.stand_ins if other is None)]

    @property
    def suspect_spots(self) -> list[Station]:
        """The other stations whose own design cannot be used, but asks for more than the overlay laid."""
        laid = self.laid("overlay", self.plan.units)
        ids = {each.id for each in self.stations} - {each.id for each in (*self.designed, *self.weak_spots)}
        own = ((each, estimate_at(each, "overlay")) for each in self.run.stations if each.id in ids)
        return [each for each, need in own if need and laid is not None and need.value > laid]


def with_stand_ins(road: Sequence[Section], by: str) -> Iterator[Section]:
    """Each section with its `stand_ins`, by the deflection `by`. Weak places fit worst, and must stay in."""

    def deflection(station: Station) -> float:
        return found.value if (found := estimate_at(station, by)) else 0.0

    def as_weak(station: Station, among: list[Station]) -> Station | None:
        nearest = among[min(bisect_left(among, deflection(station), key=deflection), len(among) - 1)]
        return nearest if sections.ALIKE * deflection(nearest) >= deflection(station) else None

    ranked: dict[int, list[list[Station]]] = {}  # by plan: the sound designs on like layers, and then all
    for section in road:
        covered, plan = sections.ALIKE * max(map(deflection, section.designed), default=0.0), section.plan
        lacking = [each for each in section.stations if plan.design and deflection(each) > covered]
        if lacking and id(plan) not in ranked:
            alike = (
                each for each in road if (each.plan.layers, each.plan.design) == (plan.layers, plan.design)
            )
            others = sorted((each for other in alike for each in other.designed), key=deflection)
            ranked[id(plan)] = [[each for each in others if each.id not in section.doubts], others]
        choices = ((as_weak(each, among) for among in ranked[id(plan)] if among) for each in lacking)
        chosen = (next(filter(None, each), None) for each in choices)
        yield replace(section, stand_ins=tuple(zip(lacking, chosen, strict=True)))


def distinct_names(stations: Sequence[Station]) -> dict[int, str]:
    """By id. Stations that share a name get their lane or their file after it, or else their order."""
    namesakes, names = defaultdict(list), dict[int, str]()
    for station in stations:
        namesakes[station.name].append(station)
    for name, group in namesakes.items():
        lanes = [f"lane {each.lane or 'not given'}" for each in group]
        files = [each.file or "measured" for each in group]
        ways = lanes, files, list(map(", ".join, zip(files, lanes, strict=True))), range(1, len(group) + 1)
        marks = next(way for way in ways if len(set(way)) == len(group))
        names |= {
            each.id: f"{name} ({mark})" if group[1:] else name
            for each, mark in zip(group, marks, strict=True)
        }
    return names


class Piece(NamedTuple):
    """The rows of a run that make one section."""

    start: int
    stop: int
    planned: PlannedSection | None


def extents(run: Run, pieces: Sequence[Piece]) -> Iterator[tuple[float, float]]:
    """A section that the plan sets keeps its ends. Any other meets it, or meets its neighbour midway."""

    def stated(piece: Piece) -> tuple[float, float]:
        return (piece.planned.start, piece.planned.end) if piece.planned and run.measured else (-inf, inf)

    for index, piece in enumerate(pieces):
        starts, ends = [stated(piece)[0]], [stated(piece)[1]]
        if index:
            starts += [stated(pieces[index - 1])[1], sum(run.places[piece.start - 1 : piece.start + 1]) / 2]
        if index + 1 < len(pieces):
            ends += [stated(pieces[index + 1])[0], sum(run.places[piece.stop - 1 : piece.stop + 1]) / 2]
        yield next(filter(isfinite, starts), run.places[0]), next(filter(isfinite, ends), run.places[-1])


def runs_of(stations: Sequence[Station]) -> list[Run]:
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
