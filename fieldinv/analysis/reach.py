"""Which quantities a finding touches, from what each quantity is worked from."""

import re
from collections.abc import Iterable
from dataclasses import replace

from fieldinv.analysis.indices.basin import DIFFERENCES
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import QUANTITIES as _OF_A_DESIGN

_DEFLECTIONS = re.compile(r"d-?\d+(-d\d+)?|sci|bdi|bci")
"""As measured, under whatever load there was."""
_FREE_OF_THE_LOAD = ("area", "load_transfer", "bending_factor", "asphalt_temperature")
_FROM_THE_RECORD = re.compile(
    r"load|d-?\d+(-d\d+|\..+)?|sci|bdi|bci|area|impulse_stiffness|asphalt_temperature|load_transfer"
    r"|bending_factor|void_intercept|k_value|evd|aashto\.(subgrade|design)_modulus|(ubw|usw|ie|ir|sasw)\..+"
)
_WITH_THE_THICKNESS = ("aashto.pavement_modulus", "aashto.structural_number", "slab_modulus")
_WITH_THE_CENTRE = (
    *_WITH_THE_THICKNESS,
    *_OF_A_DESIGN,
    "area",
    "impulse_stiffness",
    "k_value",
    "evd",
    "void_intercept",
)
_WITH_THE_TEMPERATURE = re.compile(
    r"asphalt_temperature|.+\.corrected(_modulus)?|aashto\.(pavement_modulus|structural_number)"
)


def touching(findings: Iterable[Finding], names: Iterable[str], plan: Plan) -> tuple[Finding, ...]:
    """The findings, each with those of the named quantities that it touches. Doubts come before remarks."""
    names, found = tuple(dict.fromkeys(names)), []
    for finding in findings:
        if finding.reach not in ("nothing", "named"):
            finding = replace(finding, quantities=tuple(n for n in names if _touches(finding, n, plan)))
        found.append(finding)
    return tuple(sorted(dict.fromkeys(found), key=lambda each: not each.is_doubt))


def _touches(finding: Finding, name: str, plan: Plan) -> bool:
    match finding.reach:
        case "fit":
            return not needs_no_fit(name, plan)
        case "load":
            return name not in _FREE_OF_THE_LOAD
        case "plate":  # a pressure gives the load only through the plate's area
            return name not in _FREE_OF_THE_LOAD and not _DEFLECTIONS.fullmatch(name)
        case "deflections":
            return bool(_DEFLECTIONS.fullmatch(name))
        case "temperature":
            is_corrected = name.endswith("_strain") and plan.indices.strains_at == "reference"
            return is_corrected or name in _OF_A_DESIGN or bool(_WITH_THE_TEMPERATURE.fullmatch(name))
        case "sensor":  # its maker names the sensor's own deflection; a fit allows for a sensor that is out
            offsets = (int(each[1:]) for each in finding.quantities if re.fullmatch(r"d-?\d+", each))
            return needs_no_fit(name, plan) and any(_rests_on(name, offset, plan) for offset in offsets)
    return True


def _rests_on(name: str, offset: int, plan: Plan) -> bool:
    """Whether an index is worked from the sensor at an offset, mm. One at 305 mm serves for 300."""
    if name in _WITH_THE_CENTRE:
        return offset == 0
    places = plan.indices.joint if name in ("load_transfer", "bending_factor") else DIFFERENCES.get(name)
    wanted = [1e3 * at for at in places or ()] or map(int, re.findall(r"\bd(-?\d+)", name))
    return any(abs(offset - at) <= 0.05 * abs(at) for at in wanted)


def needs_no_fit(quantity: str, plan: Plan) -> bool:
    """Whether a quantity is worked from the record and the plan alone, however the layers were fitted."""
    by_aashto = quantity in _OF_A_DESIGN and plan.design and plan.design.method == "aashto-1993"
    if by_aashto or quantity in _WITH_THE_THICKNESS:
        return not of_unknown_thickness(plan)
    is_of_a_layer = any(quantity.startswith(f"{layer.name}.") for layer in plan.layers)
    return not is_of_a_layer and bool(_FROM_THE_RECORD.fullmatch(quantity))


def of_unknown_thickness(plan: Plan) -> list[str]:
    """The layers whose thickness is a range."""
    return [
        layer.name for layer in plan.layers if getattr(layer.thickness, "shape", "gaussian") != "gaussian"
    ]
