"""Go, no-go, unsure or retest. `decide` turns rules and findings into a verdict, at any level."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.analysis.reach import touching
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.result import NORMAL_90, Estimate, Judgement, Result, Verdict, bracketed, holding_back

_DRAWS = 2000
_EVEN_ODDS = 0.5
"""What cannot be judged stands at these, which decide nothing however little a rule asks."""
_OF_THE_RULES = ("range", "convention")
"""The kinds of finding that judging makes."""
_OF_TWO_LOADS = "void_intercept"
_CUT_OFF, _WIDEN = ", but the plan's range cuts it off", "widen the range"


def decide(
    rules: Sequence[Judgement], together: float, required: float, findings: Iterable[Finding]
) -> Verdict:
    """A rule on a quantity that a finding touches cannot give `go`; any other is judged as usual.

    Parameters
    ----------
    together
        The probability that all the rules hold.
    required
        The probability that a verdict needs.
    """
    if any(_is_broken(_chance(rule), required) for rule in rules):
        return "no-go"
    is_met = together >= required and together > _EVEN_ODDS
    return "go" if is_met and not holding_back(rules, findings) else "unsure"


def _is_broken(chance: float, required: float) -> bool:
    return 1 - chance >= required and chance < _EVEN_ODDS


def _chance(rule: Judgement) -> float:
    return _EVEN_ODDS if rule.probability is None else rule.probability


def judge(result: Result, plan: Plan, draws: Mapping[str, Floats], rng: np.random.Generator) -> Result:
    """Apply the plan's rules to a result whose checks have not failed, and say what its findings touch."""
    names = (*result.names, *(rule.quantity for rule in plan.limits))
    findings = [*touching((each for each in result.findings if each.kind not in _OF_THE_RULES), names, plan)]
    if not plan.accept:
        unjudged = replace(result, verdict=None, reason="", probability=None, required_probability=None)
        return replace(unjudged, rules=(), findings=tuple(findings))
    required = max(rule.probability for rule in plan.accept)
    count = len(next(iter(draws.values()))) if draws else _DRAWS
    together, rules = np.ones(count, dtype=bool), []
    for rule in plan.limits:
        name, probability = rule.quantity, None
        if estimate := result.estimate(name):
            met = holds(rule, draws[name] if name in draws else spread(estimate, count, rng))
            together, probability = together & met, float(met.mean())
            if _is_hidden_by_range(rule, estimate, probability, required):
                said = describe(rule, estimate, plan.units) + _CUT_OFF
                findings.append(Finding("range", said, _WIDEN, (name,)))
        elif not any(each.kind == "withheld" and name in each.quantities for each in findings):
            findings.append(Finding("withheld", "this record and method do not report it", "", (name,)))
        doubts = [each for each in findings if name in each.quantities]
        if probability is not None and doubts:
            stands = _is_broken(probability, required) and not any(each.voids for each in doubts)
            probability = probability if stands else None
        rules.append(replace(rule, probability=probability))
    joint = None if any(rule.probability is None for rule in rules) else float(together.mean())
    if (verdict := decide(rules, joint or 0.0, required, findings)) == "unsure":
        hints = (_by_convention(rule, result, draws, required, plan.units) for rule in rules)
        findings = [*touching([*filter(None, hints), *findings], names, plan)]
    result = replace(
        result,
        verdict=verdict,
        probability=joint,
        required_probability=required,
        rules=tuple(rules),
        findings=tuple(findings),
    )
    return replace(result, reason=reason_in(result, plan.units))


def _by_convention(
    rule: Judgement, result: Result, draws: Mapping[str, Floats], required: float, system: units.System
) -> Finding | None:
    """A remark if a rule on a real modulus is open, where the conventional modulus would decide it."""
    name = rule.quantity.removesuffix(".modulus") + ".static_modulus"
    if (
        rule.probability is None
        or name not in draws
        or max(rule.probability, 1 - rule.probability) >= required
    ):
        return None
    chance = float(holds(rule, draws[name]).mean())
    if max(chance, 1 - chance) < required or any(name in each.quantities for each in result.findings):
        return None
    value = units.text(result.quantities[name].value, "modulus", system)
    said = (
        f"the real {rule.quantity} is too near its limit to judge, but the conventional one, {value}, "
        f"would {'pass' if chance > _EVEN_ODDS else 'fail'}"
    )
    return Finding(
        "convention", said, f'if the limit was written for static moduli, set the rule\'s quantity = "{name}"'
    )


def holds(rule: Judgement, values: Floats) -> NDArray[np.bool_]:
    least, most = rule.bounds
    return (values >= least) & (values <= most)


def spread(estimate: Estimate, count: int, rng: np.random.Generator) -> Floats:
    """Draws for a quantity that has only an interval: normal on either side of its value."""
    normal = rng.standard_normal(count) / NORMAL_90
    reach = np.where(normal < 0, estimate.value - estimate.low, estimate.high - estimate.value)
    return estimate.value + normal * reach


def _is_hidden_by_range(rule: Judgement, estimate: Estimate, probability: float, required: float) -> bool:
    """Whether the answer is at the edge of its range, and what lies beyond would change the verdict."""
    below, above = estimate.bound in ("low", "both"), estimate.bound in ("high", "both")
    if probability >= required:
        return (below and rule.min is not None) or (above and rule.max is not None)
    too_low = rule.min is not None and estimate.value < rule.min
    return 1 - probability >= required and (above if too_low else below)


def deciding_rule(result: Result) -> Judgement | None:
    """The rule of which a result's reason speaks; None if it speaks of a check or a doubt."""
    if held := result.held_by:
        if held.kind not in ("range", "withheld"):
            return None
        return next(rule for rule in result.rules if rule.quantity in held.quantities)
    return None if result.failed else min(result.rules, key=_chance, default=None)


