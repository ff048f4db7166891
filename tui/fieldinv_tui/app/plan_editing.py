"""A plan's parts as form fields, and the plan that the filled-in fields make. The plan itself judges them."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from fieldinv._base import units
from fieldinv.analysis.verdict import requirement
from fieldinv.model.names import label
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import Table, folded
from fieldinv.model.plan.layer import SCALES, STIFFNESS_KEYS
from fieldinv.model.plan.rule import allowed_range, cannot_fail, find_quantity, quantity_names
from fieldinv.model.result import Judgement
from fieldinv_tui.app import plan_fields, typed, words
from fieldinv_tui.app.plan_fields import Key, Settings
from fieldinv_tui.app.typed import Field, Follow
from fieldinv_tui.survey.rigs import rounded

STRUCTURES: dict[str, tuple[tuple[str, str, str], ...]] = {
    "Flexible: asphalt, granular base, subgrade": (
        ("asphalt", "asphalt", "150 mm"),
        ("base", "granular", "300 mm"),
    ),
    "Flexible, thicknesses unknown": (
        ("asphalt", "asphalt", "50 mm to 350 mm"),
        ("base", "granular", "100 mm to 700 mm"),
    ),
    "Full-depth asphalt": (("asphalt", "asphalt", "280 mm"),),
    "Semi-rigid: asphalt on a stabilised base": (
        ("asphalt", "asphalt", "120 mm"),
        ("base", "stabilised", "250 mm"),
    ),
    "Rigid: concrete slab, granular base": (("slab", "concrete", "250 mm"), ("base", "granular", "150 mm")),
    "Unpaved: granular on subgrade": (("base", "granular", "300 mm"),),
}
"""Common pavements, each above a subgrade."""


@dataclass(frozen=True)
class Part:
    heading: str
    fields: list[Field]
    apply: Callable[[Mapping[str, str]], Plan]
    follow: Follow | None = None


def layer(plan: Plan, index: int, new: bool, system: units.System) -> Part:
    """The layer at `index`, or a new one above it."""
    layers = tables_of(plan, "layer")
    old = {"material": "granular"} if new else layers[index]
    keys = plan_fields.layer(is_last=index + (not new) == len(layers), test=plan.test)

    def apply(values: Mapping[str, str]) -> Plan:
        table = filled(old, keys, values, system)
        if "modulus" in table:
            table = {
                key: value for key, value in table.items() if key == "modulus" or key not in STIFFNESS_KEYS
            }
        name = table.setdefault("name", "")
        renamed = {} if new else {old["name"].strip().lower(): name}
        changed = _relayered(plan, [*layers[:index], table, *layers[index + (not new) :]], renamed)
        for limit in (each for each in changed.limits if each.quantity.rpartition(".")[0] == name):
            refuse_foregone(limit, changed, system)
        return changed

    return Part("New layer" if new else "Layer", fields_of(old, keys, system), apply)


def rule(plan: Plan, index: int | None, system: units.System) -> Part:
    rules = tables_of(plan, "accept")
    at = len(rules) if index is None else index
    blank = {"quantity": f"{plan.layers[-1].name}.modulus" if plan.layers else "d0"}
    old = blank if index is None else rules[index]
    name, first_kind = _quantity(old["quantity"], plan, system)
    shown = old | {"quantity": words.quantity(name, system)}

    def meant(values: Mapping[str, str]) -> tuple[str, str]:
        is_untouched = values["quantity"] == shown["quantity"]
        return (name, first_kind) if is_untouched else _quantity(values["quantity"], plan, system)

    def follow(values: Mapping[str, str]) -> list[Field]:
        """The limits are in the unit of whatever quantity is typed."""
        kind = "number"
        with suppress(ValueError):
            kind = meant(values)[1]
        return [
            replace(each, value=values[each.name]) for each in fields_of({}, plan_fields.rule(kind), system)
        ]

    def apply(values: Mapping[str, str]) -> Plan:
        quantity, kind = meant(values)
        kept = shown if kind == first_kind else {}
        table = filled(kept, plan_fields.rule(kind), values, system) | {"quantity": quantity}
        changed = plan.revised(accept=[*rules[:at], table, *rules[at + 1 :]])
        refuse_foregone(changed.limits[at], changed, system)
        return changed

    return Part("Acceptance rule", fields_of(shown, plan_fields.rule(first_kind), system), apply, follow)


def _quantity(text: str, plan: Plan, system: units.System) -> tuple[str, str]:
    """A quantity's name and kind, from that name or from what the screens call it. Raises `ValueError`."""
    layers = [each.name for each in plan.layers]
    known = quantity_names(layers)
    called = {
        said.lower(): each for each in known for said in (words.quantity(each, system), label(each, system))
    }
    return find_quantity(called.get(text.lower(), text), layers)


