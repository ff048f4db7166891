"""Stored results under new rules, laws or traffic, with no new fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.analysis.design.answer import concluded
from fieldinv.analysis.design.moduli import wants_static_moduli
from fieldinv.analysis.pipeline import Examined
from fieldinv.methods.registry import METHODS
from fieldinv.model.plan import Plan
from fieldinv.model.result import Result
from fieldinv.store import Store
from fieldinv.survey.fits import RecordFit, inputs_of
from fieldinv.survey.judging import keep


def rejudge(store: Store, station_id: int, record_ids: Sequence[int], plan: Plan) -> list[Result]:
    """The new results of the records that hold what the plan needs. If all do, so does their station's."""
    before, answer, kept = store.drops(station_id), store.station_result(station_id), []
    for record_id in record_ids:
        fit, result = RecordFit.load(store, record_id), store.result(record_id)
        with suppress(AnalysisError, PlanError):  # its analysis will say why
            examined = Examined(fit.record, plan, fit.earlier, with_pictures=False)
            here, checked = examined.plan, examined.result
            if result and _suffices(result, here) and checked.checks == result.checks:
                result = _under(here, result, [checked])
                kept.append(keep(store, record_id, result, fit.recalibration, plan.along.table))
    after = store.drops(station_id)
    kept_results = set(before.basis) & set(after.basis)
    are_all_new = after.record_ids == before.record_ids and kept_results <= {None, *after.taps.values()}
    if answer and before.joint and are_all_new and _suffices(answer, here):
        drops = [each for each in kept if each.id in after.record_ids]
        # Whether drops disagree depends on the rules, and is for the station's fit to say.
        disagreed = any(each.kind == "verdicts-disagree" for each in answer.findings)
        if not (disagreed or {"go", "no-go"} <= {each.verdict for each in drops}):
            inputs = inputs_of(store, after, before.joint.device_id)
            store.add_joint_result(_under(here, answer, drops), inputs, after.basis)
    return kept


def _suffices(result: Result, plan: Plan) -> bool:
    """Whether a stored result holds all that a new fit would give the plan's rules and design."""
    old, new = ({rule.quantity for rule in rules} for rules in (result.rules, plan.all_limits))
    # A profile, an echo and an average speed are each worked differently for a rule that names them.
    is_for_its_rules = any(name.startswith("ie.") for name in old | new) or "vs_average" in old ^ new
    if is_for_its_rules or not (result.method and METHODS[result.method].has_layers):
        return False
    return not wants_static_moduli(plan) or result.state.static is not None


def _under(plan: Plan, result: Result, drops: Sequence[Result]) -> Result:
    """`drops` have what the result's records measure directly, as the new rules ask for it."""
    from fieldinv.analysis.station import over_drops  # the kernels must not delay the first screen

    old, new = ({rule.quantity for rule in rules} for rules in (result.rules, plan.all_limits))
    rng, count = np.random.default_rng(result.seed), max(map(len, result.draws.values()), default=0)
    means, draws = over_drops(
        drops, sorted(new - result.static_draws.keys()), new if drops[1:] else (), count, rng
    )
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
