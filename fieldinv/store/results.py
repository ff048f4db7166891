"""A result into its rows and back.

In the table `attachments`, `description` is zlib of JSON, with each array given as a start and a shape.
`numbers` is zlib of little-endian float32: all the first bytes, then all the second bytes, and so on.
"""

import json
import math
import zlib
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from sqlite_utils import Database

from fieldinv._base.arrays import Floats, frozen
from fieldinv.model.finding import Finding
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.result import (
    Advice,
    Check,
    CheckWording,
    Estimate,
    FitState,
    Judgement,
    Result,
    Slice,
    Status,
)
from fieldinv.store.rows import Row, insert, insert_all, now, picked, scalar, select, to_json, tupled


def pack(result: Result) -> Row:
    starts: dict[bytes, int] = {}
    count = 0

    def describe(value: object) -> Row:
        nonlocal count
        if not isinstance(value, np.ndarray):
            return vars(value)
        # Curves share their time axis, and a fit repeats the traces: each array is kept once.
        raw = value.astype("<f4").tobytes()
        if raw not in starts:
            starts[raw] = count
            count += value.size
        return {"start": starts[raw], "shape": value.shape}

    description = json.dumps(
        {"draws": dict(result.draws), "static_draws": dict(result.static_draws), "panels": result.panels},
        default=lambda value: value.item() if isinstance(value, np.generic) else describe(value),
    )
    # Neighbouring numbers share their high bytes, which compress well side by side.
    planes = np.frombuffer(b"".join(starts), np.uint8).reshape(-1, 4).T
    return {"description": zlib.compress(description.encode()), "numbers": zlib.compress(planes.tobytes(), 1)}


def unpack(row: Row) -> Row:
    """The fields of a `Result` that `pack` took."""
    planes = np.frombuffer(zlib.decompress(row["numbers"]), np.uint8).reshape(4, -1)
    numbers = np.frombuffer(planes.T.tobytes(), "<f4")

    def array(place: Row) -> Floats:
        return frozen(numbers[place["start"] :][: math.prod(place["shape"])].reshape(place["shape"]), "f4")

    def filled(fields: Row) -> Row:
        return {name: array(value) if isinstance(value, dict) else value for name, value in fields.items()}

    def panel(fields: Row) -> Panel:
        parts: Row = {
            "x": Axis(**fields["x"]),
            "y": Axis(**fields["y"]),
            "curves": tuple(Curve(**filled(curve)) for curve in fields["curves"]),
            "heat_map": fields["heat_map"] and HeatMap(**filled(fields["heat_map"])),
        }
        return Panel(**fields | parts)

    described = json.loads(zlib.decompress(row["description"]))
    return {
        "draws": filled(described["draws"]),
        "static_draws": filled(described.get("static_draws", {})),
        "panels": tuple(map(panel, described["panels"])),
    }


_PLAIN = (
    *("method", "search", "version", "load", "misfit", "seconds"),
    *("verdict", "reason", "probability", "required_probability"),
)
_DESCRIBED = ("offsets", "deflections", "rules", "details", "section")
_SLICE = ("top", "bottom", "shear_modulus", "low", "high")
_ESTIMATE = ("value", "low", "high", "kind", "resolved", "bound")
_NO_STATE = FitState()


class Provenance(NamedTuple):
    """A record that a result rests on, and how it was treated."""

    record_id: int
    plan: str
    """As TOML."""
    method: str | None
    calibration_id: int | None = None
    thickness_table_id: int | None = None
    device_id: int | None = None


class HistoryItem(NamedTuple):
    """One of the results that a record has had."""

    key: int
    position: int
    """Among the record's results, oldest first."""
    stored_at: datetime
    is_current: bool
    result: Result
    """Without its draws and panels."""