def reason_in(result: Result, system: units.System) -> str:
    """A result's reason with its figures in these units, whichever it was written in."""
    rule, held = deciding_rule(result), result.held_by
    if rule is None:
        return str(held or result.reason)
    if (estimate := result.estimate(rule.quantity)) is None:
        return f"{rule.quantity} cannot be judged: {held.reason}" if held else result.reason
    return describe(rule, estimate, system) + (f"{_CUT_OFF}; {_WIDEN}" if held else "")


def describe(rule: Judgement, estimate: Estimate, system: units.System) -> str:
    found = f"{rule.quantity} is {units.text(estimate.value, rule.kind, system)}{bracketed(estimate, system)}"
    return f"{found} and must be {requirement(rule, system)}"


def requirement(rule: Judgement, system: units.System = "metric") -> str:
    """A rule's limits in words: "at least 60.0 MPa"."""
    limits = (("at least", rule.min), ("at most", rule.max))
    return " and ".join(
        f"{side} {units.text(limit, rule.kind, system)}" for side, limit in limits if limit is not None
    )


DROPS_CHANGED = Finding(
    "out-of-date", "its drops have changed since they were fitted together", "analyse it again"
)
MOVED = Finding("out-of-date", "it has moved to other layers or rules since its analysis", "analyse it again")
_RULES_DIFFER = Finding("out-of-date", "the drops were judged by different rules", "analyse them all again")
_DROPS_DISAGREE = Finding("verdicts-disagree", "the drops disagree", "look at each, and repeat")


@dataclass(frozen=True)
class StationVerdict:
    """A station's verdict; `probability` is that all the rules hold."""

    verdict: Verdict | None
    reason: str = ""
    probability: float | None = None
    held_by: Finding | None = None
    """The finding for which it is `unsure`, if there is one."""
    source: Result | None = field(default=None, compare=False, repr=False)
    """The result whose reason it gives; None if the reason is the station's own."""

    @classmethod
    def of(cls, result: Result, probability: float | None = None) -> "StationVerdict":
        chance = result.probability if probability is None else probability
        return cls(result.verdict, result.reason, chance, result.held_by, result)

    @classmethod
    def held(
        cls, by: Finding, results: Sequence[Result], probability: float | None = None
    ) -> "StationVerdict":
        names = dict.fromkeys(rule.quantity for result in results for rule in result.rules)
        return cls("unsure", str(by), probability, replace(by, quantities=tuple(names)))


def station_verdict(
    results: Sequence[Result], joint: Result | None = None, outdated: Finding | None = None
) -> StationVerdict:
    """Judge a station: by its drops fitted together, or else from each accepted record's latest result.

    Parameters
    ----------
    joint
        The result of just these drops fitted together.
    outdated
        Why these results no longer stand. Nothing is then decided until the next analysis.
    """
    found = StationVerdict.of(joint) if joint else _averaged(results)
    if outdated and found.verdict not in (None, "retest"):
        return StationVerdict.held(outdated, results)
    return found


def _averaged(results: Sequence[Result]) -> StationVerdict:
    """The verdict of records that were fitted apart.

    Repeated drops share their gains, thicknesses and model, so their probabilities are averaged, not
    multiplied: more drops do not turn `unsure` into `go`. A drop that cannot be judged counts as even odds,
    and no number of passes outvotes a drop that fails or is in doubt.
    """
    sound = [result for result in results if not result.failed]
    if results and not sound:
        return StationVerdict("retest", results[-1].reason, source=results[-1])
    judged = [result for result in sound if result.rules]
    if not judged:
        return StationVerdict(None)
    if any(rule.quantity == _OF_TWO_LOADS and rule.probability is not None for rule in judged[-1].rules):
        judged = [result for result in judged if not _awaits_loads(result)]
    together, weakest = np.mean([_chances(result) for result in judged], axis=0).tolist()
    rules = [replace(rule, probability=weakest) for result in judged for rule in result.rules]
    required = max(result.required_probability or 1.0 for result in judged)
    verdict = decide(rules, together, required, (each for result in judged for each in result.findings))
    if verdict == "go" and len({_limits(result) for result in judged}) > 1:
        return StationVerdict.held(_RULES_DIFFER, judged)
    if verdict == "unsure" and (held := [result for result in judged if result.held_by]):
        return StationVerdict.of(held[-1])
    alike = [result for result in judged if result.verdict == verdict]
    if not alike or (verdict == "go" and any(result.verdict == "no-go" for result in judged)):
        return StationVerdict.held(_DROPS_DISAGREE, judged, together)
    return StationVerdict.of(min(alike, key=lambda each: abs(_chances(each)[0] - together)), together)


def _limits(result: Result) -> frozenset[Judgement]:
    return frozenset(replace(rule, probability=None) for rule in result.rules)


def _awaits_loads(result: Result) -> bool:
    """Whether a drop came too early for the void intercept, which needs two loads, and lacks nothing else."""
    others = [rule for rule in result.rules if rule.quantity != _OF_TWO_LOADS]
    early = any(rule.probability is None for rule in result.rules if rule not in others)
    doubts = [each for each in result.findings if each.is_doubt]
    weakest, required = min(map(_chance, others), default=1.0), result.required_probability or 1.0
    return early and not holding_back(result.rules, doubts) and decide(others, weakest, required, ()) == "go"


def _chances(result: Result) -> tuple[float, float]:
    """That all the rules hold, and that the weakest does."""
    weakest = min(map(_chance, result.rules))
    return min(_EVEN_ODDS, weakest) if result.probability is None else result.probability, weakest
