"""One station in full, for the report's appendix."""

import re
from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from fieldinv._base import units
from fieldinv.analysis import marginals
from fieldinv.io.report import layout, svg
from fieldinv.model.panels import Panel
from fieldinv.model.plan.design import QUANTITIES as OF_THE_DESIGN
from fieldinv.model.result import Estimate, Result, conventional_names
from fieldinv.store import Entry, Station
from fieldinv.survey.road.basins import with_fit
from fieldinv.survey.road.road import Road

# In a longer survey, only the stations that are unsure or have been sampled show their marginals.
_FEW_STATIONS = 40
_MOST_MARGINALS = 12
_FOR_THE_CLIENT = (".thickness", ".interface", "_strain", ".corrected_modulus", ".design_modulus")
_TELLING_PANELS = ("basin", "fit", "ground", "stiffness", "profile")
_OF_A_SENSOR = re.compile(r"load|delay|d-?\d+(\.normalised|\.surface_modulus)?")


class Remark(NamedTuple):
    label: str
    text: str
    drops: list[int]
    alike: list[int]
    """The drops that set off the same check with other figures."""


class StationPage:
    """With `for_the_analyst`, it has the crew's instructions, the marginals and the sampler's figures too."""

    def __init__(self, road: Road, station: Station, system: units.System, for_the_analyst: bool) -> None:
        self._system, self.for_the_analyst = system, for_the_analyst
        self.station = station
        self.records = [(entry, road.result_of(entry)) for entry in road.entries(station)]
        self.shown, outline = max(reversed(self.records), key=lambda pair: _claim(pair[0], pair[1], station))
        self.record_result = road.store.result(self.shown.id) or outline
        """That of the record that best speaks for the station."""
        self.result = road.answer(station, whole=True) or self.record_result
        """The station's answer, whose figures are shown."""
        self._sampled = for_the_analyst and "convergence" in self.record_result.details
        self._drawn_from = self.record_result if self._sampled else self.result
        """A search that was asked for by name samples each drop alone."""
        self._with_marginals = for_the_analyst and (
            len(road.stations) <= _FEW_STATIONS or self._sampled or station.verdict == "unsure"
        )
        self._is_alone = len(road.stations) == 1
        self._chief, self._is_drop = road.chief, road.survey.test == "fwd"

    @property
    def estimates(self) -> dict[str, Estimate]:
        """A drop's wave speeds only repeat its moduli, and its peaks are in the table of drops."""
        beside = conventional_names(self.station.estimates).values()
        found = {name: each for name, each in self.station.estimates.items() if name not in beside}
        if not self._is_drop:
            return found
        if not self.for_the_analyst:
            return {
                name: each
                for name, each in found.items()
                if name not in OF_THE_DESIGN and (name in self._chief or name.endswith(_FOR_THE_CLIENT))
            }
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
            if self.for_the_analyst and not self.station.fitted_together:
                found += [each for each in _labelled(result) if each[0] == "doubt" or entry is self.shown]
            texts = {(label, text): text for label, text in found if text}
            for check in result.checks:
                if self.for_the_analyst and check.status != "pass":
                    key: tuple[str, str] = check.status, check.name
                    texts[key] = f"{texts.get(key, f'{check.name}:')} {check.message}"
            for key, text in texts.items():
                said.setdefault(key, {})[entry.id] = entry.drop, text
        remarks = []
        if self.for_the_analyst and self.station.fitted_together:
            remarks += [Remark(label, text, [], []) for label, text in _labelled(self.result)]
        for (label, _), by_id in said.items():
            _, quoted = by_id.get(self.shown.id) or by_id[max(by_id)]
            same = [drop for drop, text in by_id.values() if text == quoted]
            alike = [drop for drop, text in by_id.values() if text != quoted]
            remarks.append(Remark(label, quoted, same, alike))
        return remarks

    @property
    def passed(self) -> list[str]:
        return list({check.name: None for check in self.record_result.checks if check.status == "pass"})

    def figures(self) -> list[Markup]:
        joint = marginals.joint_panels(self.record_result) if self._sampled else ()
        panels = [*layout.record_panels(self.result), *joint]
        panels = [self._by_number(with_fit(each, self.result)) for each in panels]
        if not (self.for_the_analyst or self._is_alone):
            panels = [each for each in panels if each.name in _TELLING_PANELS] or panels[-3:]
        size = svg.HALF if len(panels) in (2, 4) else svg.THIRD
        return [svg.figure(each, self._system, size) for each in panels]

    def _by_number(self, panel: Panel) -> Panel:
        """Older results name a sensor d8, which would be taken for an offset. A colour is its index."""
        if not (self._is_drop and panel.name in ("traces", "fit", "spectrum")):
            return panel
        named = (
            replace(each, label=str(each.colour + 1)) if re.fullmatch(r"d\d+", each.label) else each
            for each in panel.curves
        )
        return replace(panel, curves=tuple(named))

    def marginals(self) -> list[Markup]:
        panels = marginals.marginal_panels(self._drawn_from) if self._with_marginals else ()
        return [svg.figure(panel, self._system, svg.SMALL) for panel in panels[:_MOST_MARGINALS]]

    @property
    def sampling(self) -> str:
        is_one_of_several = self._sampled and self.station.fitted_together
        which = f"These are of drop {self.shown.drop}, fitted alone. " if is_one_of_several else ""
        return which + marginals.sampling_summary(self._drawn_from)


def _claim(entry: Entry, result: Result, station: Station) -> tuple[bool, ...]:
    """The record to show is one that counts, and best speaks for the station's verdict."""
    is_sampled = "convergence" in result.details
    return entry.rejected is None, not result.failed, is_sampled, result.verdict == station.verdict


def _labelled(result: Result) -> list[tuple[str, str]]:
    return [("doubt" if each.is_doubt else "remark", str(each)) for each in result.findings if not each.check]
