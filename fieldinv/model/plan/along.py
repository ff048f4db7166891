"""A plan along the road: from its sections and its cores to the plan at one place."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import isfinite
from os.path import lexists
from pathlib import Path
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from fieldinv import model
from fieldinv._base import units
from fieldinv._base.errors import AnalysisError, FormatError, PlanError
from fieldinv.model.cores import CoreTable, Measurement
from fieldinv.model.finding import Finding, listed
from fieldinv.model.plan.beneath import BeneathSettings, EarlierSurvey
from fieldinv.model.plan.coring import CoredRoad, Thickness
from fieldinv.model.plan.fields import Table, folded
from fieldinv.model.plan.layer import PlannedLayer
from fieldinv.model.plan.road_section import (
    PlannedSection,
    Unplaced,
    chainage_text,
    index_at,
    lanes_look_alike,
    refuse_overlaps,
    section_name,
    with_changes,
)
from fieldinv.model.plan.settings import FileSettings
from fieldinv.model.plan.thicknesses import Thicknesses
from fieldinv.model.result import Judgement

_REMEDY = {
    "chainage": "give the file a column such as 'chainage [m]', or set station_unit under [file] in the plan",
    "lane": "give the file a 'lane' column, or in the field set lane under [sequence] in the plan",
}
_UNMEASURED = "no thickness was measured in this lane and on this stretch of road, so the plan's are used"
_FELT_WITHIN = 5
"""Times the cores' `reach`: beyond this, a core says nothing of the thickness at a station."""


class _Plan(Protocol):
    """What is needed here of `Plan`, which imports this module."""

    units: units.System
    file: FileSettings
    layers: tuple[PlannedLayer, ...]
    sections: tuple[PlannedSection, ...]
    thicknesses: Thicknesses | None
    beneath: BeneathSettings | None

    @property
    def source(self) -> str: ...

    @property
    def limits(self) -> tuple[Judgement, ...]: ...

    def from_dict(self, written: Mapping[str, Any], source: str) -> Any: ...

    def as_dict(self) -> Table: ...


P = TypeVar("P", bound=_Plan)


class LocalPlan(NamedTuple, Generic[P]):
    plan: P
    """It holds for any chainage, and keeps only the name of its section."""
    section: str = ""
    findings: tuple[Finding, ...] = ()
    """Where its thicknesses come from, and any sign that a section or the cores were meant for it."""