def refuse_foregone(limit: Judgement, plan: Plan, system: units.System) -> None:
    """Raise `ValueError` for a rule that nothing within the plan's ranges could meet, or could fail."""
    allowed = allowed_range(limit.quantity, plan.layers)
    if allowed and (
        (limit.min or 0) >= allowed.high or (inf if limit.max is None else limit.max) <= allowed.low
    ):
        raise ValueError(
            f"{words.quantity(limit.quantity, system)} could never be {requirement(limit, system)}: the plan "
            f"allows it {words.given(allowed, limit.kind, system)}. If you mean another unit, type that too."
        )
    for problem in cannot_fail(limit, plan.layers):
        raise ValueError(words.spoken(problem))


def settings(plan: Plan, group: Settings, system: units.System) -> Part:
    old = stated_in(plan, group)

    def apply(values: Mapping[str, str]) -> Plan:
        tables, new = plan.as_dict(), filled(old, group.keys, values, system)
        for key in group.keys:
            tables = _with(tables, key.name.split("."), new.get(key.name))
        changed = {name: tables.get(name) for name in (key.name.partition(".")[0] for key in group.keys)}
        return plan.revised(**dict.fromkeys(changed)).revised(**changed)

    return Part(group.heading, fields_of(old, group.keys, system), apply)


def summary(plan: Plan, group: Settings, system: units.System) -> str:
    """What a plan states of a group of settings, on one line."""
    stated, said = stated_in(plan, group), []
    for key in (each for each in group.keys if each.name in stated):
        unit = units.unit_of(key.kind, system) if key.kind in units.KINDS else ""
        name = "" if key.label == group.heading else key.label.lower()
        said.append(f"{name} {_shown(stated[key.name], key, system)} {unit}".strip())
    return ", ".join(said) or group.when_empty


def stated_in(plan: Plan, group: Settings) -> Table:
    found = {}
    for key in group.keys:
        value: Any = plan.as_dict()
        for name in key.name.split("."):
            value = folded(value).get(name) if isinstance(value, Mapping) else None
        if value not in (None, "", []):
            found[key.name] = value
    return found


def _with(table: Table, path: list[str], value: Any) -> Table:
    """With a value set, or for None removed. An empty table goes too, since `[design]` alone asks for one."""
    name, *inner = path
    table = folded(table)
    table[name] = (_with(table.get(name, {}), inner, value) or None) if inner else value
    return {key: each for key, each in table.items() if each is not None}


def without(plan: Plan, name: str, index: int) -> Plan:
    """Less a layer, with the rules on it, or less a rule."""
    tables = tables_of(plan, name)
    del tables[index]
    return with_layers(plan, tables) if name == "layer" else plan.revised(accept=tables or None)


def preset(name: str, system: units.System) -> list[Table]:
    """The layers of one of the `STRUCTURES`."""
    layers: list[Table] = [
        {
            "name": n,
            "material": material,
            "thickness": typed.for_plan(rounded(size, system), "thickness", system),
        }
        for n, material, size in STRUCTURES[name]
    ]
    return [*layers, {"name": "subgrade", "material": "subgrade"}]


def with_layers(plan: Plan, layers: list[Table]) -> Plan:
    """What the rules, sections and cores say of layers that are gone goes with them."""
    gone = {each.name.lower() for each in plan.layers} - {str(each["name"]).lower() for each in layers}
    return _relayered(plan, layers, dict.fromkeys(gone))


