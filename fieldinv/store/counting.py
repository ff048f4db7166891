"""Which records count at a station, and which joint result is its answer. These rules have no other home.

A station's joint result names the drops' own results that it was made from. It is the answer for exactly as
long as those are the current results of the station's accepted drops, so nothing has to mark it out of date.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.model.record import LOADS, TEMPERATURES, DropKind, Rejection
from fieldinv.store.rows import bound, scalar, select

# Conditions on a row of `entries`. Those that name `failed` need its row of `results` too.
ACCEPTED = "(role = 'test' AND rejected IS NULL)"
COUNTS = f"({ACCEPTED} AND NOT failed)"
"""Its result is part of its station's answer."""
JUDGED = f"({COUNTS} OR role = 'test' AND failed AND rejection IS NOT 'replaced')"
"""Rejecting a failed record does not mend it: a station with nothing better still needs a retest."""
_IN_THE_BASIS = f"{ACCEPTED} AND failed IS NOT 1"
_WITH_RESULTS = "entries LEFT JOIN results ON results.id = entries.result_id"
_FIT = "coalesce(json_extract(results.description, '$.fit'), results.id)"
"""The result for which a result's fit was made: itself, unless it was only judged again."""
_MOVED = (
    "EXISTS (SELECT 1 FROM placements "
    "WHERE station_id = entries.station_id AND after_result_id >= results.id)"
)

PROVISIONAL: tuple[Rejection, ...] = ("check", "unanalysable")
"""The rejections that rest on a plan, and end when an analysis passes, as with a dead sensor left out."""
MOST_DROPS = 32
"""More repeats than any drop sequence has; a table that is all one station must not cost its square."""

Basis: TypeAlias = tuple[int | None, ...]
"""The current result of each accepted record that failed no check, in order; None while it has none. Those
of the hammer tests that are fitted with them come last.
"""
_AT_ONE_PLACE = (
    "coalesce(round(dropped.chainage, 1) = round(tapped.chainage, 1), {}) AND "
    "(lower(dropped.lane) = lower(tapped.lane) OR '' IN (dropped.lane, tapped.lane))"
)
_AT_ONE_TIME = (
    "SELECT 1 FROM records AS one, records AS other WHERE one.station_id = ? AND other.station_id = ? "
    "AND abs(julianday(one.taken_at) - julianday(other.taken_at)) * 24 < 2 LIMIT 1"
)
"""Within two hours, a hammer test finds the asphalt about as warm as the drops did. A judgement."""


class JointFit(NamedTuple):
    """A stored joint result of a station's drops."""

    result_id: int
    record_id: int
    """The first of its drops."""
    fitted: bool
    """False if it only says that these drops cannot be fitted together."""
    device_id: int | None


class StationDrops(NamedTuple):
    """A station's drops as they stand."""

    station_id: int
    survey_id: int
    record_ids: tuple[int, ...]
    """Those that count."""
    unanalysed: tuple[int, ...]
    basis: Basis
    methods: frozenset[str | None]
    """Those by which the layers were fitted; None for a record that is no drop, or has no fit."""
    joint: JointFit | None
    """The joint result of just these drops, with just these results."""
    were_joined: bool
    """Whether the station's drops were ever fitted together."""
    moved: bool
    """Whether one's result was worked for a place that the station has left."""
    taps: dict[int, int]
    """By its id, the current result of the latest walkaway and SPA record that are fitted with them."""


class RecordStatus(NamedTuple):
    """A test record that is accepted or provisionally rejected, and how its current result was made."""

    id: int
    station_id: int
    rejection: Rejection | None
    chainage: float | None
    lane: str
    drop_kind: DropKind
    has_load_history: bool
    plan_id: int | None
    """None while it has no result."""
    fit_id: int | None
    """The result that its fit was made for."""
    method: str | None
    search: str | None
    seed: str | None
    version: str | None
    failed: bool
    calibration_id: int | None
    has_changed: bool
    """Whether a temperature, a place, a kind of drop or a reader's finding has changed since."""


def statuses(db: Database, survey_id: int) -> list[RecordStatus]:
    since = "WHERE record_id = entries.id AND after_result_id >= results.id"
    rows = db.execute(
        "SELECT entries.id, station_id, rejection, chainage, lane, drop_kind, kind = 'traces' AND EXISTS ("
        "   SELECT 1 FROM measurements, json_each(measurements.description, '$.channels')"
        f"  WHERE record_id = entries.id AND json_extract(value, '$.measures') IN {LOADS}),"
        f" results.plan_id, {_FIT}, results.method, search, seed, version, failed, calibration_id,"
        f" EXISTS (SELECT 1 FROM annotations {since} AND coalesce({', '.join(TEMPERATURES)}) NOTNULL)"
        f" OR EXISTS (SELECT 1 FROM drop_kinds {since})"
        f" OR EXISTS (SELECT 1 FROM record_findings {since}) OR {_MOVED} "
        f"FROM {_WITH_RESULTS} LEFT JOIN inputs ON inputs.result_id = results.id WHERE survey_id = ? "
        f"AND role = 'test' AND (rejection IS NULL OR rejection IN {PROVISIONAL}) ORDER BY entries.id",
        [survey_id],
    )
    return list(map(RecordStatus._make, rows))


