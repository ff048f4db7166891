"""What an analysis found: checks, estimates and a verdict, with all that is needed to repeat it."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from math import inf
from typing import Any, Literal, TypeAlias

from fieldinv._base import units
from fieldinv._base.arrays import Floats, FrozenDict
from fieldinv._base.version import VERSION
from fieldinv.model.finding import Finding
from fieldinv.model.notebook import Row, few, html_table, si_unit
from fieldinv.model.panels import Panel
from fieldinv.model.record import Test

Status: TypeAlias = Literal["pass", "warn", "fail"]
Bound: TypeAlias = Literal["low", "high", "both"]
Verdict: TypeAlias = Literal["go", "no-go", "unsure", "retest"]
Action: TypeAlias = Literal[
    "repeat", "other-load", "core", "walkaway", "temperature", "correct-input", "decide"
]

_ALWAYS_SHOWN = (
    *("evd", "load_transfer", "k_value", "slab_modulus", "cemented_strain"),
    *("remaining_life", "remaining_years", "overlay", "inlay", "granular_overlay"),
)
"""A drop has one of these only if the test or the plan was made to find it."""

NORMAL_90 = 1.6448536269514722
"""Half the width of a normal 90 % interval, in standard deviations."""


Setting: TypeAlias = Literal["exclude", "off", "range", "offsets", "window"]
"""A change to the plan that a check may advise. A plan file and the app have their own ways to make it."""


@dataclass(frozen=True)
class CheckWording:
    """Private: a check's message in its parts, so that each place can say it in its own terms."""

    account: str
    """What was seen, and what to do about it at the trailer."""
    headline: str = ""
    """The fault in a few words, such as "sensor 3 is dead"."""
    setting: Setting | None = None
    purpose: str = ""
    """When or why to change that setting, as the opening of a sentence: "To go on without it"."""
    remedy: str = ""
    """The end of the `account` that says what to do."""
    kind: str = "check"
    """Of the finding that a warning makes."""

    def worded(self, ways: Mapping[str, str]) -> str:
        """The whole message. `ways` says how each `Setting` is changed where it will be read."""
        return f"{self.account} {self.purpose}, {ways[self.setting]}." if self.setting else self.account


@dataclass(frozen=True)
class Check:
    """One test of a record's quality. A failure calls for a retest."""

    name: str
    status: Status
    message: str
    """Names the sensor and says what the operator should do."""
    sensors: tuple[int, ...] = ()
    """The sensors at fault, counted from 1 in the record's order."""
    advice: CheckWording | None = field(default=None, repr=False, compare=False)

    @property
    def headline(self) -> str:
        """Private: the fault in a few words. One from an older release, or from a device, has only a name."""
        if self.advice and self.advice.headline:
            return self.advice.headline
        return "the record is faulty" if self.name == "record" else f"it failed the {self.name} check"

    @property
    def finding(self) -> Finding:
        """Private: of a check that warned or failed."""
        advice = self.advice or CheckWording(self.message)
        text = advice.account.removesuffix(advice.remedy).strip()
        kind = "failed-check" if self.status == "fail" else advice.kind
        return Finding(kind, text, self.message.removeprefix(text).strip(), check=self.name)


@dataclass(frozen=True, init=False)
class Estimate:
    """A quantity in SI, with its 90 % interval."""

    value: float
    low: float
    high: float
    kind: str = "number"
    """One of `units.KINDS`, which says how it is shown."""
    resolved: bool = True
    """False when the data say little more than the plan's range did."""
    bound: Bound | None = None
    """The end of the plan's range that cuts the answer off, if one does."""

    def __init__(
        self,
        value: float,
        low: float,
        high: float,
        kind: str = "number",
        resolved: bool = True,
        bound: Bound | None = None,
    ) -> None:
        # A survey has a million of these, and a frozen dataclass's own way takes three times as long.
        own = self.__dict__
        own["value"], own["low"], own["high"] = value, low, high
        own["kind"], own["resolved"], own["bound"] = kind, resolved, bound

    @classmethod
    def normal(cls, value: float, deviation: float, kind: str) -> "Estimate":
        """A measurement with a standard deviation."""
        reach = NORMAL_90 * abs(deviation)
        return cls(float(value), float(value - reach), float(value + reach), kind)

    def as_json(self) -> dict[str, Any]:
        doubts = {} if self.resolved else {"resolved": False}
        bound = {"bound": self.bound} if self.bound else {}
        return {"value": self.value, "low": self.low, "high": self.high, **doubts, **bound}


