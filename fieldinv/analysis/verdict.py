"""Go, no-go, unsure or retest: for a record from its posterior, and for a station from its records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.plan import Plan
from fieldinv.model.result import NORMAL_90, Estimate, Judgement, Result, Verdict, bracketed
from fieldinv.quality.slips import UNSETTLING

_DRAWS = 2000
_EVEN_ODDS = 0.5
_OF_TWO_LOADS = "void_intercept"
_CUT_OFF = ", but the plan's range cuts it off; widen the range"


def judge(
    result: Result,
    plan: Plan,
    draws: Mapping[str, Floats],
    withheld: Mapping[str, str],
    rng: np.random.Generator,
) -> Result:
    """Apply the plan's rules to a result whose checks have not failed."""
    if not plan.accept:
        return result
    required = max(rule.probability for rule in plan.accept)
    count = len(next(iter(draws.values()))) if draws else _DRAWS
    together = np.ones(count, dtype=bool)
    rules, reasons = [], []
    for rule in plan.limits:
        estimate = result.estimate(rule.quantity)
        if estimate is None:
            rules.append(rule)
            reasons.append(
                f"{rule.quantity} cannot be judged: {withheld.get(rule.quantity, 'it is not reported')}"
            )
            continue
        holds = _holds(rule, draws[rule.quantity] if rule.quantity in draws else spread(estimate, count, rng))
        together &= holds
        probability = float(holds.mean())
        blind = _hidden_by_range(rule, estimate, probability, required)
        rules.append(replace(rule, probability=None if blind else probability))
        reasons.append(describe(rule, estimate, plan.units) + blind)
    chances = [_chance(rule) for rule in rules]
    # A suspected slip of a unit or of the offsets forbids a go, but does not excuse a failure.
    slips = [check.message for check in result.checks if check.name in UNSETTLING and check.status == "warn"]
    if slips and _verdict(0.0, min(chances), required) != "no-go":
        result = replace(result, doubts=(*slips, *result.doubts))
    if result.doubts:
        unjudged = tuple(replace(rule, probability=None) for rule in rules)
        return replace(
            result, verdict="unsure", reason=result.doubts[0], rules=unjudged, required_probability=required
        )
    joint = None if any(rule.probability is None for rule in rules) else float(together.mean())
    return replace(
        result,
        verdict=_verdict(joint or 0.0, min(chances), required),
        reason=reasons[int(np.argmin(chances))],
        probability=joint,
        required_probability=required,
        rules=tuple(rules),
    )


def _verdict(together: float, weakest: float, required: float) -> Verdict:
    # What cannot be judged stands at even odds, which must decide nothing however little a rule asks.
    if together >= required and together > _EVEN_ODDS:
        return "go"
    return "no-go" if 1 - weakest >= required and weakest < _EVEN_ODDS else "unsure"


def _holds(rule: Judgement, values: Floats) -> NDArray[np.bool_]:
    return (values >= (-np.inf if rule.min is None else rule.min)) & (
        values <= (np.inf if rule.max is None else rule.max)
    )


def spread(estimate: Estimate, count: int, rng: np.random.Generator) -> Floats:
    """Draws for a quantity that has only an interval: normal on either side of its value."""
    normal = rng.standard_normal(count) / NORMAL_90
    reach = np.where(normal < 0, estimate.value - estimate.low, estimate.high - estimate.value)
    return estimate.value + normal * reach


def _hidden_by_range(rule: Judgement, estimate: Estimate, probability: float, required: float) -> str:
    """Say so when the answer is at the edge of its range, and what lies beyond would change the verdict."""
    below, above = estimate.bound in ("low", "both"), estimate.bound in ("high", "both")
    if probability >= required:
        hidden = (below and rule.min is not None) or (above and rule.max is not None)
    else:
        too_low = rule.min is not None and estimate.value < rule.min
        hidden = 1 - probability >= required and (above if too_low else below)
    return _CUT_OFF if hidden else ""


def deciding_rule(result: Result) -> Judgement | None:
    """The rule of which a result's reason speaks; None if it speaks of a check or a doubt."""
    return None if result.failed or result.doubts else min(result.rules, key=_chance, default=None)


def reason_in(result: Result, system: units.System) -> str:
    """A result's reason with its figures in these units, whichever it was written in."""
    rule = deciding_rule(result)
    if rule is None or (estimate := result.estimate(rule.quantity)) is None:
        return result.reason
    return describe(rule, estimate, system) + (_CUT_OFF if rule.probability is None else "")


