"""A drop and a walkaway or SPA at one place, fitted together.

They share thicknesses, Poisson's ratios, densities and the asphalt's curve over frequency. A tap strains
unbound layers a thousand times less than a drop does, and finds them stiffer by a factor that is estimated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import exp, log

import numpy as np

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv._base.progress import Progress, silent
from fieldinv.analysis.drops import Solved, solve_drops, solver_of_one
from fieldinv.analysis.indices.stress_dependence import unbound_layers
from fieldinv.analysis.pipeline import Examined
from fieldinv.analysis.solver import Starts, solve
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.linked import Link, Linked
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import DropPoser, drop_poser, poser
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.layers import REFERENCE_FREQUENCY
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import STIFFNESS_KEYS, STIFFNESS_POWERS
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate, Result
from fieldinv.model.structure import Unknown

_TAP_FREQUENCY = 1000.0
"""Hz: about where a tap feels the asphalt most."""
_ALONG_THE_LINE = 0.01
"""By this share, a layer's mean thickness along the line may differ from that under the plate. A judgement.
"""
_DISAGREEMENT = 1.5
"""Records disagree when fitting them together raises a misfit this many times, and by 0.02. A judgement."""


def fit_combined(
    parts: Sequence[tuple[Record, Plan]], *, seed: int = 0, progress: Progress = silent
) -> Result:
    """One answer, at the drop's strain level and under its rules. Each record has its own plan."""
    drops = [part for part in parts if part[0].test == "fwd"]
    taps = [part for part in parts if part[0].test in ("walkaway", "spa")]
    if len(drops) != 1 or not taps or len(drops) + len(taps) != len(parts):
        raise AnalysisError("combining needs one FWD drop, and a walkaway or an SPA record")
    drop, request = Examined(*drops[0], ()), Request("auto", np.random.default_rng(seed), progress)
    hammers = [Examined(record, _stated_alike(plan, record, drop.plan), ()) for record, plan in taps]
    if failed := next((each.result for each in (drop, *hammers) if each.result.failed), None):
        raise AnalysisError(f"the {failed.test} record failed a check: {failed.reason}")
    if drop.plan.dips:
        raise PlanError(f"{drop.plan.source}: records over dipping layers cannot be combined")
    # A static fit would hand its bias on to the thicknesses.
    method = "dynamic" if drop.examination.has_load_history else "peaks"
    pose = drop_poser(method, drop.plan)
    plan = drop.plan

    def solver(posing: DropPoser, request: Request, starts: Starts) -> Solved:
        """The static fit comes second, and takes the thicknesses that the records found together."""
        nonlocal plan
        solved = solver_of_one(drop.indices.drop, drop.record, plan)(posing, request, starts)
        if posing is pose:
            solved = _together(solved, hammers, request)
            plan = _as_cored(plan, solved.fit)
        return solved

    fitted = partial(solve_drops, "dynamic", pose, solver, drop.plan, request)
    return drop.judged(method, fitted, request, seed)


def _as_cored(plan: Plan, fit: Fit) -> Plan:
    """The plan, with each uncertain thickness as a fit found it."""
    layers = {
        layer.name: {"thickness": {"mean": f"{found.value} m", "sd": f"{fit.draws[name].std()} m"}}
        for layer in plan.layers
        if isinstance(layer.thickness, Prior) and (found := fit.parameters[name := f"{layer.name}.thickness"])
    }
    return plan.revised(layer=layers) if layers else plan


def _stated_alike(plan: Plan, record: Record, drops: Plan) -> Plan:
    """A tap's plan, with each stiffness stated as the drop's plan does, so that the two can be joined."""
    plan = plan.at(record.site.chainage, record.site.lane)
    names, wanted = ([layer.name for layer in each.layers] for each in (plan, drops))
    if names != wanted:
        raise PlanError(
            f"the {plan.test} has the layers {', '.join(names) or 'none'}, "
            f"and the drop {', '.join(wanted) or 'none'}; give both plans the same"
        )
    layers = plan.as_dict()["layer"]
    for written, own, theirs in zip(layers, plan.layers, drops.layers, strict=True):
        for key in STIFFNESS_KEYS:
            prior = theirs.properties.get(key)
            if isinstance(prior, Prior) and not isinstance(own.properties.get(key), Prior):
                for other in [each for each in written if each.strip().lower() in STIFFNESS_KEYS]:
                    del written[other]
                unit = "m/s" if key in ("vs", "vp") else "Pa"
                written[key] = [f"{prior.low} {unit}", f"{prior.high} {unit}"]
    return plan.revised(layer=layers)


