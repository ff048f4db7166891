"""The whole plan: what is under the wheels, and what would pass."""

from collections.abc import Mapping
from copy import deepcopy
from datetime import date, time
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import tomli_w
from pydantic import Field, PrivateAttr, model_validator

from fieldinv._base import arguments
from fieldinv._base.errors import PlanError
from fieldinv._base.units import System
from fieldinv.inference.priors import Prior
from fieldinv.model.cores import CoreTable
from fieldinv.model.finding import Finding
from fieldinv.model.lot import LotJudgement
from fieldinv.model.methods import METHOD_NAMES
from fieldinv.model.notebook import Row, few
from fieldinv.model.plan.along import PlanAlongRoad
from fieldinv.model.plan.beneath import BeneathSettings, EarlierSurvey
from fieldinv.model.plan.checks import CheckLimits
from fieldinv.model.plan.design import DesignSettings
from fieldinv.model.plan.fields import ANY_CASE, FromColumn, TomlTable, folded, suggestion
from fieldinv.model.plan.indices import IndexSettings, measures
from fieldinv.model.plan.layer import STIFFNESS_KEYS, PlannedLayer
from fieldinv.model.plan.lots import LotSettings
from fieldinv.model.plan.profile import ProfileSettings
from fieldinv.model.plan.reading import explained, parse_toml, read_toml
from fieldinv.model.plan.road_section import PlannedSection
from fieldinv.model.plan.rule import Rule, cannot_fail
from fieldinv.model.plan.seismic import SeismicSettings
from fieldinv.model.plan.settings import DropSequence, ErrorBudget, FileSettings, Geometry, Project, Window
from fieldinv.model.plan.settlement import SettlementSettings
from fieldinv.model.plan.showing import as_html, layer_rows
from fieldinv.model.plan.thicknesses import Thicknesses
from fieldinv.model.record import DropKind, Test
from fieldinv.model.result import Judgement

MOST_LAYERS = 100
MOST_SECTIONS = 1000
_OF_CONCRETE = (
    *("concrete", "slab", "joint", "drop_kind", "slab_thickness"),
    *("load_transfer", "void_intercept", "k_value", "slab_modulus"),
)