def write(db: Database, result: Result, inputs: Sequence[Provenance], **links: object) -> int:
    """Store a result under the first of its inputs, and return its key.

    The `links` are a joint result's `basis`, and the key of the result whose `fit` a new verdict has kept.
    """
    advice = {position: check.advice for position, check in enumerate(result.checks) if check.advice}
    extras = {name: value for name, value in (links | {"advice": advice}).items() if value}
    row = {
        "record_id": inputs[0].record_id,
        "plan_id": _plan_id(db, result.plan),
        "seed": str(result.seed),
        "failed": result.failed,
        "stored_at": now(),
        "description": to_json(picked(result, _DESCRIBED) | extras),
    }
    result_id = insert(db, "results", row | picked(result, _PLAIN))
    for each in inputs:
        used = picked(each, ("record_id", "method", "calibration_id", "thickness_table_id", "device_id"))
        insert(db, "inputs", {"result_id": result_id, "plan_id": _plan_id(db, each.plan)} | used)
    for table, rows in _parts(result).items():
        insert_all(db, table, [{"result_id": result_id, "position": i} | row for i, row in enumerate(rows)])
    write_findings_and_state(db, result_id, result.findings, result.state)
    if result.draws or result.panels:
        insert(db, "attachments", {"result_id": result_id} | pack(result))
    return result_id


def write_findings_and_state(db: Database, result_id: int, found: Sequence[Finding], state: FitState) -> None:
    rows = [
        {"result_id": result_id, "position": position, "check_name": each.check}
        | picked(each, ("kind", "text", "remedy"))
        | {"quantities": to_json(each.quantities)}
        for position, each in enumerate(found)
    ]
    insert_all(db, "findings", rows)
    if told := {name: value for name, value in vars(state).items() if value != getattr(_NO_STATE, name)}:
        row = {"result_id": result_id, "tells_of_device": bool(state.device_evidence)}
        insert(db, "fit_states", row | {"description": to_json(told)})


def findings(db: Database, result_id: int) -> tuple[Finding, ...]:
    columns = "kind, text, remedy, quantities, check_name"
    rows = db.execute(f"SELECT {columns} FROM findings WHERE result_id = ? ORDER BY position", [result_id])
    return tuple(_finding(*row) for row in rows)


@lru_cache(256)
def _finding(kind: str, text: str, remedy: str, quantities: str, check: str) -> Finding:
    """Most of a survey's remarks are in the same words."""
    return Finding(kind, text, remedy, _names(quantities), check)


@lru_cache(256)
def _names(quantities: str) -> tuple[str, ...]:
    """Doubts in different words touch the same long list."""
    return tuple(json.loads(quantities))


def state(description: str | None) -> FitState:
    if description is None:
        return _NO_STATE
    fields = tupled(json.loads(description))
    rows: Row = {name: tuple(map(tuple, fields.get(name, ()))) for name in ("shortened", "device_evidence")}
    return FitState(**fields | rows)


def _plan_id(db: Database, toml: str) -> int:
    return scalar(db, "SELECT id FROM plans WHERE toml = ?", toml) or insert(db, "plans", {"toml": toml})


def history(db: Database, record_id: int) -> list[int]:
    """The keys of the results that rest on this record alone, oldest first."""
    own = "SELECT id FROM results WHERE record_id = ? AND id NOT IN (SELECT result_id FROM joint_results)"
    return [row["id"] for row in select(db, f"{own} ORDER BY id", record_id)]


def history_items(db: Database, entry: Row) -> list[HistoryItem]:
    found = []
    for position, key in enumerate(history(db, entry["id"])):
        stored_at = datetime.fromisoformat(scalar(db, "SELECT stored_at FROM results WHERE id = ?", key))
        result = read(db, entry, key, whole=False)
        found.append(HistoryItem(key, position, stored_at, key == entry["result_id"], result))
    return found


def newest(db: Database, record_id: int) -> int | None:
    return max(history(db, record_id), default=None)


def provenance(db: Database, entry: Row) -> Provenance | None:
    """How a record was treated in its current result. None if it has none."""
    rows = db.execute(
        "SELECT record_id, toml, method, calibration_id, thickness_table_id FROM inputs "
        "JOIN plans ON plans.id = plan_id WHERE result_id = ?",
        [entry["result_id"]],
    )
    return next((Provenance(*row) for row in rows), None)


def _parts(result: Result) -> dict[str, list[Row]]:
    return {
        "checks": [
            picked(check, ("name", "status", "message")) | {"sensors": to_json(check.sensors)}
            for check in result.checks
        ],
        "estimates": [
            {"name": name, "is_parameter": is_parameter} | picked(estimate, _ESTIMATE)
            for is_parameter, estimates in ((True, result.parameters), (False, result.quantities))
            for name, estimate in estimates.items()
        ],
        "advice": [vars(each) for each in result.advice],
        "slices": [picked(piece, _SLICE) for piece in result.profile],
    }


