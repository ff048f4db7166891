"""The one form that starts a job: its fields, and the plan that they make."""

from collections.abc import Mapping
from dataclasses import replace

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import Table
from fieldinv_tui.app import plan_editing, plan_fields, typed, words
from fieldinv_tui.app.plan_editing import STRUCTURES, fields_of, filled
from fieldinv_tui.app.plan_fields import Key, Settings
from fieldinv_tui.app.typed import Field, FieldError
from fieldinv_tui.survey.rigs import default_plan

_SYSTEMS: dict[str, units.System] = {"Metric": "metric", "US": "us"}
_NAME = Key("project.job", "Job", "Its name, for the report and the day's folder.")
_NO_RULE = "No rule: measure only"
_THICKNESS = Key("thickness", "", kind="thickness")
_THICKNESSES = "From the top down. Type a range, such as {100 to 250|4 to 10}, to have one estimated."


class JobForm:
    """Each choice decides the labels and the starting values of the fields below it.

    Parameters
    ----------
    start
        The plan that the job starts from. What the form does not ask stays as this has it.
    is_example
        Whether nobody chose that plan. Unless the crew is `practising`, it must then type a limit.
    """

    def __init__(self, start: Plan, system: units.System, is_example: bool, practising: bool) -> None:
        self._start, self._system, self.source = start, system, start.source
        self._is_example, self._practising = is_example, practising
        example = default_plan(start.test, system)
        self._rounds = is_example and (start.layers, start.sequence) == (example.layers, example.sequence)
        self._offered: dict[str, Field] = {}
        self._shown_in = system

    def fields(self, values: Mapping[str, str]) -> list[Field]:
        """What was typed stays, and keeps the unit that it was typed in. The rest follows the choices."""
        system = _SYSTEMS.get(values.get("units", ""), self._system)
        start = self._in(system)
        structures = self._structures(start, system)
        chosen = values.get("layers", "")
        layers = structures.get(chosen, next(iter(structures.values())))
        rules = self._rules(start, layers, system)
        key, table = rules.get(values.get("rule", ""), next(iter(rules.values())))
        sizes = _thicknesses(layers)
        each_size = (fields_of(each, (_THICKNESS,), system)[0].value for each in layers)
        whose, sequence = self._settings()
        hint = "Layers and rules that these do not cover can be edited afterwards, with p."
        offered = [
            *fields_of(plan_editing.stated_in(start, whose), whose.keys, system),
            Field("units", "Units", "US" if self._system == "us" else "Metric", "", list(_SYSTEMS)),
            Field("layers", "Layers", next(iter(structures)), hint, list(structures)),
            replace(fields_of({}, (sizes,), system)[0], value="; ".join(filter(None, each_size))),
            Field("rule", "To pass", next(iter(rules)), hint, list(rules)),
            replace(fields_of(table, (key,), system)[0], name="limit"),
            *fields_of(plan_editing.stated_in(start, sequence), sequence.keys, system),
        ]
        kinds = {each.name: each.kind for each in (sizes, *sequence.keys)} | {"limit": key.kind}
        found = []
        for field in offered:
            was = self._offered.get(field.name, field)
            value = values.get(field.name, was.value)
            if field.choices:
                value = value if value in field.choices else field.value
            elif value == was.value:
                value = field.value
            elif system != self._shown_in and (kind := kinds.get(field.name, "")) in units.KINDS:
                value = "; ".join(typed.several(value.split(";"), kind, self._shown_in))
            found.append(replace(field, value=value))
        self._offered, self._shown_in = {field.name: field for field in offered}, system
        return found

    def plan(self, values: Mapping[str, str]) -> Plan:
        """Raises `FieldError` or `PlanError`."""
        if not values[_NAME.name]:
            raise FieldError(_NAME.name, "give the job a name")
        system = _SYSTEMS[values["units"]]
        start = self._in(system)
        layers = self._structures(start, system)[values["layers"]]
        key, rule = self._rules(start, layers, system)[values["rule"]]
        keeps_others = rule and not self._is_example
        try:
            plan = plan_editing.with_layers(start, _with_thicknesses(layers, values, system))
        except (PlanError, ValueError) as error:
            raise FieldError("thicknesses", str(error).removeprefix(f"{start.source}: ")) from None
        try:
            if rule and not values["limit"]:
                raise ValueError("type the limit that this job must meet, or choose No rule above")
            rules = [filled(rule, (key,), {key.name: values["limit"]}, system)] if rule else []
            first = plan_editing.tables_of(start, "accept")[:1]
            others = [each for each in plan_editing.tables_of(plan, "accept") if each not in first]
            plan = plan.revised(accept=[*rules, *(others if keeps_others else ())] or None)
            for limit in plan.limits[:1]:
                plan_editing.refuse_foregone(limit, plan, system)
        except (PlanError, ValueError) as error:
            raise FieldError("limit", str(error).removeprefix(f"{start.source}: ")) from None
        for group in self._settings():
            plan = plan_editing.settings(plan, group, system).apply(values)
        if system == "us" and plan.test == "fwd" and "load" not in plan.indices.model_fields_set:
            plan = plan.revised(indices={"load": "9000 lbf"})
        return plan.revised(units=system)

    def _in(self, system: units.System) -> Plan:
        """The example is in round figures of either system."""
        if not self._rounds or system == self._system:
            return self._start
        example = default_plan(self._start.test, system).as_dict()
        return self._start.revised(
            **{key: example[key] for key in ("layer", "accept", "sequence", "geometry") if key in example}
        )

    def _settings(self) -> tuple[Settings, Settings]:
        whose = _NAME, plan_fields.CREW, plan_fields.LANE
        return Settings("", whose, ""), Settings("", plan_fields.sequence_keys(self._start.test), "")

    def _structures(self, start: Plan, system: units.System) -> dict[str, list[Table]]:
        own = ", ".join(words.sentence(words.line(each.name)) for each in start.layers)
        presets = {name: plan_editing.preset(name, system) for name in STRUCTURES}
        layers = plan_editing.tables_of(start, "layer")
        same = next((name for name, each in presets.items() if each == layers), own)
        return ({same: layers} if layers else {}) | presets

    def _rules(self, start: Plan, layers: list[Table], system: units.System) -> dict[str, tuple[Key, Table]]:
        """By what it is called, each rule's field for its limit, and its table. The plan's own is first."""
        found: dict[str, tuple[Key, Table]] = {}

        def offer(name: str, kind: str, side: str, table: Table, more: str = "") -> None:
            called, end = words.quantity(name, system), "least" if side == "min" else "most"
            hint = (
                "The example's limit, for practice."
                if self._is_example and side in table
                else "From the job's specification."
            )
            found.setdefault(f"{called}{more}", (Key(side, f"At {end}", hint, kind), table))

        names = [each["name"] for each in layers]
        for limit, table in zip(start.limits[:1], plan_editing.tables_of(start, "accept"), strict=False):
            owner = limit.quantity.rpartition(".")[0]
            if owner in names or owner not in [each.name for each in start.layers]:
                is_unchosen = self._is_example and not self._practising
                more = f", and the plan's {words.counted(len(start.limits) - 1, 'other rule')}" * bool(
                    start.limits[1:]
                )
                side = "min" if "min" in table else "max"
                offer(
                    limit.quantity,
                    limit.kind,
                    side,
                    {"quantity": limit.quantity} if is_unchosen else table,
                    more,
                )
        for name in reversed(names):
            offer(f"{name}.modulus", "modulus", "min", {"quantity": f"{name}.modulus"})
        if start.test == "fwd":
            offer("d0.normalised", "deflection", "max", {"quantity": "d0.normalised"})
        return found | {
            _NO_RULE: (Key("limit", "Limit", "Leave it empty. No station will have a verdict."), {})
        }


def _thicknesses(layers: list[Table]) -> Key:
    names = "; ".join(words.sentence(words.line(each["name"])) for each in layers if "thickness" in each)
    return Key("thicknesses", names if 0 < len(names) < 24 else "Thicknesses", _THICKNESSES, "thickness")


def _with_thicknesses(layers: list[Table], values: Mapping[str, str], system: units.System) -> list[Table]:
    sized = [each for each in layers if "thickness" in each]
    parts = typed.listed(values["thicknesses"])
    if len(parts) != len(sized):
        raise ValueError(f"expected {len(sized)} thicknesses with ; between them, got {len(parts)}")
    # As in any list, a unit after the last number is that of the others too.
    unit = typed.unit_after(parts[-1]) if parts else ""
    typed_in = (part if typed.unit_after(part) else f"{part} {unit}".strip() for part in parts)
    return [
        filled(each, (_THICKNESS,), {"thickness": next(typed_in)}, system) if "thickness" in each else each
        for each in layers
    ]