def drops_at(db: Database, station_id: int) -> StationDrops:
    survey_id = scalar(db, "SELECT survey_id FROM stations WHERE id = ?", station_id)
    if survey_id is None:
        raise StoreError(f"there is no station {station_id} in this file")
    rows = select(
        db,
        f"SELECT entries.id, result_id, CASE test WHEN 'fwd' THEN method END AS method, {_MOVED} AS moved "
        f"FROM {_WITH_RESULTS} WHERE station_id = ? AND {_IN_THE_BASIS} ORDER BY entries.id",
        station_id,
    )
    counting, stored = [row for row in rows if row["result_id"]], joints(db, station_id)
    taps = taps_at(db, station_id) if rows else {}
    basis = (*(row["result_id"] for row in rows), *taps.values())
    return StationDrops(
        station_id,
        survey_id,
        record_ids=tuple(row["id"] for row in counting),
        unanalysed=tuple(row["id"] for row in rows if not row["result_id"]),
        basis=basis,
        methods=frozenset(row["method"] for row in counting),
        joint=stored.get(basis),
        were_joined=any(each.fitted for each in stored.values()),
        moved=any(row["moved"] for row in rows),
        taps=taps,
    )


def taps_at(db: Database, station_id: int) -> dict[int, int]:
    """As `StationDrops.taps`. A station that has been moved away from them leaves its hammer tests behind."""
    rows = db.execute(
        "SELECT tapped.id FROM station_taps, stations AS dropped, stations AS tapped WHERE station_id = ? "
        f"AND dropped.id = station_id AND tapped.id = tap_station_id AND {_AT_ONE_PLACE.format(1)}",
        [station_id],
    )
    sql = f"SELECT entries.id, test, result_id FROM {_WITH_RESULTS} WHERE station_id = ? AND {COUNTS}"
    found = sorted(row for tapped in rows.fetchall() for row in db.execute(sql, tapped))
    return dict({test: (record_id, result_id) for record_id, test, result_id in found}.values())


def tested_together(db: Database, station_id: int) -> list[tuple[int, int]]:
    """The stations of drops and of hammer tests, this among them, that share a place and a time."""
    pairs = []
    for own, other in (("dropped", "tapped"), ("tapped", "dropped")):
        # In this order, a file with no survey of the other kind costs nothing.
        rows = db.execute(
            f"SELECT dropped.id, tapped.id FROM stations AS {own} CROSS JOIN surveys AS of_{own} "
            f"CROSS JOIN surveys AS of_{other} CROSS JOIN stations AS {other} INDEXED BY stations_by_name "
            f"WHERE {own}.id = ? AND dropped.survey_id = of_dropped.id AND tapped.survey_id = of_tapped.id "
            "AND of_dropped.test = 'fwd' AND of_tapped.test IN ('walkaway', 'spa') "
            f"AND of_dropped.simulated = of_tapped.simulated AND {_AT_ONE_PLACE.format(0)}",
            [station_id],
        )
        pairs += [pair for pair in rows.fetchall() if scalar(db, _AT_ONE_TIME, *pair)]
    return pairs


def answers(db: Database, where: str, values: Sequence[object]) -> dict[int, JointFit]:
    """Of the stations whose `entries` meet a condition, the joint result that is each one's answer."""
    bases: dict[int, list[int | None]] = defaultdict(list)
    for station_id, result_id in db.execute(
        f"SELECT station_id, result_id FROM {_WITH_RESULTS} WHERE {where} AND {_IN_THE_BASIS} "
        "AND station_id IN (SELECT station_id FROM joint_results) ORDER BY entries.id",
        bound(*values),
    ):
        bases[station_id].append(result_id)
    found = {key: joints(db, key).get((*basis, *taps_at(db, key).values())) for key, basis in bases.items()}
    return {station_id: joint for station_id, joint in found.items() if joint and joint.fitted}


def joints_of_same_fits(db: Database, station_id: int, basis: Basis) -> list[JointFit]:
    """Those made from the fits that these results have, whichever rules and design each then had."""

    def fits(keys: Basis) -> list[int | None]:
        return [scalar(db, f"SELECT {_FIT} FROM results WHERE id = ?", key) for key in keys]

    return [
        joint for old, joint in joints(db, station_id).items() if joint.fitted and fits(old) == fits(basis)
    ]


def joints(db: Database, station_id: int) -> dict[Basis, JointFit]:
    """A station's newest joint result on each basis."""
    rows = db.execute(
        "SELECT json_extract(description, '$.basis'), results.id, results.record_id, results.method NOTNULL,"
        "  device_id FROM joint_results JOIN results ON results.id = joint_results.result_id "
        "JOIN inputs ON inputs.result_id = results.id AND inputs.record_id = results.record_id "
        "WHERE station_id = ? AND scope = 'station' ORDER BY results.id",
        [station_id],
    )
    return {
        tuple(json.loads(basis or "[]")): JointFit(result_id, record_id, bool(fitted), device_id)
        for basis, result_id, record_id, fitted, device_id in rows
    }
