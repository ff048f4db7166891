"""Places, files, plans and reasons in the few words that a screen has room for."""

import re
from contextlib import suppress
from pathlib import Path

from fieldinv._base import units
from fieldinv._base.errors import FieldinvError
from fieldinv.analysis import verdict
from fieldinv.inference.priors import Prior
from fieldinv.model.names import label
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import FromColumn, Given
from fieldinv.model.result import Check, Judgement, Result
from fieldinv_tui.printing import caveats, plain

_OF_A_LAYER = re.compile(r'(?<=\w)\.((?:static_|corrected_)?modulus|thickness)\b(?!")')
"""The end of a name such as subgrade.modulus, unless that is quoted as something to type."""


def line(text: str) -> str:
    """Users' text on one line, with nothing in it that a terminal would obey."""
    return plain(" ".join(text.split()))


def sentence(text: str) -> str:
    """Capitalised, unless it begins with a name such as a file's."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text


def quantity(name: str, system: units.System) -> str:
    """As the crew calls it. A layer's modulus is just the layer: "Subgrade"."""
    owner = name.removesuffix(".modulus")
    is_layers = owner != name and owner not in ("ubw", "usw", "ie", "ir", "sasw")
    return line(owner[:1].upper() + owner[1:] if is_layers else label(name, system))


def spoken(text: str) -> str:
    """A stored sentence, with "subgrade modulus" for subgrade.modulus."""
    return line(_OF_A_LAYER.sub(lambda found: " " + found[1].replace("_", " "), text))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unplaced(impacts: int) -> str:
    return f"{counted(impacts, 'impact')} {'has' if impacts == 1 else 'have'} no station yet"


def distance(metres: float, system: units.System, places: int = 1, unit: bool = True) -> str:
    number = f"{round(units.shown(metres, 'distance', system), places) + 0.0:.10g}"
    return f"{number} {units.unit_of('distance', system)}" if unit else number


def place(station: str, chainage: float | None, system: units.System) -> str:
    return f"Station {line(station)}" + (
        "" if chainage is None else f" at {units.chainage(chainage, system)}"
    )


def lane(name: str) -> str:
    """What follows a place in a heading."""
    return f", lane {line(name)}" if name else ""


def section(plan: Plan, chainage: float | None, lane: str, system: units.System) -> str:
    """What follows a place in a heading: ", section overlaid". Empty outside every section."""
    found = plan.along.section_at(chainage, lane)
    return f", section {line(found.title(system))}" if found else ""


def plan_at(plan: Plan, chainage: float | None, lane: str) -> Plan:
    """For showing only: the whole plan stands in where it cannot be applied."""
    with suppress(FieldinvError):
        return plan.at(chainage, lane)
    return plan


def along(plan: Plan) -> str:
    """How a plan changes along the road; empty if it does not."""
    said = [counted(len(plan.sections), "section")] if plan.sections else []
    if measured := plan.thicknesses:
        said += [f"thicknesses from {line(measured.file)}"] if measured.file else []
        said += [counted(len(measured.cores), "typed core")] if measured.cores else []
    return ", ".join(said)


def is_constant(name: str) -> bool:
    """Whether a quantity is a constant of a stress law, which lists give last."""
    return name.endswith((".k1", ".k2", ".k3", ".softening", "_strain_factor"))


def limits(rule: Judgement, system: units.System) -> str:
    sides = (("≥", rule.min), ("≤", rule.max))
    return " ".join(f"{sign}{units.number(end, rule.kind, system)}" for sign, end in sides if end is not None)


def file_name(path: Path, room: int = 1000) -> str:
    """The whole path if it fits, or else its end."""
    name = str(path)
    with suppress(ValueError, RuntimeError):
        name = str("~" / path.relative_to(Path.home()))
    return line(name if len(name) <= room else "…" + name[len(name) - max(room - 1, len(path.name)) :])


def advice(check: Check) -> str:
    """A check's message, with any change to the plan given as the keys that make it."""
    if check.advice is None:
        return check.message
    in_the_app = {
        "exclude": "press the minus key",
        "off": f"press p, choose Checks, and type {check.name} among those that are off",
        "range": "press p, choose Checks, and set the range",
        "offsets": "press p, choose Geometry, and give the offsets",
        "window": "press w and widen the window",
    }
    return check.advice.worded(in_the_app)


def with_forms(message: str) -> str:
    """A message that names a table of the plan, with the way to that table's form."""
    forms = [
        name for name in ("File", "Geometry", "Checks", "Design", "Indices") if f"[{name.lower()}]" in message
    ]
    if not forms or "press p" in message:
        return message
    return f"{message}\n\nTo change the plan, close this message, press p and choose {' or '.join(forms)}."


def reason(found: verdict.StationVerdict, system: units.System) -> str:
    """Why a verdict is what it is, in the app's terms and in these units."""
    held = found.held_by
    if found.source is None:
        return spoken(found.reason) + (" (press y)" if held and held.kind == "out-of-date" else "")
    own = (each for each in found.source.checks if held and each.message == str(held))
    check = next((each for each in found.source.checks if each.status == "fail"), next(own, None))
    said = advice(check) if check else verdict.reason_in(found.source, system)
    return ". ".join([spoken(said), *(sentence(spoken(str(each))) for each in caveats(found.source))])


def method(result: Result) -> str:
    """With the search, unless that is the usual one."""
    if result.method is None:
        return "failed a check" if result.failed else "no fit"
    return result.method if result.search == "auto" else f"{result.method} by {result.search}"


def misfit(result: Result) -> str:
    return "" if result.misfit is None else units.misfit(result.misfit)


def given(value: Given | None, kind: str, system: units.System) -> str:
    """What a plan says of a property: a value, a range or a column."""
    if isinstance(value, Prior):
        return f"{units.number(value.low, kind, system)} to {units.text(value.high, kind, system)}"
    if isinstance(value, FromColumn):
        return f"column {line(value.heading)}"
    return "" if value is None else units.text(value, kind, system)


def layers(plan: Plan, system: units.System) -> str:
    each = (
        f"{sentence(line(layer.name))} {given(layer.thickness, 'thickness', system)}".strip()
        for layer in plan.layers
    )
    return ", ".join(each) or "no layers"


def rules(plan: Plan, system: units.System) -> str:
    each = (f"{quantity(rule.quantity, system)} {verdict.requirement(rule, system)}" for rule in plan.limits)
    on_lots = [f"{counted(len(plan.lot_limits), 'rule')} on lots"] if plan.lot_limits else []
    return "; ".join([*each, *on_lots]) or "no acceptance rule"


def plan(plan: Plan, system: units.System) -> str:
    said = f"Layers: {layers(plan, system)}.\nTo pass: {rules(plan, system)}."
    return f"{said}\nAlong the road: {along(plan)}." if plan.along.varies else said