def _outline(db: Database, entry: Row, result_id: int, **parts: Any) -> Result:
    (row,) = select(
        db,
        "SELECT results.*, toml, fit_states.description AS state FROM results "
        "JOIN plans ON plans.id = plan_id "
        "LEFT JOIN fit_states ON result_id = results.id WHERE results.id = ?",
        result_id,
    )
    described = tupled(json.loads(row["description"]))
    described = {name: value for name, value in described.items() if name not in ("basis", "fit")}
    advice = {int(position): CheckWording(**words) for position, words in described.pop("advice", {}).items()}
    described["rules"] = tuple(Judgement(**rule) for rule in described["rules"])
    sql = "SELECT name, status, message, sensors FROM checks WHERE result_id = ? ORDER BY position"
    checks = db.execute(sql, [result_id])
    sql = "SELECT action, text, chance, layer FROM advice WHERE result_id = ? ORDER BY position"
    steps = db.execute(sql, [result_id])
    return Result(
        test=entry["test"],
        station=entry["station"],
        drop=entry["drop_number"],
        simulated=bool(entry["simulated"]),
        id=entry["id"],
        source=entry["source"],
        checks=tuple(_check(*columns, advice.get(position)) for position, columns in enumerate(checks)),
        seed=int(row["seed"]),
        plan=row["toml"],
        findings=findings(db, result_id),
        advice=tuple(Advice(*step) for step in steps),
        state=state(row["state"]),
        **{name: row[name] for name in _PLAIN},
        **described,
        **parts,
    )


@lru_cache(256)
def _check(name: str, status: Status, message: str, sensors: str, advice: CheckWording | None) -> Check:
    """Most of a survey's checks pass, in the same words."""
    return Check(name, status, message, tuple(json.loads(sensors)), advice)


def read(db: Database, entry: Row, result_id: int, *, whole: bool | None) -> Result:
    """A result of the record in a row of the `entries` view.

    It has draws and panels if `whole`; with None it lacks its estimates too, which a verdict does not need.
    """
    if whole is None:
        return _outline(db, entry, result_id)
    parameters, quantities = estimates(db, result_id)
    slices = f"SELECT {', '.join(_SLICE)} FROM slices WHERE result_id = ? ORDER BY position"
    profile = tuple(Slice(*map(number, row)) for row in db.execute(slices, [result_id]))
    attached = select(db, "SELECT * FROM attachments WHERE result_id = ?", result_id) if whole else []
    drawn = unpack(attached[0]) if attached else {}
    parts = {"parameters": parameters, "quantities": quantities, "profile": profile}
    return _outline(db, entry, result_id, **parts, **drawn)


def by_key(db: Database, result_id: int, *, whole: bool | None) -> Result:
    """As `read`. A joint result has the name and the `id` of its first record."""
    first = "SELECT id, test, station, drop_number, simulated, source FROM entries WHERE id = "
    (entry,) = select(db, f"{first} (SELECT record_id FROM results WHERE id = ?)", result_id)
    return read(db, entry, result_id, whole=whole)


def estimates(db: Database, result_id: int) -> tuple[dict[str, Estimate], dict[str, Estimate]]:
    """A result's parameters, and its quantities."""
    parameters: dict[str, Estimate] = {}
    quantities: dict[str, Estimate] = {}
    for name, is_parameter, value, low, high, kind, resolved, bound in db.execute(
        f"SELECT name, is_parameter, {', '.join(_ESTIMATE)} FROM estimates "
        "WHERE result_id = ? ORDER BY position",
        [result_id],
    ):
        if value is None or low is None or high is None:
            value, low, high = number(value), number(low), number(high)
        found = parameters if is_parameter else quantities
        found[name] = Estimate(value, low, high, kind, resolved != 0, bound)
    return parameters, quantities


def number(stored: float | None) -> float:
    """SQLite keeps NaN as NULL."""
    return math.nan if stored is None else stored
