"""Stored fits under new rules, laws or traffic. Each function gives None if a new fit is needed after all."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fieldinv.analysis.design.answer import concluded
from fieldinv.analysis.design.moduli import wants_static_moduli
from fieldinv.analysis.pipeline import Examined
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Judgement, Result


def rejudged_record(fitted: Result, examined: Examined) -> Result | None:
    """A record's fit with the checks, the section, the design and the rules of another plan."""
    checked, plan = examined.result, examined.plan
    # A doubt of the record also bears on its station's fit and on the device.
    if _doubts_before_the_fit(checked) != _doubts_before_the_fit(fitted) or not _suffices(fitted, plan):
        return None
    findings = [each for each in checked.findings if each.check]
    findings += [each for each in fitted.findings if not each.check]
    result = replace(fitted, checks=checked.checks, findings=tuple(findings), section=checked.section)
    return _under(plan, result, [checked])


def rejudged_station(fitted: Result, drops: Sequence[tuple[Record, Result]], plan: Plan) -> Result | None:
    """A station's fit, given its drops with their results under the new plan."""
    from fieldinv.analysis.station import unlike_repeats  # the kernels must not delay the first screen

    examined = [Examined(record, plan, (), briefly=True, with_pictures=False) for record, _ in drops]
    results, plan = [result for _, result in drops], examined[0].plan
    if not _suffices(fitted, plan):
        return None
    findings = [each for each in fitted.findings if each.kind != "verdicts-disagree"]
    if not any(each.kind == "drops-disagree" for each in findings):  # that does not depend on the rules
        findings[:0] = unlike_repeats(results, [each.indices.drop for each in examined])
    return _under(plan, replace(fitted, findings=tuple(findings), section=results[-1].section), results)


def _doubts_before_the_fit(result: Result) -> set[tuple[str, str]]:
    doubts = (each for each in result.findings if each.reach != "nothing")
    return {(each.kind, each.text) for each in doubts if each.check or each.reach == "place"}


@lru_cache(256)
def _rules_in(toml: str) -> tuple[Judgement, ...]:
    return Plan.from_toml(toml, "the result's plan").all_limits


def _suffices(result: Result, plan: Plan) -> bool:
    """Whether a stored result holds all that a new fit would give the plan's rules and design."""
    old, new = _rules_in(result.plan), plan.all_limits
    # These are worked out, or doubted, only for a rule that names them.
    added = {rule.quantity for rule in new} - {rule.quantity for rule in old}
    if any(name == "vs_average" or name.startswith("profile.g") for name in added):
        return False
    # A slab that bends has a frequency only for a rule that caps it.
    capped = {any(rule.quantity == "ie.frequency" and rule.max for rule in rules) for rules in (old, new)}
    return len(capped) == 1 and (not wants_static_moduli(plan) or result.state.static is not None)


def _under(plan: Plan, result: Result, drops: Sequence[Result]) -> Result:
    """`drops` have what the result's records measure directly, as the new rules ask for it."""
    from fieldinv.analysis.station import over_drops

    old, new = ({rule.quantity for rule in rules} for rules in (_rules_in(result.plan), plan.all_limits))
    rng, count = np.random.default_rng(result.seed), max(map(len, result.draws.values()), default=0)
    wanted = sorted((new | {plan.indices.section_by or ""}) - result.static_draws.keys())
    means, draws = over_drops(drops, wanted, new if drops[1:] else (), count, rng)
    quantities, draws = means | dict(result.quantities), draws | dict(result.static_draws)
    findings = [
        each
        for each in result.findings
        if each.kind != "too-stiff" and (each.kind != "withheld" or (old ^ new).isdisjoint(each.quantities))
    ] + [
        each
        for each in drops[-1].findings
        if each.kind == "too-stiff" or (each.kind == "withheld" and each.quantities[0] not in quantities)
    ]
    result = replace(result, quantities=quantities, static_draws=draws, findings=tuple(findings))
    return concluded(replace(result, plan=plan.as_toml()), plan)
