"""A plan's parts as form fields, and the plan that the filled-in fields make. The plan itself judges them."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fieldinv._base import units
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import PRESETS, SCALES, STIFFNESS_KEYS
from fieldinv.model.plan.road_section import Table, folded
from fieldinv.model.plan.rule import Rule
from fieldinv_tui.app import typed, words
from fieldinv_tui.app.typed import Field

STRUCTURES: dict[str, tuple[tuple[str, str, Any], ...]] = {
    "Flexible: asphalt, granular base, subgrade": (
        ("asphalt", "asphalt", "150 mm"),
        ("base", "granular", "300 mm"),
    ),
    "Flexible, thicknesses unknown": (
        ("asphalt", "asphalt", ["50 mm", "350 mm"]),
        ("base", "granular", ["100 mm", "700 mm"]),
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

_RANGE = "One value is known; a range such as {} is sought. "
_RECORDED = "Empty takes the file's or the rig's."
_PRESET = "Empty takes the material's."


@dataclass(frozen=True)
class Key:
    name: str
    label: str
    hint: str = ""
    kind: str = "text"
    """One of `units.KINDS`, `text` or `count`."""
    many: bool = False
    choices: tuple[str, ...] = ()


_LAYER = (
    Key("name", "Name", "Rules use it, as in subgrade.modulus."),
    Key(
        "material", "Material", "← → choose a preset; it fills in what is left empty.", choices=("", *PRESETS)
    ),
    Key(
        "thickness",
        "Thickness",
        _RANGE.format("100 to 250 mm") + "Empty for the last layer, unless rock is beneath.",
        "thickness",
    ),
    Key("modulus", "Modulus", _RANGE.format("20 to 400 MPa") + _PRESET, "modulus"),
    Key("poisson", "Poisson's ratio", _PRESET, "number"),
    Key("density", "Density", _PRESET, "density"),
    Key("exponent", "Exponent", "Of the modulus's rise with frequency. " + _PRESET, "number"),
)
_RULE = (
    Key("quantity", "Quantity", "Such as subgrade.modulus, asphalt.thickness or d0."),
    Key("min", "At least", "With its unit, such as 60 MPa. Give this, the next or both."),
    Key("max", "At most", "With its unit, such as 500 um."),
    Key("probability", "Probability", "How sure a GO or a NO-GO must be. Empty is 0.95.", "number"),
)
_SETTINGS = {
    "sequence": (
        Key("start", "First chainage", "Of a new survey.", "distance"),
        Key("spacing", "Station spacing", "Negative against the chainage. Empty is 25 m.", "distance"),
        Key("repeats", "Repeats", "Drops at each load, or blows at each place.", "count"),
        Key("seating", "Seating drops", "FWD only. Empty is 1.", "count"),
        Key("loads", "Target loads", "FWD only, such as 40; 55 kN.", "load", many=True),
        Key("positions", "Offsets in a line", "Walkaway only. Empty is 30.", "count"),
        Key("lane", "Lane", "The one being tested, for sections and cores that name a lane."),
    ),
    "geometry": (
        Key("plate_radius", "Plate radius", "Not the diameter. " + _RECORDED, "thickness"),
        Key("offsets", "Offsets", "One a sensor, such as 0; 300; 600 mm. " + _RECORDED, "thickness", True),
        Key("exclude", "Sensors left out", "Their numbers, counted from 1, such as 2; 9.", "count", True),
    ),
}


@dataclass(frozen=True)
class Part:
    heading: str
    fields: list[Field]
    apply: Callable[[Mapping[str, str]], Plan]


def layer(plan: Plan, index: int, new: bool, system: units.System) -> Part:
    """The layer at `index`, or a new one above it."""
    layers = _tables(plan, "layer")
    old = {"material": "granular"} if new else layers[index]

    def apply(values: Mapping[str, str]) -> Plan:
        table = filled(old, _LAYER, values, system)
        if "modulus" in table:
            table = {
                key: value for key, value in table.items() if key == "modulus" or key not in STIFFNESS_KEYS
            }
        name = table.setdefault("name", "")
        renamed = {} if new else {old["name"].strip().lower(): name}
        return _relayered(plan, [*layers[:index], table, *layers[index + (not new) :]], renamed)

    return Part("New layer" if new else "Layer", fields_of(old, _LAYER, system), apply)


def rule(plan: Plan, index: int | None, system: units.System) -> Part:
    rules = _tables(plan, "accept")
    at = len(rules) if index is None else index
    old = (
        rules[at]
        if index is not None
        else {"quantity": f"{plan.layers[-1].name}.modulus" if plan.layers else "d0"}
    )

    def apply(values: Mapping[str, str]) -> Plan:
        table = filled(old, _RULE, values, system)
        # A limit typed bare is in the unit in which its quantity is shown.
        kind = _kind_of(plan, table.get("quantity", ""))
        for side in ("min", "max"):
            if table.get(side) != old.get(side) and side in table:
                table[side] = typed.with_unit(table[side], units.unit_of(kind, system))
        return plan.revised(accept=[*rules[:at], table, *rules[at + 1 :]])

    return Part("Acceptance rule", fields_of(old, _RULE, system), apply)


def settings(plan: Plan, name: str, system: units.System) -> Part:
    old, keys = folded(plan.as_dict().get(name, {})), _SETTINGS[name]

    def apply(values: Mapping[str, str]) -> Plan:
        return plan.revised(**{name: None}).revised(**{name: filled(old, keys, values, system) or None})

    return Part(name.capitalize(), fields_of(old, keys, system), apply)


def without(plan: Plan, name: str, index: int) -> Plan:
    """Less a layer, with the rules on it, or less a rule."""
    tables = _tables(plan, name)
    del tables[index]
    return with_layers(plan, tables) if name == "layer" else plan.revised(accept=tables or None)


def preset(plan: Plan, name: str) -> Plan:
    layers = [
        {"name": n, "material": material, "thickness": thickness}
        for n, material, thickness in STRUCTURES[name]
    ]
    return with_layers(plan, [*layers, {"name": "subgrade", "material": "subgrade"}])


def with_layers(plan: Plan, layers: list[Table]) -> Plan:
    """What the rules, sections and cores say of layers that are gone goes with them."""
    gone = {each.name.lower() for each in plan.layers} - {str(each["name"]).lower() for each in layers}
    return _relayered(plan, layers, dict.fromkeys(gone))


def sections_of(plan: Plan) -> list[Table]:
    """As written, but with each layer's changes in one table under its name in lower case."""
    found = []
    for index, written in enumerate(_tables(plan, "section")):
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

    def keyed(table: Table) -> Table:
        return {name: value for key, value in folded(table).items() if (name := renamed.get(key, key))}

    def ruled(rules: list[Table]) -> list[Table]:
        kept = []
        for rule in map(folded, rules):
            layer, _, key = rule["quantity"].lower().rpartition(".")
            if layer not in renamed or key not in SCALES:
                kept.append(rule)
            elif renamed[layer] is not None:
                kept.append(rule | {"quantity": f"{renamed[layer]}.{key}"})
        return kept

    sections = [
        each
        if "layer" in each
        else keyed(each) | ({"accept": ruled(each["accept"])} if "accept" in each else {})
        for each in sections_of(plan)
    ]
    cores = [keyed(core) for core in folded(plan.as_dict().get("thicknesses", {})).get("core", [])]
    return plan.revised(
        layer=layers or None,
        accept=ruled(_tables(plan, "accept")) or None,
        section=sections or None,
        **({"thicknesses": {"core": cores}} if cores else {}),
    )


