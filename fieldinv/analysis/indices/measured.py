"""Every quantity that a drop gives without an inversion, and why any that a rule names is missing."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices import aashto, basin, joints, layered, light_plate, slab, temperature
from fieldinv.analysis.indices.inputs import Inputs, sensor_name
from fieldinv.analysis.indices.propagation import Index, summarised
from fieldinv.model.result import Estimate

_AASHTO = ("subgrade_modulus", "design_modulus", "pavement_modulus", "structural_number")
_OF_A_SLAB = ("k_value", "slab_modulus")


@dataclass(frozen=True)
class Measured:
    quantities: dict[str, Estimate]
    withheld: dict[str, str]
    """Only what the plan asks for, so that a note on each does not bury the result."""
    notes: tuple[str, ...]


@dataclass
class _Sheet:
    inputs: Inputs
    indices: dict[str, Index] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def work(self, name: str, kind: str, formula: Callable[..., Floats], *arguments: Any) -> None:
        try:
            self.indices[name] = Index(formula(self.inputs, *arguments), kind)
        except Withheld as reason:
            self.reasons[name] = str(reason)


def measure(inputs: Inputs, briefly: bool = False) -> Measured:
    """`briefly` gives nothing for a drop whose plan or kind asks for no more than a sensor's own peak."""
    sheet, settings = _Sheet(inputs), inputs.settings
    asked = [rule.quantity for rule in inputs.plan.limits] + ["load_transfer"] * bool(settings.joint)
    asked += _OF_A_SLAB if inputs.is_slab and not settings.joint else ()
    if (
        briefly
        and len(inputs.drop.deflections) > 2
        and set(asked) <= _peak_names(inputs.drop.offsets, inputs.drop.kept)
    ):
        return Measured({}, {}, ())
    # A wild peak may overflow; what is not finite is left out.
    with np.errstate(all="ignore"):
        sheet.work("load", "load", lambda inputs: inputs.load)
        with suppress(Withheld):
            _each_sensor(sheet)
        _whole_basin(sheet, [*asked, settings.section_by or ""])
        _aashto(sheet, asked)
        quantities = summarised(sheet.indices)
    missing = {
        name: sheet.reasons.get(name) or _why(name, inputs) for name in asked if name not in quantities
    }
    return Measured(quantities, {name: why for name, why in missing.items() if why}, tuple(sheet.notes))


@lru_cache(16)
def _peak_names(offsets: tuple[float, ...] | None, kept: tuple[int, ...]) -> set[str]:
    return {sensor_name(offsets[sensor]) for sensor in kept} if offsets else set()


def _each_sensor(sheet: _Sheet) -> None:
    sensors = [(sensor_name(offset), offset, sensor) for offset, sensor in sheet.inputs.sensors.items()]
    sheet.indices |= {name: Index(sheet.inputs.peaks[sensor], "deflection") for name, _, sensor in sensors}
    for name, _, sensor in sensors:
        sheet.work(f"{name}.normalised", "deflection", basin.normalised, sensor)
    for name, offset, sensor in sensors:
        sheet.work(f"{name}.surface_modulus", "modulus", basin.surface_modulus, offset, sensor)


def _whole_basin(sheet: _Sheet, asked: list[str]) -> None:
    named = filter(None, (re.fullmatch(r"d(\d{1,9})-d(\d{1,9})", name) for name in asked))
    differences = basin.DIFFERENCES | {each[0]: (int(each[1]) / 1e3, int(each[2]) / 1e3) for each in named}
    for name, distances in differences.items():
        sheet.work(name, "deflection", basin.difference, *distances)
    sheet.work("area", "thickness", basin.area)
    sheet.work("impulse_stiffness", "stiffness", basin.impulse_stiffness)
    sheet.work("asphalt_temperature", "temperature", temperature.mid_depth)
    sheet.work("d0.corrected", "deflection", temperature.corrected_deflection)
    if "evd" in asked or len(sheet.inputs.drop.deflections) == 1:
        sheet.work("evd", "modulus", light_plate.evd)
    if "evd" in sheet.indices:
        sheet.notes += light_plate.beside_the_device(sheet.inputs, sheet.indices["evd"].cases[0])
    sheet.work("load_transfer", "percent", joints.load_transfer)
    sheet.work("void_intercept", "deflection", joints.void_intercept)
    if sheet.inputs.is_slab or set(_OF_A_SLAB) & set(asked):
        sheet.work("k_value", "foundation", slab.k_value)
        sheet.work("slab_modulus", "modulus", slab.slab_modulus)


def _aashto(sheet: _Sheet, asked: list[str]) -> None:
    names = [f"aashto.{name}" for name in _AASHTO]
    try:
        found = aashto.solve(sheet.inputs)
    except Withheld as reason:
        sheet.reasons |= dict.fromkeys(names, str(reason))
        return
    design = sheet.inputs.settings.design_factor * found.subgrade_modulus
    moduli = [Index(each, "modulus") for each in (found.subgrade_modulus, design, found.pavement_modulus)]
    sheet.indices |= zip(names, [*moduli, Index(found.structural_number, "number")], strict=True)
    if not found.temperature_corrected:
        sheet.notes += [
            f"{name} is at the temperature of the test: {sheet.reasons.get('d0.corrected', '')}"
            for name in names[2:]
            if name in asked
        ]


def _why(name: str, inputs: Inputs) -> str:
    """Why a quantity that no formula has spoken for is missing; empty when the fit may yet give it."""
    try:
        if sensor := re.fullmatch(r"(d-?\d+)(\.normalised|\.surface_modulus)?", name):
            in_use = [sensor_name(offset) for offset in inputs.sensors]
            return f"the sensors in use are {', '.join(in_use)}" * (sensor[1] not in in_use)
        layered.require(name, inputs)
    except Withheld as reason:
        return str(reason)
    return ""
