"""A drop's indices, before and after its layers are fitted, and why any that a rule names is missing."""

import re
from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices import aashto, basin, layered, slab, temperature
from fieldinv.analysis.indices.inputs import Index, Inputs, summarised
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Fit
from fieldinv.model.finding import Finding, withheld
from fieldinv.model.intervals import carried_bound
from fieldinv.model.plan.design import QUANTITIES as OF_A_DESIGN
from fieldinv.model.plan.indices import measures
from fieldinv.model.record import AT_A_JOINT, sensor_name
from fieldinv.model.result import Estimate

_AASHTO = [
    f"aashto.{name}"
    for name in ("subgrade_modulus", "design_modulus", "pavement_modulus", "structural_number")
]
_NEEDS_NO_FIT = re.compile(rf"(?!.*_strain$|(?:{'|'.join(OF_A_DESIGN)})$)[^.]+|aashto\..+|d-?\d+\..+")
"""A layer's quantities are named after it, with a dot."""
_OF_A_SENSOR = re.compile(r"(d-?\d+)(\.normalised|\.surface_modulus)?")
_OF_A_SLAB = ("k_value", "slab_modulus")


@dataclass(frozen=True)
class MeasuredIndices:
    quantities: dict[str, Estimate]
    findings: tuple[Finding, ...]
    """Of what is withheld, only what the plan asks for, so that a note on each does not bury the result."""


@dataclass
class _Sheet:
    inputs: Inputs
    only: Container[str] | None
    """The names of the indices that are wanted; None for all."""
    indices: dict[str, Index] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    remarks: list[Finding] = field(default_factory=list)

    def wants(self, name: str) -> bool:
        return (self.only is None or name in self.only) and measures(self.inputs.kind, name)

    def work(self, name: str, kind: str, formula: Callable[..., Floats], *arguments: Any) -> None:
        try:
            if self.wants(name):
                self.indices[name] = Index(formula(self.inputs, *arguments), kind)
        except Withheld as reason:
            self.reasons[name] = str(reason)


def measure(inputs: Inputs, briefly: bool = False) -> MeasuredIndices:
    """`briefly` works only what the plan's rules name, and what a light plate or a joint is tested for."""
    asked = [rule.quantity for rule in inputs.plan.all_limits]
    if inputs.kind in AT_A_JOINT or (inputs.settings.joint and not inputs.kind):
        asked.append("load_transfer")
    elif inputs.is_slab:
        asked += _OF_A_SLAB
    sheet = _Sheet(inputs, _briefly_wanted(inputs, asked) if briefly else None)
    quantities = _worked(sheet, asked) if sheet.only is None or sheet.only else {}
    missing = {
        name: sheet.reasons.get(name) or _why(name, inputs) for name in asked if name not in quantities
    }
    findings = withheld({name: why for name, why in missing.items() if why})
    return MeasuredIndices(quantities, (*sheet.remarks, *findings))


def _briefly_wanted(inputs: Inputs, asked: list[str]) -> set[str]:
    wanted = {name for name in asked if _NEEDS_NO_FIT.fullmatch(name)}
    if len(inputs.drop.deflections) <= 2:
        wanted |= {"evd", "load_transfer"}
    return wanted


def _worked(sheet: _Sheet, asked: list[str]) -> dict[str, Estimate]:
    with np.errstate(all="ignore"):  # a wild peak may overflow; what is not finite is left out
        sheet.work("load", "load", lambda inputs: inputs.load)
        with suppress(Withheld):
            _each_sensor(sheet)
        _whole_basin(sheet, [*asked, sheet.inputs.settings.section_by or ""])
        if any(map(sheet.wants, _AASHTO)):
            _aashto(sheet)
        return summarised(sheet.indices)


def _each_sensor(sheet: _Sheet) -> None:
    sensors = [(sensor_name(offset), offset, sensor) for offset, sensor in sheet.inputs.sensors.items()]
    for name, _, sensor in sensors:
        if sheet.wants(name):
            sheet.indices[name] = Index(sheet.inputs.peaks[sensor], "deflection")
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
        sheet.work("evd", "modulus", basin.evd)
    if "evd" in sheet.indices:
        sheet.remarks += basin.beside_the_device(sheet.inputs, sheet.indices["evd"].cases[0])
        sheet.remarks += basin.beyond_the_formula(sheet.inputs, sheet.indices["evd"].cases[0])
    sheet.work("load_transfer", "percent", slab.load_transfer)
    sheet.work("bending_factor", "number", slab.bending_factor)
    sheet.work("void_intercept", "deflection", slab.void_intercept)
    if sheet.inputs.is_slab or set(_OF_A_SLAB) & set(asked):
        sheet.work("k_value", "foundation", slab.k_value)
        sheet.work("slab_modulus", "modulus", slab.slab_modulus)


def _aashto(sheet: _Sheet) -> None:
    try:
        found = aashto.solve(sheet.inputs)
    except Withheld as reason:
        sheet.reasons |= dict.fromkeys(_AASHTO, str(reason))
        return
    design = sheet.inputs.settings.design_factor * found.subgrade_modulus
    moduli = [Index(each, "modulus") for each in (found.subgrade_modulus, design, found.pavement_modulus)]
    sheet.indices |= zip(_AASHTO, [*moduli, Index(found.structural_number, "number")], strict=True)
    sheet.remarks += [Finding.of("assumed", each) for each in found.assumed]


def _why(name: str, inputs: Inputs) -> str:
    """Why a quantity that no formula has spoken for is missing; empty when the fit may yet give it."""
    try:
        if sensor := _OF_A_SENSOR.fullmatch(name):
            in_use = [sensor_name(offset) for offset in inputs.sensors]
            return "" if sensor[1] in in_use else f"the sensors in use are {', '.join(in_use)}"
        layered.require(name, inputs)
    except Withheld as reason:
        return str(reason)
    return ""


def with_indices(fit: Fit, inputs: Inputs, rng: np.random.Generator) -> Fit:
    """Add what follows from the layers, and work out again what rests on a thickness that was unknown."""
    if any(isinstance(layer.thickness, Prior) for layer in inputs.plan.layers[:-1]):
        inputs = inputs.with_layers(fit.parameters)
        fit = replace(fit, quantities={**_remeasured(fit, inputs), **fit.quantities})
    return layered.extended(fit, inputs, rng)


def _remeasured(fit: Fit, inputs: Inputs) -> dict[str, Estimate]:
    """The indices under the fitted thicknesses, whose bounds are the structural number's too."""
    found, name = measure(inputs).quantities, "aashto.structural_number"
    if name in found and not inputs.settings.pavement_thickness:
        thicknesses = (fit.parameters[f"{layer.name}.thickness"] for layer in inputs.plan.layers[:-1])
        found[name] = replace(found[name], bound=carried_bound(thicknesses))
    return found
