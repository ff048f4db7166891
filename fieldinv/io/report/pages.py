"""What the report says of a survey, ready for the templates."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from math import ceil
from statistics import median
from typing import Any, Literal, NamedTuple, TypeAlias

from markupsafe import Markup

from fieldinv._base import units
from fieldinv._base.progress import Progress
from fieldinv.analysis.verdict import deciding_rule
from fieldinv.io.report import basis, charts, drawings, findings, svg, wording
from fieldinv.io.report.conclusion import Conclusion, requirement
from fieldinv.io.report.facts import Facts
from fieldinv.io.report.station import StationPage
from fieldinv.io.report.wording import label
from fieldinv.model.plan.design import QUANTITIES as OF_THE_DESIGN
from fieldinv.model.result import Estimate, Judgement, conventional_names
from fieldinv.store import Station
from fieldinv.survey.judging import next_steps, stored_verdict
from fieldinv.survey.road.chart import estimate_at, headline
from fieldinv.survey.road.comparison import Comparison
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Run, Section

Detail: TypeAlias = Literal["worst", "flagged", "all", "none"]

_WORST_STATIONS = 2
_MOST_COLUMNS, _MOST_CHARTS = 6, 4
_FIRST_PAGE_ROWS = {"metric": 19, "us": 17}
"""The rows of sections that A4, or Letter, would hold under the heading alone."""
_ROWS_A_STRIP, _ROWS_A_LINE, _LETTERS_A_LINE, _MOST_STRIPS, _FEWEST_ROWS = 3.5, 0.65, 100, 3, 6


class Scatter(NamedTuple):
    stations: int
    least: Estimate
    median: float
    greatest: Estimate


def _breaks(found: Estimate | None, rule: Judgement) -> bool:
    """Whether the whole interval lies outside the rule's limits."""
    least, most = rule.bounds
    return found is not None and (found.high < least or found.low > most)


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

    @property
    def test(self) -> str:
        if self.road.is_of_a_light_plate:
            return "Light weight deflectometer"
        return basis.TESTS[self.road.survey.test]

    @property
    def is_placed(self) -> bool:
        return any(run.measured for run in self.road.runs)

    @property
    def is_judged(self) -> bool:
        return any(station.verdict or station.decision for station in self.road.stations)

    @cached_property
    def conclusion(self) -> list[str]:
        return Conclusion(self.road, self.facts, self.system, self.comparison).paragraphs()

    def strips(self) -> list[tuple[str, Markup]]:
        runs = self._long_runs[:_MOST_STRIPS]
        return [(run.name, drawings.strip_map(run, self.road, self.system)) for run in runs]

    @property
    def _long_runs(self) -> list[Run]:
        """Those with more than one station, which can be drawn."""
        return [run for run in self.road.runs if len(run.stations) > 1]

    @cached_property
    def first_page_sections(self) -> list[Section]:
        """All, or as many of the weakest as there is room for."""

        def need(section: Section) -> tuple[float, float]:
            failing = sum(station.verdict == "no-go" for station in section.stations)
            return -section.design_life.value if section.design_life else 0.0, failing

        room = max(_FEWEST_ROWS, int(self._spare_rows))
        return sorted(sorted(self.road.sections, key=need, reverse=True)[:room], key=lambda each: each.number)

    @property
    def _spare_rows(self) -> float:
        paragraphs = (*self.conclusion, *self.road.project.remarks.splitlines())
        lines = sum(ceil(len(each) / _LETTERS_A_LINE) for each in paragraphs)
        strips = min(len(self.road.runs), _MOST_STRIPS) + (self.road.survey.test == "spa")
        lots = sum(len(lot.rules) + bool(lot.findings) for lot in self.road.lots) + 3 * bool(self.road.lots)
        return _FIRST_PAGE_ROWS[self.system] - _ROWS_A_STRIP * strips - _ROWS_A_LINE * lines - lots

    @property
    def first_page_zoom(self) -> float:
        """A crowded page is printed smaller, so that the signature stays on it."""
        rows = _FIRST_PAGE_ROWS[self.system]
        return max(0.75, (rows / (rows + max(len(self.first_page_sections) - self._spare_rows, 0))) ** 0.7)

    @cached_property
    def first_page_columns(self) -> list[str]:
        chief = self.road.chief
        names = dict.fromkeys([headline(self.road.plan), "d0.normalised", *chief])
        most = 1 if "remaining_life" in chief else 4
        return [name for name in names if name in chief and name not in OF_THE_DESIGN][:most]

    @cached_property
    def structures(self) -> list[tuple[basis.Assumed, Markup]]:
        found = basis.structures(self.road, self.system)
        depths = (sum(layer.depth or 0.0 for layer in each.layers[:-1]) for each in found)
        deepest = max(depths, default=0.0) or 1.0
        return [(each, drawings.structure(each, deepest)) for each in found]

    def priors(self) -> list[tuple[Station, Mapping[str, Any], str]]:
        """Each station fitted under `[beneath]`, with its `details["beneath"]` and its finding of that."""
        road, rows = self.road, []
        own = (
            {one.station_id: one.result for one in road.entries() if one.counts} if road.plan.beneath else {}
        )
        for station in road.in_order:
            if result := road.answers.get(station.id) or own.get(station.id):
                said = [each.text for each in result.findings if each.kind in ("prior", "beneath")]
                rows += [(station, result.details.get("beneath", {}), each) for each in said[:1]]
        return rows

    def designs(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """The settings of each different design, under the numbers of its sections if there are several."""
        found: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for section in self.road.sections:
            stated = basis.design(section.plan, self.factored, self.system)
            if settings := tuple(each for each in stated if each[0] != "Inlay" or section.values("inlay")):
                found.setdefault(settings, []).append(str(section.number))
        return [
            (wording.listed(numbers) if len(found) > 1 else "", list(each)) for each, numbers in found.items()
        ]

    def design_layers(self, section: Section) -> list[str]:
        """The names of the layers from which its stations' lives were worked."""
        worked = (each for station in section.designed for each in self.road.worked[station.id])
        return list(dict.fromkeys(layer["name"] for each in worked for layer in each.seasons[0]["layers"]))

    @cached_property
    def factored(self) -> bool:
        return any("strain_factors" in each.details for found in self.road.worked.values() for each in found)

    @cached_property
    def columns(self) -> list[str]:
        """The chief quantities: the layers from the top down, then the rest."""
        of_the_design = [name for name in self.road.chief if name in OF_THE_DESIGN]
        chosen = [name for name in self.road.chief if name not in of_the_design][:_MOST_COLUMNS]
        places = {name: index for index, name in enumerate(self.road.plan.along.layer_names)}
        return (
            sorted(chosen, key=lambda name: places.get(name.rpartition(".")[0], len(places))) + of_the_design
        )

    @property
    def mean_columns(self) -> list[str]:
        """A mean life or overlay would flatter a section, which has its design values instead."""
        return [name for name in self.columns if name not in OF_THE_DESIGN]

    @cached_property
    def conventional(self) -> dict[str, str]:
        """By a modulus's name, that of its conventional value. By the `static` method they are one."""
        return {} if self.facts.is_static else conventional_names(self.road.kinds)

    @property
    def summarised(self) -> list[str]:
        names = dict.fromkeys([*self.columns, *self.road.chief])
        return [name for name in names if name not in (*OF_THE_DESIGN, *self.conventional.values())]

    @property
    def normalised(self) -> list[str]:
        """The names of the normalised deflections, by offset."""
        offsets = (re.fullmatch(r"d(-?\d+)\.normalised", name) for name in self.road.kinds)
        return [each[0] for each in sorted(filter(None, offsets), key=lambda each: int(each[1]))]

    def fitted(self) -> list[list[Station]]:
        """The stations that have a fitted basin, in groups whose sensors stood alike."""
        groups: dict[tuple[float, ...], list[Station]] = {}
        for station in self.road.in_order:
            if (fit := self.road.fits.get(station.id)) and any(each.fitted for each in fit.basin):
                groups.setdefault(tuple(each.offset for each in fit.basin), []).append(station)
        return list(groups.values())

    def joints(self) -> tuple[list[str], list[Station]]:
        """The quantities that any joint or corner has, and those stations."""
        road = self.road
        found = [
            each for each in road.in_order if each.id in road.joints or "load_transfer" in each.estimates
        ]
        names = ("d0.normalised", "load_transfer", "bending_factor", "void_intercept")
        return [name for name in names if any(name in each.estimates for each in found)], found

    def spread(self, quantity: str) -> Scatter | None:
        found = sorted(self.road.trusted_estimates(quantity), key=lambda each: each.value)
        return (
            Scatter(len(found), found[0], median(each.value for each in found), found[-1]) if found else None
        )

    def extremes(self) -> list[Estimate]:
        """The least and the greatest of each quantity in the summary."""
        spreads = filter(None, map(self.spread, self.summarised))
        return [each for spread in spreads for each in (spread.least, spread.greatest)]

    def station_figures(self) -> list[Estimate]:
        return [each for station in self.road.stations for each in station.estimates.values()]

    def first_page_figures(self) -> list[Estimate]:
        """Those in its table, whose marks need their notes."""
        sections = self.first_page_sections
        found = (
            each for one in sections for each in (*map(one.mean, self.first_page_columns), one.design_life)
        )
        return [each for each in found if each]

    def charts(self) -> Iterator[Markup]:
        """What divides the road, its overlay and its rules; then the rest, from the subgrade up."""
        wanted = [self.road.section_by or "", "overlay", *(one.quantity for one in self.road.plan.all_limits)]
        layers = [name for name in self.columns if name.endswith(".modulus")]
        names = [
            one for one in dict.fromkeys([*wanted, *layers[::-1], *self.columns]) if one in self.road.chief
        ]
        most = None if self.detail == "all" else _MOST_CHARTS // (2 if self.road.runs[1:] else 1)
        for run in self._long_runs:
            panels = filter(None, (charts.along(self.road, run, name, self.system) for name in names))
            yield from (
                svg.figure(each, self.system, svg.ROAD, charts.COLOURS) for each in islice(panels, most)
            )

    @cached_property
    def compared(self) -> list[str]:
        """The quantities that both surveys have, corrected for temperature where they can be."""
        if (both := self.comparison) is None:
            return []
        names = dict.fromkeys(map(both.at_one_temperature, self.columns))
        return [name for name in names if both.change(None, name)]

    def comparison_charts(self) -> Iterator[Markup]:
        wanted = (*self.first_page_columns, "remaining_life")
        twins = map(self.comparison.at_one_temperature, wanted) if self.comparison else ()
        names = [name for name in dict.fromkeys(twins) if name in self.compared]
        for run, quantity in product(self._long_runs, names):
            if self.comparison and (panel := charts.compared(self.comparison, run, quantity, self.system)):
                yield svg.figure(panel, self.system, svg.ROAD, charts.COLOURS)

    def remark(self, station: Station) -> str:
        """Why a station does not simply pass, without the advice that the crew was given."""
        held = station.held_by
        is_held_otherwise = held and held.kind != "poor-fit"
        if station.id in self.road.poor_fits and station.verdict != "no-go" and not is_held_otherwise:
            return "Poor fit"
        if station.verdict == "retest":
            return "Failed its checks"
        if station.verdict in ("go", None):
            return ""
        source = stored_verdict(self.road.store, station.id).source
        if source is None or (rule := deciding_rule(source)) is None:
            return wording.sentence(held.text if held else station.reason).removesuffix(".")
        if source.estimate(rule.quantity) is None:
            return f"{label(rule.quantity, self.system)} could not be had"
        verb, rules = "may or may not meet", [rule]
        if station.verdict == "no-go":
            verb, found = "does not meet", self.road.trusted(station).estimates
            rules = [each for each in source.rules if each == rule or _breaks(found.get(each.quantity), each)]
        return f"It {verb} the limit{'s' if rules[1:] else ''}: {requirement(rules, self.system)}"

    @cached_property
    def grounds(self) -> list[findings.GroundFound]:
        return findings.grounds(self.road)

    def ground_profiles(self) -> list[Markup]:
        weakest_first = sorted(self.grounds, key=lambda ground: self._weakness(ground.station))
        return findings.ground_profiles(self.road, weakest_first, self.system)

    def gain_errors(self) -> list[tuple[int, Estimate]]:
        """Each sensor's number, and the share by which it reads high."""
        gains = enumerate(self.road.device.gains if self.road.device else (), 1)
        return [(n, Estimate(gain.value - 1, gain.low - 1, gain.high - 1, "percent")) for n, gain in gains]

    def next_steps(self, station: Station) -> list[str]:
        return next_steps(self.road.store, station)

    def remarks(self) -> dict[str, list[Station]]:
        """The stations under each remark, the no-go ones first."""
        found: dict[str, list[Station]] = {}
        for station in sorted(self.road.in_order, key=lambda each: each.verdict != "no-go"):
            if remark := self.remark(station):  # without a doubt's own figures, which would part its stations
                remark = re.sub(r": (?!.*at (least|most)).*\d.*", "", remark)
                found.setdefault(". ".join([remark, *self.next_steps(station)]), []).append(station)
        return found

    @cached_property
    def detailed(self) -> dict[int, Station]:
        """The stations that get a part of their own, by their ids."""
        chosen = self.road.in_order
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
        is_doubtful = self.road.trusted(station) is not station or not station.estimates
        strength = life.value if life else -deflection.value if deflection else 0.0
        return station.verdict != "no-go", is_doubtful, strength, station.probability or 0.0

    def stations(self) -> Iterator[StationPage]:
        for index, station in enumerate(self.detailed.values()):
            self.progress("Drawing the stations", index / len(self.detailed))
            yield StationPage(self.road, station, self.system, for_the_analyst=self.detail != "worst")
