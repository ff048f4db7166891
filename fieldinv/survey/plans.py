"""Which plan a survey has, and how two plans differ. The file keeps the whole plan, so it needs no other."""

import hashlib
import json
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from fieldinv._base.errors import PlanError
from fieldinv.methods import registry
from fieldinv.model.finding import Finding
from fieldinv.model.plan import Plan
from fieldinv.model.plan.fields import folded
from fieldinv.store import Store, Survey

_ENTRIES_SEARCHED = 64
_STATIC_BY_DEFAULT = ("0.1.0", "0.2.0")
"""The releases that fitted a basin by `static` unasked."""
NO_PART_OF_AN_ANSWER = ("units", "sequence", "method", "project")
"""Keys of a plan that may differ without outdating a result. The method is compared as it was applied."""
_ONLY_FILL_GAPS = ("time_unit", "load_unit", "motion_unit", "sample_rate", "load")
"""Keys of `[file]`. A file that was read without one of these gave it itself."""
_USED_IN_ANALYSIS = ("motion",)
_OF_SECTIONS = ("section_by", "section_length")
"""Keys of `[indices]`."""


def kept_plans(store: Store, survey: int) -> Iterator[Plan]:
    """The survey's whole plans with their cores, newest first."""
    for toml, cores in store.plans(survey):
        plan = Plan.from_toml(toml, "the survey's plan")
        yield plan.with_cores(cores) if cores else plan


def latest_plan(store: Store, survey: Survey) -> Plan | None:
    """The newest of the `kept_plans`; or else, as after a script's own calls, that of its results."""
    if kept := next(kept_plans(store, survey.id), None):
        return kept
    text = _plan_last_used(store, survey.id) or survey.plan
    return Plan.from_toml(text, "the survey's plan") if text else None


def own_plan(store: Store, survey: Survey) -> Plan:
    if (plan := latest_plan(store, survey)) is None:
        raise PlanError(f'the survey "{survey.name}" has no plan yet; give one with --plan')
    return plan


def _plan_last_used(store: Store, survey: int) -> str:
    """The plan behind a survey's first results, as TOML; empty if none was fitted or judged.

    If they are all by one method that the plan does not give, as after `--method`, it is added.
    """
    results = [entry.result for entry in islice(store.entries(survey), _ENTRIES_SEARCHED) if entry.result]
    fitted = [result for result in results if result.method]
    if not fitted:
        return next((result.plan for result in results if result.rules), "")
    plan, methods = Plan.from_toml(fitted[0].plan, "the survey's plan"), {result.method for result in fitted}
    usual = {registry.chosen(plan, None, has_load_history) for has_load_history in (True, False)}
    if any(
        each.version in _STATIC_BY_DEFAULT and not each.has_load_history for each in store.statuses(survey)
    ):
        usual.add("static")
    overridden = len(methods) == 1 and not methods & usual
    return (plan.revised(method=fitted[0].method) if overridden else plan).as_toml()


def plan_to_resume(store: Store, survey: Survey) -> Plan | None:
    """The plan that a survey goes on with when nobody gives one; none if it never had one."""
    plan = latest_plan(store, survey)
    if plan and survey.plan and "sequence" not in plan.as_dict():
        # The office's plan may say nothing of the crew's loads and spacing, which must carry on.
        return plan.revised(sequence=Plan.from_toml(survey.plan).as_dict().get("sequence"))
    return plan


def cores_of(plan: Plan) -> str | None:
    """What tells one table of thicknesses from another, though the plan names the same file."""
    table = None if plan.along.lacks_its_file else plan.along.table
    return table.fingerprint if table else None


def digest(plan: Plan) -> str:
    return hashlib.sha256(f"{plan.as_toml()}{cores_of(plan)}".encode()).hexdigest()


def was_given(store: Store, survey: Survey, plan: Plan) -> bool:
    """Whether the crew last started with this very plan. The survey's own then has their changes to it."""
    last = store.bookmark(survey.id).get("given")
    return last is not None and last == digest(plan)


def with_kept_cores(store: Store, survey: int, plan: Plan) -> Plan:
    """If a plan's file of thicknesses is gone, give it the table of that name that the survey last had."""
    if plan.thicknesses and plan.along.lacks_its_file:
        tables = (kept.along.table for kept in kept_plans(store, survey))
        if table := next((each for each in tables if each and each.file == plan.thicknesses.file), None):
            return plan.with_cores(table)
    return plan