def interval(estimate: Estimate, system: units.System) -> str:
    """As every screen, report and reason words it: "55.1 to 71.0". Empty for a value that is known."""
    if estimate.low == estimate.high:
        return ""
    return " to ".join(units.number(end, estimate.kind, system) for end in (estimate.low, estimate.high))


def bracketed(estimate: Estimate, system: units.System) -> str:
    """The interval as it follows a value in a sentence: " (55.1 to 71.0)"."""
    return f" ({words})" if (words := interval(estimate, system)) else ""


def conventional_names(names: Collection[str]) -> dict[str, str]:
    """By the name of a layer's modulus, that of the conventional value which is shown in its row."""
    pairs = {
        f"{name.removesuffix('static_modulus')}modulus": name
        for name in names
        if name.endswith(".static_modulus")
    }
    return {name: static for name, static in pairs.items() if name in names}


@dataclass(frozen=True)
class Slice:
    """A depth range of a profile (m), and its shear modulus with the 90 % interval (Pa)."""

    top: float
    bottom: float
    shear_modulus: float
    low: float
    high: float

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.shear_modulus, self.low, self.high, "modulus")


@dataclass(frozen=True)
class Judgement:
    """How one acceptance rule fared."""

    quantity: str
    kind: str
    min: float | None
    max: float | None
    probability: float | None
    """That the rule holds; None when the quantity could not be had."""

    @property
    def bounds(self) -> tuple[float, float]:
        """Private: the least and the most that meet it, infinite where it has no limit."""
        return -inf if self.min is None else self.min, inf if self.max is None else self.max


@dataclass(frozen=True)
class Advice:
    """A step that might settle an `unsure` result."""

    action: Action
    text: str
    chance: float | None
    """That the step gives `go` or `no-go`; None while a quantity in the rules is missing."""
    layer: str = ""
    """The one to be cored."""

    def as_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value != ""}


def holding_back(rules: Sequence[Judgement], findings: Iterable[Finding]) -> Finding | None:
    """The first finding that touches a quantity in the rules."""
    names = {rule.quantity for rule in rules}
    return next((each for each in findings if not names.isdisjoint(each.quantities)), None)


