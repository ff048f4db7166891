"""A station's drops and a walkaway or SPA at one place, fitted together.

They share thicknesses, Poisson's ratios, densities and the asphalt's curve over frequency. A tap strains
unbound layers a thousand times less than a drop does, and finds them stiffer by a factor that is estimated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import exp, log
from typing import NamedTuple

import numpy as np

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.analysis.indices.stress_dependence import unbound_layers
from fieldinv.analysis.pipeline import Examined
from fieldinv.analysis.solver import solve
from fieldinv.inference.priors import Prior
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.linked import Link, Linked
from fieldinv.methods.observation import Observation
from fieldinv.methods.registry import poser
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
_DISAGREEMENT, _SLACK, _SLACK_OF_A_BASIN = 1.5, 0.02, 0.07
"""Records disagree when fitting them together raises a misfit this many times, and by the slack. A basin has
more, since its layers can no longer make up for its unknown pulse. Judgements.
"""
_DOUBTS = ("fit", "everything", "place")


class Hammer(NamedTuple):
    posed: Observation
    alone: Result


class Taps:
    """The hammer tests that can be fitted with drops under a plan, and a remark on each that cannot."""

    def __init__(self, taps: Sequence[tuple[Record, Result]], plan: Plan) -> None:
        self.hammers, self.remarks = list[Hammer](), list[Finding]()
        for record, result in taps:
            try:
                # A test in doubt would only spoil an answer that the drops give alone.
                if doubt := next((each for each in result.findings if each.reach in _DOUBTS), None):
                    raise AnalysisError(doubt.reason)
                own = Plan.from_toml(result.plan, f"the {record.test}'s plan")
                hammer = Examined(record, _stated_alike(own, plan), ())
                posed = result.method and poser(result.method, hammer.examination, record, hammer.plan)()
                if not isinstance(posed, Observation):
                    raise AnalysisError("it has no fit of the layers")
                self.hammers.append(Hammer(posed, result))
            except (AnalysisError, PlanError) as error:
                self.remarks.append(Finding.of("left-out", f"the {record.test} is left out: {error}"))


def as_cored(plan: Plan, fit: Fit) -> Plan:
    """The plan, with each uncertain thickness as a fit found it."""
    layers = {
        layer.name: {"thickness": {"mean": f"{found.value} m", "sd": f"{fit.draws[name].std()} m"}}
        for layer in plan.layers
        if isinstance(layer.thickness, Prior) and (found := fit.parameters[name := f"{layer.name}.thickness"])
    }
    return plan.revised(layer=layers) if layers else plan


def _stated_alike(plan: Plan, drops: Plan) -> Plan:
    """A tap's plan, with each stiffness stated as the drop's plan does, so that the two can be joined."""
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


def together(
    drops: Sequence[tuple[Observation, Fit]], hammers: Sequence[Hammer], request: Request, is_a_basin: bool
) -> list[Fit]:
    """A station's drops, each with its view of their own fit, fitted again with some hammer tests.

    Returns each drop's new view. The first says what the hammers added, and whether the records agree.
    """
    (leader, first), count = drops[0], len(drops)
    linked = [Linked(posed, alone=fit.best, reweighed=False) for posed, fit in drops]
    alone = [fit for _, fit in drops]
    from_the_drops = {name: value for fit in alone for name, value in fit.best.items()}
    from_the_taps = dict(from_the_drops)
    for posed, result in hammers:
        # Its stiffnesses may have been stated otherwise.
        is_fitted = result.state.best.keys() >= posed.unknowns.keys()
        alone += [Fit(result.misfit or 0.0, best=result.state.best)] if is_fitted else solve([posed], request)
        linked.append(_linked(posed, alone[-1].best, leader))
        from_the_taps |= _start(alone[-1].best, first.best, posed.plan)
    fits = solve(linked, request, [from_the_taps, from_the_taps | from_the_drops])
    remedy = "check that they are of one place and temperature, and reject the one that is not"
    doubts = [
        Finding(
            "records-disagree", f"with the drops, the {hammer.alone.test} is in doubt: {each.text}", remedy
        )
        for hammer, fit in zip(hammers, fits[count:], strict=True)
        for each in fit.findings
        if each.reach in _DOUBTS
    ]
    slacks = [_SLACK_OF_A_BASIN if is_a_basin else _SLACK] * count + [_SLACK] * len(hammers)
    trios = zip(fits, alone, slacks, strict=True)
    if any(fit.misfit > _DISAGREEMENT * own.misfit + slack for fit, own, slack in trios):
        doubts = [Finding("records-disagree", "the records do not agree on one road", remedy)]
    factors = {
        f"{name}.tap_factor": Estimate(exp(found.value), exp(found.low), exp(found.high))
        for name in unbound_layers(leader.plan)
        if (found := fits[count].parameters.get(f"{name}.log_tap_factor"))
    }
    misfits = {"fwd": fits[0].misfit} | {
        each.alone.test: fit.misfit for each, fit in zip(hammers, fits[count:], strict=True)
    }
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
    return [fit, *fits[1:count]]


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