class Plan(TomlTable):
    """An immutable plan. Make one with `load_plan`, `from_toml`, `from_dict` or `Plan(**tables)`."""

    test: Annotated[Test, ANY_CASE] = "fwd"
    method: Annotated[str | None, ANY_CASE] = None
    """One of the test's methods, for every record; by default the first that a record allows."""
    units: Annotated[System, ANY_CASE] = "metric"
    """How results are shown to people. JSON and the store are always in SI."""
    file: FileSettings = Field(default_factory=FileSettings)
    geometry: Geometry = Field(default_factory=Geometry)
    window: Window = Field(default_factory=Window)
    errors: ErrorBudget = Field(default_factory=ErrorBudget)
    checks: CheckLimits = Field(default_factory=CheckLimits)
    sequence: DropSequence = Field(default_factory=DropSequence)
    profile: ProfileSettings = Field(default_factory=ProfileSettings)
    seismic: SeismicSettings = Field(default_factory=SeismicSettings)
    indices: IndexSettings = Field(default_factory=IndexSettings)
    design: DesignSettings | None = None
    project: Project = Field(default_factory=Project)
    settlement: SettlementSettings | None = None
    layers: tuple[PlannedLayer, ...] = Field((), alias="layer", max_length=MOST_LAYERS)
    accept: tuple[Rule, ...] = ()
    lots: LotSettings | None = None
    beneath: BeneathSettings | None = None
    sections: tuple[PlannedSection, ...] = Field((), alias="section", max_length=MOST_SECTIONS)
    thicknesses: Thicknesses | None = None
    _written: dict[str, Any] = PrivateAttr(default_factory=dict)
    _source: str = PrivateAttr("the plan")
    _cores: Path | CoreTable | None = PrivateAttr(None)
    _earlier: EarlierSurvey | None = PrivateAttr(None)
    _priors: Mapping[str, Prior] = PrivateAttr(default_factory=dict)

    def __init__(self, /, **tables: Any) -> None:
        self._fill(tables, "the plan")

    def _fill(self, written: Mapping[str, Any], source: str) -> None:
        tables = _plain(written, source)
        with explained(tables, source, PlanError):
            super().__init__(**tables)
        self._written = folded(tables)
        self._source = source
        if self.sections:
            self.along.check_sections()

    @classmethod
    def from_dict(cls, written: Mapping[str, Any], source: str = "the plan") -> "Plan":
        """Make a plan from the tables that its TOML would hold. `source` names it in messages."""
        if not isinstance(written, Mapping):
            raise arguments.refusal("tables", "a dictionary", written)
        plan = cls.__new__(cls)
        plan._fill(written, source)
        return plan

    @classmethod
    def from_toml(cls, text: str, source: str = "the plan") -> "Plan":
        if not isinstance(text, str):
            raise arguments.refusal("text", "TOML; `load_plan` reads a file", text)
        return cls.from_dict(parse_toml(text, source, PlanError), source)

    def as_dict(self) -> dict[str, Any]:
        """The tables as they were written."""
        return deepcopy(self._written)

    def as_toml(self) -> str:
        return self._toml

    def rows(self) -> list[Row]:
        """A row for each property of each layer, in SI, as `pandas.DataFrame` takes them.

        A known property has a `value`, and one that is to be estimated a `low` and a `high`.
        """
        return list(layer_rows(self.layers))

    def __repr__(self) -> str:
        return f"<Plan: {self._title}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html(self._title, self.layers, self.limits, self.units)

    @property
    def _title(self) -> str:
        parts = {
            "layers": few([repr(layer.name) for layer in self.layers]),
            "rules on": few([rule.quantity for rule in self.limits]),
            "rules for lots on": few([rule.quantity for rule in self.lot_limits]),
            "sections": few([repr(section.title(self.units)) for section in self.sections]),
            "design by": self.design and self.design.method,
        }
        return "; ".join([self.test, *(f"{what} {words}" for what, words in parts.items() if words)])

    def revised(self, **changes: Any) -> "Plan":
        """A plan with some keys changed, as in `revised(window={"band": ["5 Hz", "80 Hz"]})`.

        A table is merged into the one that is there; None removes a key. A list replaces the list. Layers
        may be changed by name, as in `revised(layer={"asphalt": {"thickness": "180 mm"}})`.
        """
        if isinstance(changes.get("layer"), Mapping):
            changes["layer"] = self._revised_layers(changes["layer"])
        plan = self.from_dict(_merged(self._written, changes), self._source)
        return plan.with_cores(self.along.cores_for(plan)) if self.thicknesses else plan

    def at(self, chainage: float | str | None, lane: str = "") -> "Plan":
        """The plan at one place: its section's layers and rules, with the thicknesses that the cores give.

        The result is the same at every place, and needs no file. A plan without `[[section]]` or
        `[thicknesses]` gives itself. Raises `AnalysisError` if a chainage or a lane is needed and not given.

        Parameters
        ----------
        chainage
            m, or text with a unit.
        """
        metres = None if chainage is None else arguments.number(chainage, "chainage", "length")
        return self.along.at(metres, arguments.text(lane, "lane")).plan

    @cached_property
    def along(self) -> PlanAlongRoad["Plan"]:
        """Private: how the structure changes along the road."""
        return PlanAlongRoad(self, self._written, self._cores, self._earlier)

    def with_cores(self, cores: Path | CoreTable | None) -> "Plan":
        """Private: the same plan, given its table of thicknesses or the folder in which to look for it."""
        plan = self.model_copy()
        plan._cores = cores
        vars(plan).pop("along", None)
        return plan

    def with_beneath(self, earlier: EarlierSurvey) -> "Plan":
        """Private: the same plan, given the survey that its `[beneath]` names."""
        plan = self.with_cores(vars(self.along).get("table") or self._cores)
        plan._earlier = earlier
        return plan

    def with_priors(self, priors: Mapping[str, Prior]) -> "Plan":
        """Private: the same plan, with these in place of a drop's usual priors, by the unknowns' names."""
        plan = self.model_copy()
        plan._priors = priors
        return plan

    @property
    def priors(self) -> Mapping[str, Prior]:
        """Private: see `with_priors`."""
        return self._priors

    def _revised_layers(self, changes: Mapping[str, Any]) -> list[dict[str, Any]]:
        names = [layer.name.lower() for layer in self.layers]
        layers = dict(zip(names, self._written.get("layer", []), strict=True))
        for name, change in changes.items():
            if (key := str(name).strip().lower()) not in layers:
                choices = suggestion(str(name), names) if names else "it has none"
                raise PlanError(f"{self._source}: no layer is named {name!r}; {choices}")
            if isinstance(change, Mapping):  # a new value takes the place of the old, in whatever form
                stated = folded(change).keys() - {"master_curve"}
                stated |= set(STIFFNESS_KEYS) if stated & set(STIFFNESS_KEYS) else set()
                layers[key] = _merged(layers[key], dict.fromkeys(stated))
        return list(_merged(layers, changes).values())

    @property
    def source(self) -> str:
        """The plan's name in messages."""
        return self._source

    @property
    def dips(self) -> bool:
        """Whether any interface slopes, which only the finite elements can model."""
        return any(layer.dip != 0.0 for layer in self.layers)

    @property
    def plate(self) -> str | None:
        """`rigid` or `flexible`, under `[geometry]` or `[indices]`; None when the plan does not say."""
        in_indices = self.indices.plate if "plate" in self.indices.model_fields_set else None
        return self.geometry.plate or in_indices

    def without_absent_layers(self, columns: Mapping[str, float]) -> tuple["Plan", list[Finding]]:
        """Private: the plan less the layers to which a table's row gives no thickness, and a note on each."""
        absent = [
            layer.name
            for layer in self.layers[:-1]
            if isinstance(layer.thickness, FromColumn) and layer.thickness.number_in(columns) == 0
        ]
        if not absent:
            return self, []
        present = tuple(each for each in self.layers if each.name not in absent)
        plan = self.model_copy(update={"layers": present})
        # A rule on such a layer stays, and cannot be judged.
        vars(plan).update(limits=self.limits, lot_limits=self.lot_limits)
        return plan, [
            Finding("method", f"{name} is left out here, since the table gives it a thickness of 0")
            for name in absent
        ]

    def drop_kind(self, recorded: DropKind) -> DropKind:
        """Private: a record's own kind, or else the plan's. Only a plan that tells of concrete heeds one."""
        if not (kind := recorded or self.indices.drop_kind) or self.test != "fwd":
            return ""
        said = {*self.indices.model_fields_set, *(rule.quantity for rule in self.all_limits)}
        said |= {each.material or each.name.lower() for each in self.layers}
        return "" if said.isdisjoint(_OF_CONCRETE) else kind

    def for_drop(self, kind: DropKind) -> "Plan":
        """Private: the plan with only the rules on what a drop of this kind measures."""
        kept = [index for index, rule in enumerate(self.limits) if measures(kind, rule.quantity)]
        if len(kept) == len(self.limits):
            return self
        plan = self.model_copy(update={"accept": tuple(self.accept[index] for index in kept)})
        vars(plan)["limits"] = tuple(self.limits[index] for index in kept)
        return plan

    def require_credible_limits(self) -> None:
        """Private: raise `PlanError` for a limit that cannot fail. A stored plan that has one still opens."""
        for problem in self._incredible_limits[:1]:
            raise PlanError(problem)

    @cached_property
    def _incredible_limits(self) -> list[str]:
        return [
            f"{plan.source}: {table} {number}: {problem}"
            for plan in self.along.in_sections.values()
            for table, rules in (("accept", plan.limits), ("lots.accept", plan.lot_limits))
            for number, rule in enumerate(rules, 1)
            for problem in cannot_fail(rule, plan.layers)
        ]

    @cached_property
    def limits(self) -> tuple[Judgement, ...]:
        """The rules in SI, not yet judged."""
        names = [layer.name for layer in self.layers]
        return tuple(rule.in_si(names) for rule in self.accept)

    @cached_property
    def lot_limits(self) -> tuple[LotJudgement, ...]:
        """Private: the same for the rules on lots."""
        names = [layer.name for layer in self.layers]
        return tuple(rule.in_si(names) for rule in (self.lots.accept if self.lots else ()))

    @property
    def all_limits(self) -> tuple[Judgement, ...]:
        """Private: on stations and on lots. A station must work out whatever any of them names."""
        return *self.limits, *self.lot_limits

    @cached_property
    def _toml(self) -> str:
        return tomli_w.dumps(self._written)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [layer.name for layer in self.layers]
        for number, layer in enumerate(self.layers, 1):
            place = f"layer {number} ({layer.name})"
            if layer.name.lower() in (name.lower() for name in names[: number - 1]):
                raise ValueError(f"{place}: expected a name that no other layer has")
            if layer.thickness is None and number < len(names) and not self.thicknesses:
                raise ValueError(f"{place}: thickness is missing; only the last layer may be a half-space")
            if layer.interface is not None and number == len(names):
                raise ValueError(
                    f"{place}: interface is for the bond to the next layer, and this is the last"
                )
            if layer.interface is not None and self.dips:
                raise ValueError(
                    f"{place}: expected a bonded interface, since the plan has a layer that dips"
                )
            if layer.stress_dependent and self.dips:
                raise ValueError(
                    f"{place}: stress_dependent needs level layers, and the plan has one that dips"
                )
        if self.method not in (None, *METHOD_NAMES[self.test]):
            choices = suggestion(self.method or "", list(METHOD_NAMES[self.test]))
            raise ValueError(f"method: a {self.test} test has no method {self.method!r}; {choices}")
        if self.beneath and (self.test != "fwd" or self.dips or self.method in ("static", "profile")):
            raise ValueError("beneath is for drops on level layers, fitted by dynamic or peaks")
        if self.dips and self.test != "fwd":
            raise ValueError('a layer with a dip needs test = "fwd"')
        for table, rules in (("accept", self.accept), ("lots.accept", self.lots.accept if self.lots else ())):
            for number, rule in enumerate(rules, 1):
                try:
                    rule.in_si(names)
                except ValueError as error:
                    raise ValueError(f"{table} {number}: {error}") from None
        return self


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan from a TOML file. Raises `PlanError` with the file, the key and what was expected."""
    plan = Plan.from_dict(read_toml(path, PlanError), str(path))
    plan.require_credible_limits()
    if plan.beneath and plan.beneath.file:  # the survey file keeps the plan, but not its folder
        plan = plan.revised(beneath={"file": Path(path).absolute().parent / plan.beneath.file})
    if plan.thicknesses:
        plan = plan.with_cores(Path(path).absolute().parent)
        if not plan.along.lacks_its_file:  # if it does, a survey file may still hold the table
            plan.along.check_cores()
    return plan


def _merged(written: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = folded(written)
    for key, new in folded(changes).items():
        old = merged.get(key)
        merged[key] = _merged(old, new) if isinstance(old, Mapping) and isinstance(new, Mapping) else new
    return {key: value for key, value in merged.items() if value is not None}


def _plain(value: Any, place: str) -> Any:
    """A copy that TOML can hold: NumPy's values become Python's, and a key that is None is left out."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item, f"{place}: {key}") for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item, place) for item in value]
    if isinstance(value, str | int | float | date | time):
        return value
    if isinstance(value, PathLike):
        return str(value)
    raise PlanError(f"{place}: expected text, a number, a list or a dictionary, got {value!r:.80}")
