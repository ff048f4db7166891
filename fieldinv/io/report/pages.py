"""What the report says of a survey, ready for the templates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import ceil
from statistics import median
from typing import Literal, NamedTuple, TypeAlias

from markupsafe import Markup

from fieldinv._base import units
from fieldinv._base.progress import Progress
from fieldinv.analysis.design.answer import needs_static_moduli
from fieldinv.io.report import basis, charts, drawings, echo_map, svg, wording
from fieldinv.io.report.conclusion import Conclusion, requirement
from fieldinv.io.report.facts import Equipment, Facts
from fieldinv.io.report.labels import label
from fieldinv.io.report.station import StationPage
from fieldinv.model.plan.design import QUANTITIES as OF_THE_DESIGN
from fieldinv.survey.chart import estimate_at, headline
from fieldinv.survey.comparison import Comparison
from fieldinv.survey.road import Road
from fieldinv.survey.runs import Section
from fieldinv.survey.store import Station

Detail: TypeAlias = Literal["worst", "flagged", "all", "none"]

_WORST_STATIONS = 2
_MOST_COLUMNS, _MOST_CHARTS = 7, 6
_FIRST_PAGE_ROWS = {"metric": 20, "us": 18}
"""The rows of sections that A4, or Letter, would hold under the heading alone."""
_ROWS_A_STRIP, _ROWS_A_LINE, _LETTERS_A_LINE, _MOST_STRIPS = 3.5, 0.65, 100, 3


class Spread(NamedTuple):
    stations: int
    least: float
    median: float
    greatest: float


@dataclass
class SurveyPage:
    road: Road
    system: units.System
    detail: Detail
    progress: Progress
    comparison: Comparison | None = None

    @cached_property
    def facts(self) -> Facts:
        return Facts.of(self.road)

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment.of(self.road, self.facts)

    @property
    def test(self) -> str:
        if self.road.is_of_a_light_plate:
            return "Light weight deflectometer"
        return basis.TESTS[self.road.survey.test]

    @cached_property
    def in_order(self) -> list[Station]:
        return [station for run in self.road.runs for station in run.stations]

    @property
    def is_placed(self) -> bool:
        return any(run.measured for run in self.road.runs)

    @property
    def is_judged(self) -> bool:
        return any(station.verdict for station in self.road.stations)

    @cached_property
    def conclusion(self) -> list[str]:
        return Conclusion(self.road, self.facts, self.system, self.comparison).paragraphs()

    def strips(self) -> list[tuple[str, Markup]]:
        runs = [run for run in self.road.runs if len(run.stations) > 1][:_MOST_STRIPS]
        return [
            (
                run.name,
                drawings.strip_map(
                    run, [each for each in self.road.sections if each.run is run], self.system
                ),
            )
            for run in runs
        ]

    def key(self) -> Markup:
        return drawings.key(self.road.stations)

    @cached_property
    def first_page_sections(self) -> list[Section]:
        """All, or as many of the weakest as there is room for."""

        def need(section: Section) -> tuple[float, float]:
            failing = sum(station.verdict == "no-go" for station in section.stations)
            return -section.design_life.value if section.design_life else 0.0, failing

        lines = sum(
            ceil(len(each) / _LETTERS_A_LINE)
            for each in (*self.conclusion, *self.road.project.remarks.splitlines())
        )
        strips = min(len(self.road.runs), _MOST_STRIPS) + (self.road.survey.test == "spa")
        room = max(3, int(_FIRST_PAGE_ROWS[self.system] - _ROWS_A_STRIP * strips - _ROWS_A_LINE * lines))
        return sorted(sorted(self.road.sections, key=need, reverse=True)[:room], key=lambda each: each.number)

    @cached_property
    def first_page_columns(self) -> list[str]:
        chief = self.road.chief
        names = dict.fromkeys([headline(self.road.plan), "d0.normalised", *chief])
        return [name for name in names if name in chief and name not in OF_THE_DESIGN][
            : 2 if "remaining_life" in chief else 4
        ]

    @cached_property
    def structures(self) -> list[tuple[basis.Assumed, Markup]]:
        found = basis.structures(self.road, self.system)
        depths = (sum(layer.depth or 0.0 for layer in each.layers[:-1]) for each in found)
        deepest = max(depths, default=0.0) or 1.0
        return [(each, drawings.structure(each, deepest)) for each in found]

    def method(self) -> str:
        return basis.method(self.road, self.facts)

    def designs(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """The settings of each different design, under the numbers of its sections if there are several."""
        found: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for section in self.road.sections:
            if settings := tuple(basis.design(section.plan, self.system)):
                found.setdefault(settings, []).append(str(section.number))
        return [
            (wording.listed(numbers) if len(found) > 1 else "", list(each)) for each, numbers in found.items()
        ]

    @cached_property
    def columns(self) -> list[str]:
        """The chief quantities: the layers from the top down, then the rest."""
        chosen, layers = self.road.chief[:_MOST_COLUMNS], self.road.plan.along.layer_names
        places = {name: index for index, name in enumerate(layers)}
        return sorted(chosen, key=lambda name: places.get(name.rpartition(".")[0], len(layers)))

    @property
    def mean_columns(self) -> list[str]:
        """A mean life or overlay would flatter a section, which has its design values instead."""
        return [name for name in self.columns if name not in OF_THE_DESIGN]

    @property
    def summarised(self) -> list[str]:
        """With the conventional moduli, where the design rests on them."""
        static = (name for name in self.road.kinds if name.endswith(".static_modulus"))
        return list(
            dict.fromkeys(
                [*self.columns, *self.road.chief, *(static if needs_static_moduli(self.road.plan) else ())]
            )
        )

    def spread(self, quantity: str) -> Spread | None:
        found = (estimate_at(self.road.trusted(station), quantity) for station in self.road.stations)
        values = [each.value for each in found if each]
        return Spread(len(values), min(values), median(values), max(values)) if values else None

    def charts(self) -> Iterator[Markup]:
        for run in (run for run in self.road.runs if len(run.stations) > 1):
            for quantity in self.columns if self.detail == "all" else self._charted:
                if panel := charts.along(self.road, run, quantity, self.system):
                    yield svg.figure(panel, self.system, svg.ROAD, charts.COLOURS)

    @property
    def _charted(self) -> list[str]:
        has_overlay = "overlay" in self.columns
        return [name for name in self.columns if not (has_overlay and name == "remaining_life")][
            :_MOST_CHARTS
        ]

    @cached_property
    def compared(self) -> list[str]:
        """The quantities that both surveys have."""
        return [name for name in self.columns if self.comparison and self.comparison.change(None, name)]

    def comparison_charts(self) -> Iterator[Markup]:
        names = [name for name in (*self.first_page_columns, "remaining_life") if name in self.compared]
        for run, quantity in (
            (run, name) for run in self.road.runs for name in names if len(run.stations) > 1
        ):
            if self.comparison and (panel := charts.compared(self.comparison, run, quantity)):
                yield svg.figure(panel, self.system, svg.ROAD, charts.COLOURS)

    def map(self) -> Markup | None:
        return drawings.site_map(self.road.runs, self.system)

    def echo_map(self) -> Markup | None:
        return echo_map.figure(self.road, self.system)

    def remark(self, station: Station) -> str:
        """Why a station does not simply pass, without the advice that the crew was given."""
        if station.id in self.road.poor_fits:
            return "Poor fit"
        if station.verdict == "retest":
            return "Failed its checks"
        if station.verdict in ("go", None):
            return ""
        for rule in self.road.plan_at(station).limits:
            if station.reason.startswith(f"{rule.quantity} is "):
                verb = "does not meet" if station.verdict == "no-go" else "may or may not meet"
                return f"It {verb} the limit: {requirement([rule], self.system)}"
            if station.reason.startswith(f"{rule.quantity} cannot"):
                return f"{label(rule.quantity)} could not be had"
        return station.reason.partition(";")[0].capitalize()

    def named(self, stations: Sequence[Station]) -> str:
        """As in "1 to 20, 23 and 24", in the order of the road."""
        chosen, names = {station.id for station in stations}, []
        for is_chosen, group in groupby(self.in_order, lambda station: station.id in chosen):
            run = [station.name for station in group] if is_chosen else []
            names += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
        return wording.listed(names, 30)

    def ground(self) -> list[tuple[Station, str]]:
        """What was found below the subgrade, wherever anything was."""
        found = ((station, self.facts.ground.get(station.id)) for station in self.in_order)
        said = ((station, words) for station, words in found if words and not words.startswith("no clear"))
        return [(station, re.sub("^it ", "the subgrade ", words)) for station, words in said]

    def remarks(self) -> dict[str, list[Station]]:
        """The stations under each remark, the no-go ones first."""
        found: dict[str, list[Station]] = {}
        for station in sorted(self.in_order, key=lambda each: each.verdict != "no-go"):
            if remark := self.remark(station):
                found.setdefault(remark, []).append(station)
        return found

    @cached_property
    def detailed(self) -> dict[int, Station]:
        """The stations that get a part of their own, by their ids."""
        chosen = self.in_order
        if self.detail == "none":
            chosen = []
        elif self.detail == "flagged":
            chosen = [station for station in chosen if station.verdict not in ("go", None)]
        elif self.detail == "worst":
            worst = {station.id for station in sorted(chosen, key=self._weakness)[:_WORST_STATIONS]}
            chosen = [station for station in chosen if station.id in worst]
        return {station.id: station for station in chosen}

    def _weakness(self, station: Station) -> tuple[bool, bool, float, float]:
        """The weakest comes first, among those whose answer can be trusted."""
        life, deflection = (estimate_at(station, name) for name in ("remaining_life", "d0.normalised"))
        is_doubtful = station.id in self.road.poor_fits or not station.estimates
        return (
            station.verdict != "no-go",
            is_doubtful,
            life.value if life else -deflection.value if deflection else 0.0,
            station.probability or 0.0,
        )

    def stations(self) -> Iterator[StationPage]:
        for index, station in enumerate(self.detailed.values()):
            self.progress("Drawing the stations", index / len(self.detailed))
            yield StationPage(self.road, station, self.system, for_the_analyst=self.detail != "worst")
