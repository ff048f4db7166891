"""A plan's sections and cores as form fields, and the plan that the filled-in fields make."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from fieldinv._base import units
from fieldinv.model.cores import Measurement
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import Table, folded
from fieldinv.model.plan.road_section import PLACE_KEYS
from fieldinv_tui.app import typed, words
from fieldinv_tui.app.plan_editing import Part, fields_of, filled, sections_of
from fieldinv_tui.app.plan_fields import Key

MOST_LISTED = 300
"""A file with more places than this is radar, and is edited where it was made."""

_CHAINAGE = "Such as {140 or 1+250|1250 or 12+50}. "
_LANE = Key("lane", "Lane", "Leave it empty for every lane.")
_SECTION = (
    Key("name", "Name", "Results and reports show it."),
    Key("from", "From", _CHAINAGE + "If it is empty, the road's start.", "chainage"),
    Key("to", "To", _CHAINAGE + "If it is empty, the road's end.", "chainage"),
    _LANE,
)
_CORE = (Key("chainage", "Chainage", _CHAINAGE, "chainage"), _LANE)
_FILE = (
    Key("file", "File", "CSV or xlsx, with a chainage and a column for each layer: asphalt [mm]."),
    Key("unit", "Unit", "Of thicknesses whose headings give none, such as mm."),
    Key(
        "tolerance",
        "Tolerance",
        "Of one measurement. If it is empty, 2 %, as for cores. Radar is nearer 5 %.",
        "percent",
    ),
    Key(
        "reach",
        "Reach",
        "How far along the road a measurement holds. If it is empty, {100 m|328 ft}.",
        "distance",
    ),
)


class Cored(NamedTuple):
    """A place in the list of cores."""

    chainage: float
    lane: str
    thicknesses: dict[str, float]
    typed: int | None = None
    """Its index among the plan's own cores; None for a row of the file."""


def section(plan: Plan, index: int | None, system: units.System) -> Part:
    """A section's place and thicknesses; a new section if there is no index."""
    sections = sections_of(plan)
    at = len(sections) if index is None else index
    old = {} if index is None else sections[index]
    layers = plan.along.in_sections[index].layers[:-1]
    hint = "Type one value or a range. If it is empty, the layer keeps its usual thickness."
    keys = _SECTION + tuple(
        Key(f"layer{number}", words.line(layer.name), hint, "thickness")
        for number, layer in enumerate(layers)
    )
    changes = {f"layer{number}": layer.name.lower() for number, layer in enumerate(layers)}
    shown = old | {key: old.get(name, {}).get("thickness") for key, name in changes.items()}

    def apply(values: Mapping[str, str]) -> Plan:
        table = filled(shown, keys, values, system)
        for key, name in changes.items():
            change = {key: value for key, value in table.pop(name, {}).items() if key != "thickness"}
            change |= {"thickness": table.pop(key)} if key in table else {}
            table |= {name: change} if change else {}
        if not table.keys() & {"from", "to", "lane"}:
            raise ValueError("say where the section lies: from, to or a lane")
        return plan.revised(section=[*sections[:at], table, *sections[at + 1 :]])

    return Part("New section" if index is None else "Section", fields_of(shown, keys, system), apply)


def inside(plan: Plan, index: int) -> Plan:
    """A section's layers and rules, as a plan that can be edited like any other."""
    tables = plan.along.in_sections[index].as_dict()
    del tables["section"]
    return Plan.from_dict(tables, plan.source)


def with_inside(plan: Plan, index: int, edited: Plan) -> Plan:
    """A section keeps only what differs, so that it follows later changes to the rest of the road."""
    sections, whole, own = sections_of(plan), plan.as_dict(), edited.as_dict()
    names = {layer.name.lower() for layer in plan.along.in_sections[index].layers}
    table = {key: value for key, value in sections[index].items() if key not in {*names, "layer", "accept"}}
    table |= _layer_changes(*([folded(each) for each in tables.get("layer", [])] for tables in (whole, own)))
    if edited.accept != plan.accept:
        table["accept"] = own.get("accept", [])
    return plan.revised(section=[*sections[:index], table, *sections[index + 1 :]])


def _layer_changes(usual: list[Table], own: list[Table]) -> Table:
    pairs = list(zip(usual, own, strict=False))
    comparable = len(usual) == len(own) and all(
        old["name"] == new["name"] and old.keys() <= new.keys() and old["name"].lower() not in PLACE_KEYS
        for old, new in pairs
    )
    if not comparable:
        return {"layer": own}
    return {
        new["name"]: {key: value for key, value in new.items() if old.get(key) != value}
        for old, new in pairs
        if old != new
    }


def without_section(plan: Plan, index: int) -> Plan:
    sections = sections_of(plan)
    del sections[index]
    return plan.revised(section=sections or None)