def sections_of(plan: Plan) -> list[Table]:
    """As written, but with each layer's changes in one table under its name in lower case."""
    found = []
    for index, written in enumerate(tables_of(plan, "section")):
        names = [layer.name.lower() for layer in plan.along.in_sections[index].layers]
        table: Table = {}
        for key, value in written.items():
            owner, _, inner = (key, "", "") if key in names else key.rpartition(".")
            if owner in names:
                table[owner] = table.get(owner, {}) | ({inner: value} if inner else folded(value))
            else:
                table[key] = value
        found.append(table)
    return found


def _relayered(plan: Plan, layers: list[Table], renamed: Mapping[str, str | None]) -> Plan:
    """`renamed` gives new names by the old in lower case, and None for a layer that is gone."""

    def renamed_in_keys(table: Table) -> Table:
        return {name: value for key, value in folded(table).items() if (name := renamed.get(key, key))}

    def renamed_in_rules(rules: list[Table]) -> list[Table]:
        kept = []
        for rule in map(folded, rules):
            layer, _, key = rule["quantity"].lower().rpartition(".")
            if layer not in renamed or key not in SCALES:
                kept.append(rule)
            elif renamed[layer] is not None:
                kept.append(rule | {"quantity": f"{renamed[layer]}.{key}"})
        return kept

    def renamed_in_section(section: Table) -> Table:
        rules = {"accept": renamed_in_rules(section["accept"])} if "accept" in section else {}
        return renamed_in_keys(section) | rules

    sections = [each if "layer" in each else renamed_in_section(each) for each in sections_of(plan)]
    cores = [renamed_in_keys(core) for core in folded(plan.as_dict().get("thicknesses", {})).get("core", [])]
    return plan.revised(
        layer=layers or None,
        accept=renamed_in_rules(tables_of(plan, "accept")) or None,
        section=sections or None,
        **({"thicknesses": {"core": cores}} if cores else {}),
    )


def tables_of(plan: Plan, name: str) -> list[Table]:
    return [folded(table) for table in plan.as_dict().get(name, [])]


def _shown(value: Any, key: Key, system: units.System) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_shown(each, key, system)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ("; " if key.many else " to ").join(_shown(each, key, system) for each in value)
    if key.kind in units.KINDS and isinstance(value, str):
        with suppress(ValueError):  # the heading of a column
            number = units.parse(value, units.KINDS[key.kind].dimension)
            if key.kind == "chainage":
                return units.chainage(number, system, 3, unit=False)
            shown = float(f"{units.shown(number, key.kind, system):.5g}")
            return f"{shown:,.10g}" if (key.kind, system) == ("load", "us") else f"{shown:.10g}"
    if key.kind == "yes-no" and isinstance(value, bool):
        return "yes" if value else "no"
    if key.kind == "percent" and isinstance(value, int | float) and value <= 1:
        return f"{100 * value:.5g}"
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def fields_of(table: Table, keys: tuple[Key, ...], system: units.System) -> list[Field]:
    fields = []
    for key in keys:
        unit = units.unit_of(key.kind, system) if key.kind in units.KINDS else ""
        title = f"{key.label} ({unit})" if unit else key.label
        hint = re.sub(r"{(.*?)\|(.*?)}", r"\2" if system == "us" else r"\1", key.hint)
        fields.append(Field(key.name, title, _shown(table.get(key.name), key, system), hint, key.choices))
    return fields


def filled(old: Table, keys: tuple[Key, ...], values: Mapping[str, str], system: units.System) -> Table:
    """A field that was not touched keeps what the plan wrote, even what no field could say."""
    table = dict(old)
    for key in keys:
        if values[key.name] != _shown(old.get(key.name), key, system):
            table[key.name] = _read(key, values[key.name], system) if values[key.name] else None
    return {name: value for name, value in table.items() if value is not None}


def _read(key: Key, text: str, system: units.System) -> Any:
    if key.kind == "load" and (system == "us" or "lb" in text.lower()):  # before commas part a list
        text = units.without_thousands(text)
    parts = typed.listed(text) if key.many else [text]
    if key.kind == "yes-no":
        return text == "yes"
    if key.kind == "count":
        counts = [int(part) if part.isdecimal() else part for part in parts]
        return counts if key.many else counts[0]
    if key.many and key.kind == "text":
        return re.findall(r"[^\s,;]+", text)
    if key.many:
        return typed.several(parts, key.kind, system)
    return text if key.kind == "text" else typed.for_plan(text, key.kind, system)
