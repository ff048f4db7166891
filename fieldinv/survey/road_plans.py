"""A survey's whole plan, kept in the survey file so that the file alone can redo the analysis."""

from collections.abc import Iterator
from functools import cache
from itertools import islice

from fieldinv.model.plan import Plan
from fieldinv.store import Store, Survey

_ENTRIES_SEARCHED = 64


def kept_plans(store: Store, survey: int) -> Iterator[Plan]:
    """The survey's whole plans with their cores, newest first. A file of format 1 has none."""
    table = cache(store.thickness_table)
    for kept in store.road_plans(survey):
        plan = Plan.from_toml(kept.toml, "the survey's plan")
        yield plan if kept.table_id is None else plan.with_cores(table(kept.table_id))


def latest_plan(store: Store, survey: int, otherwise: str) -> Plan | None:
    """The newest of the `kept_plans`; or else the plan in some TOML, unless that is empty."""
    kept = next(kept_plans(store, survey), None)
    return kept or (Plan.from_toml(otherwise, "the survey's plan") if otherwise else None)


def plan_last_used(store: Store, survey: int) -> str:
    """The plan behind a survey's first results, as TOML; empty if none was fitted or judged.

    If they are all by one method that the plan does not give, as after `--method`, it is added.
    """
    results = [entry.result for entry in islice(store.entries(survey), _ENTRIES_SEARCHED) if entry.result]
    fitted = [result for result in results if result.method]
    if not fitted:
        return next((result.plan for result in results if result.rules), "")
    plan, methods = Plan.from_toml(fitted[0].plan, "the survey's plan"), {result.method for result in fitted}
    overridden = len(methods) == 1 and not methods & {
        plan.method_for(),
        plan.method_for(has_load_history=False),
    }
    return (plan.revised(method=fitted[0].method) if overridden else plan).as_toml()


def plan_to_resume(store: Store, survey: Survey) -> Plan | None:
    """The plan that a survey goes on with when nobody gives one; none if it never had one."""
    plan = latest_plan(store, survey.id, survey.plan or plan_last_used(store, survey.id))
    if plan and survey.plan and "sequence" not in plan.as_dict():
        # The office's plan may say nothing of the crew's loads and spacing, which must carry on.
        return plan.revised(sequence=Plan.from_toml(survey.plan).as_dict().get("sequence"))
    return plan


def with_kept_cores(store: Store, survey: int, plan: Plan) -> Plan:
    """If a plan's file of thicknesses is gone, give it the table of that name that the survey last had."""
    if plan.thicknesses and plan.along.lacks_its_file:
        tables = (kept.along.table for kept in kept_plans(store, survey))
        if table := next((each for each in tables if each and each.file == plan.thicknesses.file), None):
            return plan.with_cores(table)
    return plan


def adopt(store: Store, survey: int, plan: Plan, method: str | None = None) -> Plan:
    """Make a plan the survey's own, and return it with its cores. Raises `PlanError` if they do not suit it.

    It is kept even though each result holds its own, since results do not tell which plan came last: one
    station may have been analysed again by itself. `method` is one that overrides the plan's.
    """
    plan = with_kept_cores(store, survey, plan)
    plan.along.check_cores()
    store.keep_road_plan(
        survey, (plan.revised(method=method) if method else plan).as_toml(), plan.along.table
    )
    return plan
