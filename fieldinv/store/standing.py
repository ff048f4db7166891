"""Which records count, and which are due for analysis. These rules have no other home."""

import json
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from sqlite_utils import Database

from fieldinv._base.errors import AnalysisError
from fieldinv._base.version import VERSION
from fieldinv.model.record import LOADS, TEMPERATURES
from fieldinv.store import calibrations
from fieldinv.store.rows import Row, insert, matching, now, scalar, select
from fieldinv.store.summaries import Rejection

if TYPE_CHECKING:
    from fieldinv.model.plan import Plan

# Conditions on a row of `entries`. Those that name `failed` need its row of `results` too.
ACCEPTED = "(role = 'test' AND rejected IS NULL)"
COUNTS = f"({ACCEPTED} AND NOT failed)"
"""Its result is part of its station's answer."""
JUDGED = f"({COUNTS} OR role = 'test' AND failed AND rejection IS NOT 'replaced')"
"""Rejecting a failed record does not mend it: a station with nothing better still needs a retest."""

PROVISIONAL: tuple[Rejection, ...] = ("check", "unanalysable")
"""The rejections that rest on a plan, and end when an analysis passes, as with a dead sensor left out."""

NO_PART_OF_AN_ANSWER = ("units", "sequence", "method", "project")
"""Keys of a plan that may differ without outdating a result. The method is compared as it was applied."""


def decide(db: Database, record_id: int, kind: Rejection | None, reason: str = "") -> None:
    """Reject a record, or with no kind accept it."""
    decision = {"record_id": record_id, "accepted": kind is None, "reason": reason, "stored_at": now()}
    decision_id = insert(db, "decisions", decision)
    if kind:
        insert(db, "rejections", {"decision_id": decision_id, "kind": kind})


def failed_a_check(message: str) -> str:
    """The reason that is given for a rejection of the kind `check`."""
    return f"Failed a check: {message}"


def follow_result(db: Database, entry: Row) -> None:
    """Bring a record's standing in line with its current result. What a person decided stays.

    A measured record that failed is rejected, so that the crew is asked for another. An imported one cannot
    be taken again: it stays, and does not count.
    """
    (result,) = select(db, "SELECT failed, reason FROM results WHERE id = ?", entry["result_id"])
    measured = scalar(db, "SELECT file IS NULL FROM stations WHERE id = ?", entry["station_id"])
    if result["failed"] and measured and entry["rejection"] is None:
        decide(db, entry["id"], "check", failed_a_check(result["reason"]))
    elif not result["failed"] and entry["rejection"] in PROVISIONAL:
        decide(db, entry["id"], None)


@dataclass(frozen=True)
class Candidate:
    """A record that an analysis of its survey takes in, and how its current result compares."""

    id: int
    rejected: bool
    """Provisionally; no other rejected record is a candidate."""
    analysed: bool
    up_to_date: bool
    method: str | None
    """The one that this analysis would use."""
    other_plan: int | None
    """The key of its result's plan, unless that asks for the same analysis."""
    other_method: str | None
    """Its result's method, if that is another."""
    fit_stands: bool = False
    """Whether its result lacks at most the plan's design, which is worked without a new fit."""
    other_rules: bool = False
    """Whether its result was judged by other acceptance rules than the plan has at its place."""


def candidates(
    db: Database, survey: int | None, plan: "Plan", method: str | None, search: str, seed: int
) -> Iterator[Candidate]:
    where, values = matching(survey_id=survey, test=plan.test)
    rows = select(
        db,
        "SELECT entries.id, survey_id, kind, rejection, results.plan_id, results.method, search, seed,"
        "  version, failed, calibration_id, chainage, lane,"
        "  EXISTS (SELECT 1 FROM annotations WHERE record_id = entries.id"
        f"   AND after_result_id >= results.id AND coalesce({', '.join(TEMPERATURES)}) NOTNULL) AS annotated "
        "FROM entries LEFT JOIN results ON results.id = entries.result_id "
        "LEFT JOIN inputs ON inputs.result_id = results.id "
        f"WHERE {where} AND role = 'test' AND (rejection IS NULL OR rejection IN {PROVISIONAL}) "
        "ORDER BY entries.id",
        *values,
    )

    @lru_cache(256)
    def compared(chainage: float | None, lane: str, plan_id: int | None) -> tuple["Plan", bool, bool, bool]:
        """The plan at a place; and whether a stored one has the same analysis, the same fit, other rules."""
        try:
            here = plan.at(chainage, lane)
        except AnalysisError:  # its analysis will say why
            return plan, False, False, False
        stored = scalar(db, "SELECT toml FROM plans WHERE id = ?", plan_id)
        if stored is None:
            return here, False, False, False
        return (
            here,
            same_analysis(stored, here.as_toml()),
            _without_design(stored) == _without_design(here.as_toml()),
            _rules(stored) != _rules(here.as_toml()),
        )

    in_force = {key: calibrations.in_force(db, key) for key in {row["survey_id"] for row in rows}}
    for row in rows:
        here, same_plan, same_but_for_design, other_rules = compared(
            row["chainage"], row["lane"], row["plan_id"]
        )
        wanted = here.method_for(method, _has_load_history(db, row))
        same_fit = row["method"] == wanted and (
            not wanted or (row["search"], row["seed"]) == (search, str(seed))
        )
        calibration = in_force[row["survey_id"]]
        recalibrated = (
            calibration and calibration.changes is not None and calibration.id != row["calibration_id"]
        )
        outdated = row["version"] != VERSION or row["annotated"] or recalibrated
        yield Candidate(
            row["id"],
            rejected=row["rejection"] is not None,
            analysed=row["plan_id"] is not None,
            up_to_date=same_plan and bool(row["failed"] or same_fit) and not outdated,
            method=wanted,
            other_plan=None if same_plan else row["plan_id"],
            other_method=None if row["method"] == wanted else row["method"],
            fit_stands=same_but_for_design and same_fit and not (outdated or row["failed"]),
            other_rules=other_rules and not row["failed"],
        )


def same_analysis(first: str, second: str) -> bool:
    """Whether two plans, as TOML, differ at most in what changes no answer by a given method."""
    return _deciding_tables(first) == _deciding_tables(second)


@lru_cache(256)
def _deciding_tables(toml: str) -> dict[str, Any]:
    tables = {"test": "fwd"} | tomllib.loads(toml)
    return {key: value for key, value in tables.items() if key not in NO_PART_OF_AN_ANSWER}


def _rules(toml: str) -> list[dict[str, Any]]:
    return [
        {key.strip().lower(): value for key, value in rule.items()}
        for rule in _deciding_tables(toml).get("accept", [])
    ]


def _without_design(toml: str) -> dict[str, Any]:
    """A plan without its `[design]`, nor the rules on what that gives."""
    from fieldinv.model.plan.design import QUANTITIES

    others = [rule for rule in _rules(toml) if rule["quantity"].strip().lower() not in QUANTITIES]
    return _deciding_tables(toml) | {"design": None, "accept": others}


def _has_load_history(db: Database, entry: Row) -> bool:
    if entry["kind"] != "traces":
        return False
    described = json.loads(
        scalar(db, "SELECT description FROM measurements WHERE record_id = ?", entry["id"])
    )
    return any(channel["measures"] in LOADS for channel in described["channels"])