@dataclass(frozen=True)
class FitState:
    """Private: what later steps need of a fit. A result's `details` are only for people."""

    best: Mapping[str, float] = field(default_factory=dict)
    """Every unknown at the best fit of histories or of a hammer test, from which a station's fit begins."""
    set_aside: tuple[int, ...] = ()
    shortened: tuple[tuple[int, float], ...] = ()
    """The sensors left out, and those that count only until a time (s) on the record's axis; from 1."""
    device_evidence: tuple[tuple[float, ...], ...] = ()
    """What the drop says of its device; see `methods.fwd.device.evidence`. Empty if it is in doubt."""
    model_error: float = 0.0
    """The rough part, as a share of the signal."""
    ground: str = ""
    """What lies below the top of the subgrade, in words; empty if the plan states it."""
    ground_changes: bool = True
    static: Mapping[str, float] | None = None
    """The conventional fit's misfit and other unknowns, which go with its moduli; None without one."""
    design: tuple[str, ...] = ()
    """The law and the moduli behind the life, in words."""
    materials: Mapping[str, Any] = field(default_factory=dict)
    """What a later survey takes for its priors; see `methods.fwd.real_drop._materials`."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One analysis of one record. All is in SI."""

    test: Test
    station: str
    drop: int
    simulated: bool = False
    id: int | None = None
    """The record's key in the store."""
    method: str | None = None
    search: str | None = None
    load: float | None = None
    offsets: tuple[float, ...] | None = None
    deflections: tuple[float, ...] | None = None
    checks: tuple[Check, ...] = ()
    parameters: Mapping[str, Estimate] = field(default_factory=dict)
    """The layers, and every other unknown."""
    quantities: Mapping[str, Estimate] = field(default_factory=dict)
    """Deflections, indices and readings."""
    profile: tuple[Slice, ...] = ()
    misfit: float | None = None
    verdict: Verdict | None = None
    reason: str = ""
    probability: float | None = None
    """That all the rules hold together."""
    required_probability: float | None = None
    rules: tuple[Judgement, ...] = ()
    findings: tuple[Finding, ...] = ()
    """Doubts first, then remarks."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The method's own figures as plain JSON values, such as the window used."""
    seconds: float = 0.0
    seed: int = 0
    version: str = VERSION
    plan: str = ""
    """The plan as it stands at the record's place, as TOML."""
    draws: Mapping[str, Floats] = field(default_factory=dict)
    """Joint posterior samples of the unknowns."""
    panels: tuple[Panel, ...] = ()
    section: str = ""
    """The name of the plan's `[[section]]` in which the record lies; empty outside them all."""
    static_draws: Mapping[str, Floats] = field(default_factory=dict)
    """Private: those of the conventional fit and of derived quantities, for a later rule or design."""
    state: FitState = FitState()
    source: str = ""
    """The file or the rig that its record came from."""
    advice: tuple[Advice, ...] = ()
    """For `unsure`: what would settle it, best first."""

    def __post_init__(self) -> None:
        for name in ("parameters", "quantities", "details", "draws", "static_draws"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    @property
    def failed(self) -> bool:
        """Whether a check found that the record cannot be trusted."""
        return any(check.status == "fail" for check in self.checks)

    @property
    def fits_poorly(self) -> bool:
        """Private: whether the misfit is above the plan's limit."""
        return any(each.kind == "poor-fit" for each in self.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The findings in words, but for those that a check or the reason gives."""
        return tuple(str(each) for each in self.findings if not each.check and each.kind != "range")

    @property
    def held_by(self) -> Finding | None:
        """The finding for which the verdict is `unsure`, if there is one."""
        return holding_back(self.rules, self.findings) if self.verdict == "unsure" else None

    @property
    def names(self) -> tuple[str, ...]:
        """Private: of all that is reported, or that a rule asks for."""
        return *self.parameters, *self.quantities, *(rule.quantity for rule in self.rules)

    def estimate(self, name: str) -> Estimate | None:
        """Any reported parameter or quantity, by name."""
        return self.parameters.get(str(name)) or self.quantities.get(str(name))

    def rows(self) -> list[Row]:
        """A row for each parameter, slice of a profile and quantity, in SI, for `pandas.DataFrame`."""
        whose = {"station": self.station, "drop": self.drop, "verdict": self.verdict}
        return [
            whose
            | {"quantity": name, "value": each.value, "low": each.low, "high": each.high}
            | {"unit": si_unit(each.kind), "resolved": each.resolved, "bound": each.bound}
            for name, each in {**self.parameters, **self.slices("metric"), **self.quantities}.items()
        ]

    def slices(self, system: units.System) -> dict[str, Estimate]:
        """Private: the profile's moduli, each named by its depths."""
        unit, scale, _ = units.conversion("distance", system)
        return {
            f"shear modulus, {each.top / scale:.2f} to {each.bottom / scale:.2f} {unit}": each.estimate
            for each in self.profile
        }

    def chief_estimates(self, system: units.System) -> dict[str, Estimate]:
        """Private: what a person is shown first. A drop's wave speeds only repeat its moduli."""
        if self.test != "fwd":
            return {**self.parameters, **self.slices(system), **self.quantities}
        asked = {*(rule.quantity for rule in self.rules), *_ALWAYS_SHOWN}
        asked -= set(conventional_names(self.names).values())
        repeated = {name for name in self.parameters if name.endswith(".vs") and name not in self.draws}
        parameters = {name: each for name, each in self.parameters.items() if name not in repeated}
        quantities = {name: each for name, each in self.quantities.items() if name in asked}
        return parameters | self.slices(system) | quantities

    @property
    def conventional(self) -> dict[str, Estimate]:
        """Private: each static modulus, by the name of the modulus beside which it is shown."""
        names = conventional_names((*self.parameters, *self.quantities)) if self.method != "static" else {}
        return {name: found for name, static in names.items() if (found := self.estimate(static))}

    def table(self, estimates: Mapping[str, Estimate], system: units.System) -> list[list[str]]:
        """Private: headings, and then a row for each estimate, as the commands and a notebook show them."""
        beside = self.conventional
        rows = [["", "value", "90 % interval", "", "conventional (static_modulus)"]]
        for name, each in estimates.items():
            value, unit = units.number(each.value, each.kind, system), units.unit_of(each.kind, system)
            other = beside.get(name)
            static = units.number(other.value, other.kind, system) + bracketed(other, system) if other else ""
            rows.append([name, value, interval(each, system), unit, static])
        return [row[: 5 if beside else 4] for row in rows]

    def __repr__(self) -> str:
        system = self._system
        shown = self.chief_estimates(system) or self.quantities
        names = [name for name in shown if name.endswith(".modulus")] or list(shown)
        values = [f"{name} {units.text(shown[name].value, shown[name].kind, system)}" for name in names]
        return f"<Result: {'; '.join(filter(None, [self._title, few(values)]))}>"

    def _repr_html_(self) -> str:
        system = self._system
        headings, *rows = self.table(self.chief_estimates(system) or self.quantities, system)
        flagged = (f"{each.status}: {each.message}" for each in self.checks if each.status != "pass")
        notes = dict.fromkeys([*([] if self.failed else [self.reason]), *flagged, *self.notes])
        return html_table(self._title, headings, rows, notes)

    @property
    def _title(self) -> str:
        mark = "SIMULATED " if self.simulated else ""
        parts = [f"{mark}{self.test} at station {self.station!r}", f"drop {self.drop}"]
        if self.misfit is not None:
            parts.append(f"{self.method} method, misfit {units.misfit(self.misfit)}")
        return ", ".join([*parts, self.verdict.upper() if self.verdict else "no verdict"])

    @property
    def _system(self) -> units.System:
        """Its plan's units."""
        return "us" if re.search(r'(?im)^units = "\s*us\s*"', self.plan.partition("\n[")[0]) else "metric"

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        profile = {"profile": [asdict(piece) for piece in self.profile]} if self.profile else {}
        return {
            "id": self.id,
            "station": self.station,
            "drop": self.drop,
            "source": self.source,
            **({"section": self.section} if self.section else {}),
            "simulated": self.simulated,
            "test": self.test,
            "method": self.method,
            "search": self.search,
            "load": self.load,
            "offsets": None if self.offsets is None else list(self.offsets),
            "deflections": None if self.deflections is None else list(self.deflections),
            "checks": [{"name": c.name, "status": c.status, "message": c.message} for c in self.checks],
            "parameters": {name: estimate.as_json() for name, estimate in self.parameters.items()},
            **profile,
            "quantities": {name: estimate.as_json() for name, estimate in self.quantities.items()},
            "misfit": self.misfit,
            "verdict": self.verdict,
            "probability": self.probability,
            "reason": self.reason,
            "findings": [each.as_json() for each in self.findings],
            "advice": [each.as_json() for each in self.advice],
            "notes": list(self.notes),
            "details": deepcopy(dict(self.details)),
            "seconds": self.seconds,
            "seed": self.seed,
            "version": self.version,
        }