def _kind_of(plan: Plan, quantity: str) -> str:
    return Rule.model_construct(quantity=quantity).resolve([each.name for each in plan.layers])[1]


def _tables(plan: Plan, name: str) -> list[Table]:
    return [folded(table) for table in plan.as_dict().get(name, [])]


def _shown(value: Any, key: Key, system: units.System) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_shown(each, key, system)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ("; " if key.many else " to ").join(_shown(each, key, system) for each in value)
    if key.kind in units.KINDS and isinstance(value, str):
        with suppress(ValueError):  # the heading of a column
            number = units.parse(value, units.KINDS[key.kind].dimension)
            if key.kind == "distance":  # a chainage has more digits than any other quantity
                return words.distance(number, system, 3, unit=False)
            return f"{units.shown(number, key.kind, system):.5g}"
    return "" if value is None else str(value)


def fields_of(table: Table, keys: tuple[Key, ...], system: units.System) -> list[Field]:
    fields = []
    for key in keys:
        unit = units.unit_of(key.kind, system) if key.kind in units.KINDS else ""
        label = f"{key.label} ({unit})" if unit else key.label
        fields.append(Field(key.name, label, _shown(table.get(key.name), key, system), key.hint, key.choices))
    return fields


def filled(old: Table, keys: tuple[Key, ...], values: Mapping[str, str], system: units.System) -> Table:
    """A field that was not touched keeps what the plan wrote, even what no field could say."""
    table = dict(old)
    for key in keys:
        if values[key.name] != _shown(old.get(key.name), key, system):
            table[key.name] = _read(key, values[key.name], system) if values[key.name] else None
    return {name: value for name, value in table.items() if value is not None}


def _read(key: Key, text: str, system: units.System) -> Any:
    parts = re.split(";" if ";" in text else r",\s*|\s+(?=[-+\d])", text) if key.many else [text]
    if key.kind == "count":
        counts = [int(part) if part.strip().isdecimal() else part for part in parts if part.strip()]
        return counts if key.many else counts[0]
    if key.many:
        return typed.several(parts, key.kind, system)
    return text if key.kind == "text" else typed.for_plan(text, key.kind, system)