def _together(drop: Solved, hammers: Sequence[Examined], request: Request) -> Solved:
    linked, alone = [Linked(drop.posed, alone=drop.fit.best, reweighed=False)], [drop.fit]
    from_the_drop, from_the_taps = dict(drop.fit.best), dict(drop.fit.best)
    for hammer in hammers:
        posed = poser(str(hammer.method(None)), hammer.examination, hammer.record, hammer.plan)()
        assert isinstance(posed, Observation)
        alone += solve([posed], request)
        linked.append(_linked(posed, alone[-1].best, drop.posed))
        from_the_taps |= _start(alone[-1].best, drop.fit.best, hammer.plan)
    fits = solve(linked, request, [from_the_taps, from_the_taps | from_the_drop])
    # What is doubtful of a tap is doubtful of the layers that it helped to fit.
    doubts = [
        Finding(
            each.kind if each.reach == "fit" else "records-disagree",
            f"the {hammer.plan.test}: {each.text}",
            each.remedy,
        )
        for hammer, fit in zip(hammers, fits[1:], strict=True)
        for each in (*hammer.result.findings, *fit.findings)
        if each.reach in ("fit", "everything", "place")
    ]
    if any(fit.misfit > _DISAGREEMENT * own.misfit + 0.02 for fit, own in zip(fits, alone, strict=True)):
        remedy = "check that they are of one place and temperature"
        doubts.append(Finding("records-disagree", "the records do not agree on one road", remedy))
    factors = {
        f"{name}.tap_factor": Estimate(exp(found.value), exp(found.low), exp(found.high))
        for name in unbound_layers(drop.posed.plan)
        if (found := fits[1].parameters.get(f"{name}.log_tap_factor"))
    }
    misfits = {each.plan.test: fit.misfit for each, fit in zip(linked, fits, strict=True)}
    remarks = [f"fitted together: {' and '.join(misfits)}; the moduli are those under the drop"] + [
        f"a tap finds the {name.rpartition('.')[0]} {each.value:.2f} times as stiff "
        f"({each.low:.2f} to {each.high:.2f})"
        for name, each in factors.items()
    ]
    fit = replace(
        fits[0],
        quantities={**fits[0].quantities, **factors},
        findings=(*(Finding("method", each) for each in remarks), *fits[0].findings, *doubts),
        details={**fits[0].details, "misfits": misfits},
    )
    return Solved(fit, linked[0])


def _linked(tap: Observation, alone: Mapping[str, float], drop: Observation) -> Linked:
    plan, unbound = tap.plan, unbound_layers(drop.plan)
    links, private = [], []
    for name in (layer.name for layer in plan.layers):
        stiffness = {f"{name}.{key}": power for key, power in STIFFNESS_POWERS.items()}
        if name in unbound:
            prior = (
                assumptions.UNLOADED_TAP_FACTOR if f"{name}.k2" in drop.unknowns else assumptions.TAP_FACTOR
            )
            links.append(Link(f"{name}.log_tap_factor", Unknown(prior, "number"), stiffness))
            private += [f"{name}.exponent", f"{name}.damping"]  # damping grows with strain
        elif f"{name}.exponent" in drop.unknowns:
            # The slope changes evenly in ln f: its tangent at the tap's frequency misses the 30 Hz modulus.
            reach = -log(_TAP_FREQUENCY / REFERENCE_FREQUENCY) / 2
            scales = {key: power * reach for key, power in stiffness.items()}
            change = Unknown(assumptions.SLOPE_CHANGE, "number", False)
            links.append(Link(f"{name}.slope_change", change, scales, {f"{name}.exponent": 1.0}))
        deviation = float(np.hypot(_ALONG_THE_LINE, plan.seismic.offset_error))
        along = Unknown(Prior.gaussian(0.0, deviation), "number", False)
        links.append(Link(f"{plan.test}.{name}.along", along, {f"{name}.thickness": 1.0}))
    if (k2 := f"{plan.layers[-1].name}.k2") in drop.unknowns:  # the soil's weight stiffens it for a tap too
        links.append(Link(k2, drop.unknowns[k2], shifts={"below.growth": 1.0}))
    return Linked(tap, links, alone, (f"{plan.test}.", private), reweighed=False)


def _start(tap: Mapping[str, float], drop: Mapping[str, float], plan: Plan) -> dict[str, float]:
    """The tap's own fit, with the factors that take its unbound layers to the drop's."""
    start = dict(tap) | {f"{plan.test}.{name}": value for name, value in tap.items()}
    for layer in unbound_layers(plan):
        start.pop(f"{layer}.exponent", None)
        for key, power in STIFFNESS_POWERS.items():
            if (name := f"{layer}.{key}") in tap and name in drop:
                factor = float(np.clip(log(tap[name] / drop[name]) / power, 0.0, log(2.0)))
                start |= {f"{layer}.log_tap_factor": factor, name: tap[name] * exp(-power * factor)}
    return start