def with_typed_cores(plan: Plan, earlier: Plan | None) -> Plan:
    """A plan file that is given again knows nothing of the cores that the crew has typed since."""
    if (
        earlier
        and earlier.thicknesses
        and earlier.thicknesses.cores
        and not (plan.thicknesses and plan.thicknesses.cores)
    ):
        with suppress(PlanError):  # it has other layers now
            cored = plan.revised(thicknesses={"core": folded(earlier.as_dict()["thicknesses"])["core"]})
            cored.along.check_cores()
            return cored
    return plan


def adopt(store: Store, survey: int, plan: Plan, method: str | None = None) -> Plan:
    """Make a plan the survey's own, and return it with its cores. Raises `PlanError` if they do not suit it.

    It is kept even though each result holds its own, since results do not tell which plan came last: one
    station may have been analysed again by itself. `method` is one that overrides the plan's.
    """
    plan = with_kept_cores(store, survey, plan)
    plan.along.check_cores()
    store.keep_plan(survey, (plan.revised(method=method) if method else plan).as_toml(), plan.along.table)
    return plan


def plan_for_some_records(store: Store, survey: int, plan: Plan, method: str | None) -> Plan:
    """A plan with its cores. It becomes the survey's only if it is the first to have sections, or lots."""
    if not (plan.along.varies or plan.lots):
        return plan
    if any(kept.along.varies if plan.along.varies else kept.lots for kept in kept_plans(store, survey)):
        return with_kept_cores(store, survey, plan)
    return adopt(store, survey, plan, method)


def unused(store: Store, survey: int, plan: Plan) -> list[Finding]:
    """The plan's sections and cores that apply to none of the survey's stations."""
    stations = store.stations(survey) if plan.along.varies else []
    return plan.along.unused([(each.chainage, each.lane) for each in stations])


def settings_of(plan: Plan | None) -> dict[str, Any]:
    """The `[file]` table as it was written."""
    written = plan.as_dict().get("file", {}) if plan else {}
    return json.loads(json.dumps({key.strip().lower(): value for key, value in written.items()}, default=str))


def ignored_file_settings(store: Store, survey_id: int, plan: Plan) -> list[str]:
    """A warning for each imported file that the plan would read in another way: `[file]` acts only then."""
    wanted = {key: value for key, value in settings_of(plan).items() if key not in _USED_IN_ANALYSIS}
    warnings = []
    for name, used in store.import_settings(survey_id).items() if wanted else ():
        changed = [
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in wanted.items()
            if used is None or used.get(key, value if key in _ONLY_FILL_GAPS else None) != value
        ]
        if changed:
            was = "may have been" if used is None else "was"
            warnings.append(
                f"The plan's [file] {', '.join(changed)} is ignored for {name}, which {was} imported "
                f"with other settings. To apply it, import {name} again with this plan, replace the earlier "
                "version, and then analyse again."
            )
    return warnings


def same_analysis(first: str, second: str) -> bool:
    """Whether two plans, as TOML, differ at most in what changes no answer by a given method."""
    return _deciding_tables(first) == _deciding_tables(second)


def same_but_for_beneath(planned: str, used: str) -> bool:
    """The same, whatever `[beneath]` had found when the plan was used."""
    first, second = (_deciding_tables(each) for each in (planned, used))
    return first | {"beneath": "beneath" in first} == second | {"beneath": "beneath" in second}


@lru_cache(256)
def _deciding_tables(toml: str) -> dict[str, Any]:
    tables = {"test": "fwd"} | tomllib.loads(toml)
    return {key: value for key, value in tables.items() if key not in NO_PART_OF_AN_ANSWER}


@lru_cache(256)
def plan_identity(toml: str, typed_cores: bool = True) -> str:
    """What tells plans apart in a report. The crew's lane, sequence and units are no part of it."""
    tables = tomllib.loads(toml) | dict.fromkeys(("sequence", "units", "project"))
    if not typed_cores:
        tables["thicknesses"] = folded(tables.get("thicknesses") or {}) | {"core": None}
    return json.dumps(tables, sort_keys=True, default=str)


def rules_of(toml: str) -> list[dict[str, Any]]:
    rules = _deciding_tables(toml).get("accept", [])
    return [{key.strip().lower(): value for key, value in rule.items()} for rule in rules]


def what_is_fitted(toml: str) -> dict[str, Any]:
    """The plan at a place without its design and its rules, and without how the road is divided."""
    tables = _deciding_tables(toml)
    indices = folded(tables.get("indices", {})) | dict.fromkeys(_OF_SECTIONS)
    return tables | dict.fromkeys(("design", "accept", "lots", "section")) | {"indices": indices}
