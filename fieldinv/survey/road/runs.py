"""The parts of a road: its runs of stations, one for each lane, and the sections of a run."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from fieldinv.model.plan import Plan
from fieldinv.model.plan.road_section import PlannedSection
from fieldinv.model.result import Estimate
from fieldinv.store import Station
from fieldinv.survey.road import sections
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.sections import section_mean

_SHORTEST_LINE = 3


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
    """Each with only the estimates that can be trusted; see `Road.trusted`."""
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

    def values(self, quantity: str) -> list[Estimate]:
        return [found for station in self.stations if (found := estimate_at(station, quantity))]

    def mean(self, quantity: str) -> Estimate | None:
        return section_mean(found) if (found := self.values(quantity)) else None

    def is_sparse(self, quantity: str) -> bool:
        """Whether under half its stations give the quantity, so that they hardly speak for the section."""
        return 2 * len(self.values(quantity)) < len(self.stations)

    def variation(self, quantity: str) -> float | None:
        """The stations' standard deviation over their mean."""
        return sections.variation(np.array([found.value for found in self.values(quantity)]))

    @property
    def design_overlay(self) -> Estimate | None:
        """The overlay that is enough at the design's percentile of its stations."""
        design, found = self.plan.design, self.values("overlay")
        return sections.percentile(found, design.percentile) if design and found else None

    @property
    def design_life(self) -> Estimate | None:
        """The life that the same share of its stations reach."""
        design, found = self.plan.design, self.values("remaining_life")
        return sections.percentile(found, 1 - design.percentile) if design and found else None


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