def file(plan: Plan, system: units.System, chosen: Path | None = None) -> Part:
    """The plan's file of thicknesses, or one that has just been chosen in its place."""
    old = _thicknesses(plan)

    def apply(values: Mapping[str, str]) -> Plan:
        table = filled(old, _FILE, values, system)
        if "file" not in table or (table["file"] == old.get("file") and not _is_on_disk(plan)):
            return _with_thicknesses(plan, table)
        if table["file"] != old.get("file"):
            table["file"] = str(typed.path(table["file"]))
        # A new name starts from the current folder, as in every form. The old one is read afresh.
        folder = plan.along.table.folder if plan.along.table and table["file"] == old.get("file") else None
        return _with_thicknesses(plan, table).with_cores(folder)

    shown = old | ({"file": str(chosen)} if chosen else {})
    return Part("Cores or radar from a file", fields_of(shown, _FILE, system), apply)


def _is_on_disk(plan: Plan) -> bool:
    return plan.along.path is not None and plan.along.path.exists()


def without_file(plan: Plan) -> Plan:
    table = {key: value for key, value in _thicknesses(plan).items() if key not in ("file", "unit")}
    # A core with no thickness only struck out a row of the file.
    cores = [core for core in table.get("core", []) if folded(core).keys() - {"chainage", "lane"}]
    return _with_thicknesses(plan, table | {"core": cores})


def cores(plan: Plan) -> list[Cored]:
    """In order along the road: those typed into the plan, and the file's unless it has too many."""
    if plan.thicknesses is None:
        return []
    own = plan.thicknesses.cores
    places: dict[tuple[float, str], dict[str, float]] = {}
    for each in _from_file(plan):
        if not any(core.replaces(each) for core in own):
            places.setdefault((each.chainage, each.lane), {})[each.layer] = each.thickness
        if len(places) > MOST_LISTED:
            places.clear()
            break
    listed = [Cored(*place, thicknesses) for place, thicknesses in places.items()]
    listed += [Cored(core.chainage, core.lane, dict(core.layers), index) for index, core in enumerate(own)]
    return sorted(listed, key=lambda each: (each.chainage, each.lane))


def core(plan: Plan, chosen: Cored | None, system: units.System) -> Part:
    """A core, or a new one. A row of the file is corrected in the plan, and the file stays as it is."""
    sections = plan.along.in_sections.values()
    layered = (
        layer.name
        for each in sections
        for layer in each.layers
        if layer.thickness or layer is not each.layers[-1]
    )
    names = {f"layer{number}": name for number, name in enumerate(dict.fromkeys(layered))}
    hint = "Leave it empty if it was not measured."
    keys = _CORE + tuple(Key(key, words.line(name), hint, "thickness") for key, name in names.items())
    old = _as_table(chosen) if chosen else {}
    shown = {key: old.get(key) for key in ("chainage", "lane")}
    shown |= {key: old.get(name.lower()) for key, name in names.items()}

    def apply(values: Mapping[str, str]) -> Plan:
        table = {names.get(key, key): value for key, value in filled(shown, keys, values, system).items()}
        if "chainage" not in table or not table.keys() & names.values():
            raise ValueError("give the core's chainage, and at least one thickness")
        others = _own_cores(plan, chosen)
        moved = any(table.get(key) != old.get(key) for key in ("chainage", "lane"))
        struck = _struck_out(plan, chosen) if chosen and moved else []
        return _with_thicknesses(plan, _thicknesses(plan) | {"core": [*others, *struck, table]})

    return Part("Core" if chosen else "New core", fields_of(shown, keys, system), apply)


def without_core(plan: Plan, chosen: Cored) -> Plan:
    """A row of the file is struck out. Removing a correction, or a striking out, brings the row back."""
    struck = _struck_out(plan, chosen) if chosen.typed is None else []
    return _with_thicknesses(plan, _thicknesses(plan) | {"core": [*_own_cores(plan, chosen), *struck]})


def _from_file(plan: Plan) -> tuple[Measurement, ...]:
    return () if plan.along.lacks_its_file or plan.along.table is None else plan.along.table.measurements


def _struck_out(plan: Plan, chosen: Cored) -> list[Table]:
    """The core that hides the file's row at a place, if it has one there."""
    in_file = any(each[:2] == chosen[:2] for each in _from_file(plan))
    return [_as_table(chosen._replace(thicknesses={}))] if in_file else []


def _own_cores(plan: Plan, but: Cored | None) -> list[Table]:
    own = _thicknesses(plan).get("core", [])
    return [each for index, each in enumerate(own) if but is None or index != but.typed]


def _as_table(cored: Cored) -> Table:
    table = {"chainage": f"{cored.chainage:.10g} m"} | ({"lane": cored.lane} if cored.lane else {})
    return table | {name.lower(): f"{1000 * value:.6g} mm" for name, value in cored.thicknesses.items()}


def _thicknesses(plan: Plan) -> Table:
    return folded(plan.as_dict().get("thicknesses", {}))


def _with_thicknesses(plan: Plan, table: Table) -> Plan:
    if not table.get("file") and not table.get("core"):
        return plan.revised(thicknesses=None)
    removed = dict.fromkeys(_thicknesses(plan))
    return plan.revised(thicknesses=removed | {key: value or None for key, value in table.items()})