def describe(rule: Judgement, estimate: Estimate, system: units.System) -> str:
    found = f"{rule.quantity} is {units.text(estimate.value, rule.kind, system)}{bracketed(estimate, system)}"
    return f"{found} and must be {requirement(rule, system)}"


def requirement(rule: Judgement, system: units.System = "metric") -> str:
    """A rule's limits in words: "at least 60.0 MPa"."""
    limits = (("at least", rule.min), ("at most", rule.max))
    return " and ".join(
        f"{side} {units.text(limit, rule.kind, system)}" for side, limit in limits if limit is not None
    )


_DROPS_CHANGED = "its drops have changed since they were fitted together; analyse it again"
_RULES_DIFFER = "the drops were judged by different rules; analyse them all again"
_DROPS_DISAGREE = "the drops disagree; look at each, and repeat"
ANALYSE_AGAIN = (_DROPS_CHANGED, _RULES_DIFFER)
"""The reasons for an `unsure` station that a new analysis takes away."""


@dataclass(frozen=True)
class StationVerdict:
    """A station's verdict; `probability` is that all the rules hold."""

    verdict: Verdict | None
    reason: str = ""
    probability: float | None = None
    source: Result | None = field(default=None, compare=False, repr=False)
    """The result whose reason it gives; None if the reason is the station's own."""


def station_verdict(
    results: Sequence[Result], joint: Result | None = None, *, out_of_date: bool = False
) -> StationVerdict:
    """Judge a station: by its drops fitted together, or else from each accepted record's latest result.

    Parameters
    ----------
    joint
        The result of just these drops fitted together.
    out_of_date
        Whether they were fitted together and have changed since. Nothing is then decided until the next fit.
    """
    if joint:
        return StationVerdict(joint.verdict, joint.reason, joint.probability, joint)
    found = _averaged(results)
    if out_of_date and found.verdict not in (None, "retest"):
        return StationVerdict("unsure", _DROPS_CHANGED)
    return found


def _averaged(results: Sequence[Result]) -> StationVerdict:
    """The verdict of records that were fitted apart.

    Repeated drops share their gains, thicknesses and model, so their probabilities are averaged, not
    multiplied: more drops do not turn `unsure` into `go`. A drop that cannot be judged counts as even odds,
    and no number of passes outvotes a drop that fails.
    """
    sound = [result for result in results if not result.failed]
    if results and not sound:
        return StationVerdict("retest", results[-1].reason, source=results[-1])
    judged = [result for result in sound if result.rules]
    if not judged:
        return StationVerdict(None)
    if any(rule.quantity == _OF_TWO_LOADS and rule.probability is not None for rule in judged[-1].rules):
        judged = [result for result in judged if not _awaits_loads(result)]
    chances = np.array([_chances(result) for result in judged])
    together, weakest = chances.mean(axis=0)
    verdict = _verdict(together, weakest, max(result.required_probability or 1.0 for result in judged))
    if verdict == "go" and len({_limits(result) for result in judged}) > 1:
        return StationVerdict("unsure", _RULES_DIFFER)
    if verdict == "go" and any(result.verdict == "no-go" for result in judged):
        return StationVerdict("unsure", _DROPS_DISAGREE, float(together))
    doubted = [result for result in judged if result.probability is None]
    if verdict == "unsure" and doubted:
        return StationVerdict(verdict, doubted[-1].reason, source=doubted[-1])
    if verdict == "unsure" and all(result.verdict != verdict for result in judged):
        return StationVerdict(verdict, _DROPS_DISAGREE, float(together))
    typical = min(
        (result for result in judged if result.verdict == verdict),
        key=lambda r: abs(_chances(r)[0] - together),
    )
    return StationVerdict(verdict, typical.reason, float(together), typical)


def _limits(result: Result) -> frozenset[Judgement]:
    return frozenset(replace(rule, probability=None) for rule in result.rules)


def _awaits_loads(result: Result) -> bool:
    """Whether a drop came too early for the void intercept, which needs two loads, and lacks nothing else."""
    others = [rule for rule in result.rules if rule.quantity != _OF_TWO_LOADS]
    early = any(rule.probability is None for rule in result.rules if rule not in others)
    weakest = min(map(_chance, others), default=1.0)
    return (
        early and not result.doubts and _verdict(weakest, weakest, result.required_probability or 1.0) == "go"
    )


def _chance(rule: Judgement) -> float:
    return _EVEN_ODDS if rule.probability is None else rule.probability


def _chances(result: Result) -> tuple[float, float]:
    """That all the rules hold, and that the weakest does."""
    weakest = min(map(_chance, result.rules))
    return min(_EVEN_ODDS, weakest) if result.probability is None else result.probability, weakest