class PlanAlongRoad(Generic[P]):
    """A plan's `along`.

    Parameters
    ----------
    written
        The plan's tables.
    cores
        Its file of thicknesses as already read, or the folder that holds it; by default the current one.
    earlier
        The survey that its `[beneath]` names, once that has been read.
    """

    def __init__(
        self, plan: P, written: Table, cores: Path | CoreTable | None, earlier: EarlierSurvey | None
    ) -> None:
        self._plan, self._written, self._cores, self._earlier = plan, written, cores, earlier

    @property
    def lacks_its_survey(self) -> bool:
        """Whether the survey beneath has still to be read."""
        return bool(self._plan.beneath and self._plan.beneath.found is None and not self._earlier)

    @property
    def varies(self) -> bool:
        """Whether the structure depends on the place."""
        plan = self._plan
        is_measured = plan.thicknesses or (plan.beneath and plan.beneath.found is None)
        return bool(is_measured) or any(each.bounded or each.lane for each in plan.sections)

    def at(self, chainage: float | None, lane: str = "") -> LocalPlan[P]:
        """The plan at a chainage (m). Raises `AnalysisError` if the place says too little to find it."""
        local, settings = self._as_built(chainage, lane), self._plan.beneath
        if not (settings and self._earlier):
            return local
        beneath = {"survey": settings.survey, "found": self._earlier.at(chainage, lane)}
        return local._replace(
            plan=local.plan.from_dict(local.plan.as_dict() | {"beneath": beneath}, local.plan.source)
        )

    def _as_built(self, chainage: float | None, lane: str) -> LocalPlan[P]:
        plan = self._plan
        if not plan.sections and not plan.thicknesses:
            return LocalPlan(plan)
        chainage = chainage if chainage is not None and isfinite(chainage) else None
        try:
            index = index_at(plan.sections, chainage, lane)
            if plan.thicknesses and chainage is None:
                raise Unplaced("no chainage, so the plan's [thicknesses] cannot be joined to it")
        except Unplaced as error:
            remedy = _REMEDY["chainage" if str(error).startswith("no chainage") else "lane"]
            raise AnalysisError(f"the record has {error}; {remedy}") from None
        here, section = self.in_sections[index], "" if index is None else plan.sections[index].title()
        missed = tuple(self._near_misses(chainage, lane) if index is None else ())
        if self._coring is None or chainage is None:
            return LocalPlan(here, section, missed)
        measured = self._coring.at(chainage, lane)
        notes = [self._note(name, thickness) for name, thickness in measured.items()] or [_UNMEASURED]
        findings = [*missed, *(Finding("cores", note) for note in notes)]
        if not measured and (alike := [each for each in self._coring.lanes if lanes_look_alike(each, lane)]):
            findings.append(_other_spelling("the cores are", alike[0], lane))
        return LocalPlan(self._cored(here, measured, chainage), section, tuple(findings))

    def _near_misses(self, chainage: float | None, lane: str) -> Iterator[Finding]:
        """For a place outside every section, the signs that one was meant to hold it."""
        plan = self._plan
        for index, section in enumerate(plan.sections):
            name = section_name(plan.sections, index)
            if lanes_look_alike(section.lane, lane) and (chainage is None or section.covers(chainage)):
                yield _other_spelling(f"{name} is", section.lane, lane)
            written = folded(self._written["section"][index])
            ends = (units.plus_chainage(str(written.get(key, ""))) for key in ("from", "to"))
            in_feet = any(end and end.digits == 2 and not end.unit for end in ends) and plan.units == "metric"
            if in_feet and chainage is not None and section.covers(chainage * units.FOOT):
                extent = section.extent("metric")
                said = f"{name} is taken to be in feet, {extent}, and in metres would hold it"
                yield Finding("place", said, 'write its ends with their unit, as in "1+00 m" or "1+00 ft"')

    def unused(self, places: Sequence[tuple[float | None, str]]) -> list[Finding]:
        """Each section, lane of the cores or survey beneath that applies at none of these places."""
        plan, places = self._plan, list(dict.fromkeys(places))
        if not (places and self.varies):
            return []
        used = [self.section_at(*place) for place in places]
        idle = [
            f"{section_name(plan.sections, index)}, {section.extent(plan.units)}, applies"
            for index, section in enumerate(plan.sections)
            if not any(each is section for each in used)
        ]
        if plan.thicknesses and self._coring and not self.lacks_its_file:
            reach = _FELT_WITHIN * plan.thicknesses.reach
            idle += [
                f"the cores{f' of lane {lane}' if lane else ''} apply"
                for lane in self._coring.lanes
                if not self._coring.has_any_near(places, lane, reach)
            ]
        if plan.beneath and self._earlier and not any(self._earlier.at(*place) for place in places):
            idle.append(f'the survey beneath, "{plan.beneath.survey}", gives a prior')
        known = [chainage for chainage, _ in places if chainage is not None]
        ends = dict.fromkeys(chainage_text(pick(known), plan.units) for pick in (min, max) if known)
        lanes = sorted({lane for _, lane in places} - {""})
        where = f"at {' to '.join(ends)}" if ends else "without chainages"
        where += f", in lane {listed(lanes)}" if lanes else ""
        return [Finding("unused", f"{each} to no station", f"the stations are {where}") for each in idle]

    def section_at(self, chainage: float | None, lane: str = "") -> PlannedSection | None:
        """The section that holds a place; None outside them all, or when the place says too little."""
        try:
            index = index_at(self._plan.sections, chainage, lane)
        except Unplaced:
            return None
        return None if index is None else self._plan.sections[index]

    @cached_property
    def in_sections(self) -> dict[int | None, P]:
        """The plan in each section by its index, and under None outside them, before any core is joined."""
        plan = self._plan
        common = {key: value for key, value in self._written.items() if key != "section"}
        found = {None: plan.from_dict(common, plan.source) if plan.sections else plan}
        return found | {index: self._in_section(common, index) for index in range(len(plan.sections))}

    def _in_section(self, common: Table, index: int) -> P:
        plan = self._plan
        source = f"{plan.source}: {section_name(plan.sections, index)}"
        written = self._written["section"][index]
        if folded(written).keys() == {"name"}:
            return plan  # it covers the road and changes nothing, as in the plan at a place
        try:
            tables = with_changes(common, written)
        except ValueError as error:
            raise PlanError(f"{source}: {error}") from None
        tables["section"] = [{"name": plan.sections[index].title()}]
        return plan.from_dict(tables, source)

    def check_sections(self) -> None:
        """Raise a `PlanError` if sections overlap, or one makes a plan that is wrong."""
        try:
            refuse_overlaps(self._plan.sections, self._plan.units)
        except ValueError as error:
            raise PlanError(f"{self._plan.source}: {error}") from None
        if len(self._written["section"]) > 1 or folded(self._written["section"][0]).keys() != {"name"}:
            _ = self.in_sections

    def check_cores(self) -> None:
        """Raise a `PlanError` if the file of thicknesses cannot be read, or does not suit the layers."""
        _ = self._coring

    @cached_property
    def common_limits(self) -> tuple[Judgement, ...]:
        """The rules that hold in every section, which alone may be drawn along the whole road."""
        plans = self.in_sections.values()
        return tuple(rule for rule in self._plan.limits if all(rule in plan.limits for plan in plans))

    @property
    def layer_names(self) -> list[str]:
        """Those of the plan and of all its sections."""
        return list(dict.fromkeys(layer.name for plan in self.in_sections.values() for layer in plan.layers))

    @property
    def path(self) -> Path | None:
        """Where the file of thicknesses should be; None if there is none, or it came from a survey file."""
        settings, cores = self._plan.thicknesses, self._cores
        folder = cores.folder if isinstance(cores, CoreTable) else cores or Path.cwd()
        return folder / settings.file if folder and settings and settings.file else None

    @property
    def lacks_its_file(self) -> bool:
        unread = not isinstance(self._cores, CoreTable) and "table" not in vars(self)
        return unread and self.path is not None and not lexists(self.path)

    @cached_property
    def table(self) -> CoreTable | None:
        """What the file of thicknesses holds. It is read once."""
        settings, path = self._plan.thicknesses, self.path
        if isinstance(self._cores, CoreTable):
            return self._cores
        if settings is None or settings.file is None or path is None:
            return None
        try:
            rows = model.read_cores(path, self.layer_names, settings.unit, self._written.get("file"))
        except FormatError as error:
            raise PlanError(f"{self._plan.source}: thicknesses.file: {error}") from None
        return CoreTable(settings.file, rows, self._cores or Path.cwd())

    @property
    def measurements(self) -> list[Measurement]:
        """The file's, and those typed into the plan."""
        return list(self._coring.measurements) if self._coring else []

    def cores_for(self, revised: P) -> Path | CoreTable | None:
        """What a revision of the plan inherits: the table as it was read, unless it asks for another."""
        old, new = self._plan.thicknesses, revised.thicknesses
        known = vars(self).get("table") or self._cores
        is_same_file = old and new and (old.file, old.unit) == (new.file, new.unit)
        return known.folder if isinstance(known, CoreTable) and not is_same_file else known

    @cached_property
    def _coring(self) -> CoredRoad | None:
        plan = self._plan
        if plan.thicknesses is None:
            return None
        measurements = plan.thicknesses.with_typed(self.table.measurements if self.table else ())
        layers = {index: each.layers for index, each in self.in_sections.items()}
        try:
            return CoredRoad(measurements, plan.thicknesses, plan.sections, layers, plan.units)
        except ValueError as error:
            raise PlanError(f"{plan.source}: thicknesses: {error}") from None

    def _cored(self, here: P, measured: Mapping[str, Thickness], chainage: float) -> P:
        tables = here.as_dict()
        del tables["thicknesses"]
        for index, layer in enumerate(here.layers):
            if found := measured.get(layer.name):
                # Rounding keeps a result up to date when a core moves its thickness by next to nothing.
                tables["layer"][index] = folded(tables["layer"][index]) | {
                    "thickness": f"{1000 * found.value:.1f} mm",
                    "thickness_tolerance": f"{max(1000 * found.deviation, 0.1):.1f} mm",
                }
            elif layer.thickness is None and index < len(here.layers) - 1:
                raise AnalysisError(
                    f"{layer.name} has no thickness at {chainage_text(chainage, here.units)}: the plan gives "
                    "none, and no core in this lane and on this side of a section's boundary does"
                )
        return here.from_dict(tables, here.source)

    def _note(self, layer: str, found: Thickness) -> str:
        system = self._plan.units
        value, deviation = (units.text(each, "thickness", system) for each in found[:2])
        unit = units.unit_of("distance", system)
        nearest = (
            f"the nearest is {round(units.shown(found.distance, 'distance', system), 2):.10g} {unit} away"
        )
        return (
            f"measurements give {layer}.thickness as {value}, with a standard deviation of {deviation}; "
            f"{nearest if found.distance >= 0.01 else 'one is at this chainage'}"
        )


def _other_spelling(subject: str, planned: str, lane: str) -> Finding:
    said = f'{subject} for lane "{planned}", and not applied to lane "{lane}", which may be the same'
    return Finding("place", said, "if it is, spell it alike in the plan, the cores and the file")
