"""Lots and their verdicts. A station is marked `lot_is_due` from any change until its lot is kept again."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from sqlite_utils import Database

from fieldinv.model.finding import Finding
from fieldinv.model.lot import Lot, LotJudgement
from fieldinv.model.record import DropKind
from fieldinv.model.result import Estimate
from fieldinv.store.rows import Row, insert_dated, to_json, tupled


class LotMember(NamedTuple):
    """A station that has a test record, as far as its lot depends on it."""

    id: int
    name: str
    lane: str
    chainage: float | None
    lot: str
    """As its file has it."""
    is_due: bool
    is_left_out: bool
    """Whether a person has rejected all its records."""
    drop_kind: DropKind


class KeptLot(NamedTuple):
    lot: Lot
    terms: str
    """All but its stations that it was judged by, as text to compare."""


def members(db: Database, survey_id: int) -> list[LotMember]:
    rows = db.execute(
        "SELECT stations.id, name, stations.lane, stations.chainage, stations.lot, lot_is_due,"
        "  max(rejection IS 'operator') AND min(coalesce(rejection, '') IN ('operator', 'repeated')),"
        "  max(drop_kind) FROM stations JOIN entries ON station_id = stations.id "
        "WHERE stations.survey_id = ? AND role = 'test' "
        "AND coalesce(rejection, '') NOT IN ('replaced', 'superseded') GROUP BY stations.id",
        [survey_id],
    )
    return list(map(LotMember._make, rows))


def read(db: Database, survey_id: int) -> dict[str, KeptLot]:
    """By name, as they were last judged. `survey.lots.lots_of` gives them as they stand."""
    rows = db.execute(
        "SELECT name, verdict, description FROM lots WHERE description != 'null' "
        "AND id IN (SELECT max(id) FROM lots WHERE survey_id = ? GROUP BY name)",
        [survey_id],
    )
    return {name: _kept(json.loads(text), name=name, verdict=verdict) for name, verdict, text in rows}


def _kept(described: Row, **columns: Any) -> KeptLot:
    terms, fields = described.pop("terms"), tupled(described) | columns
    fields["rules"] = tuple(
        LotJudgement(**each | {"estimate": each["estimate"] and Estimate(**each["estimate"])})
        for each in fields["rules"]
    )
    fields["findings"] = tuple(Finding(**tupled(each)) for each in fields["findings"])
    return KeptLot(Lot(**fields), terms)


def keep(db: Database, survey_id: int, lots: Mapping[str, KeptLot]) -> None:
    """Make these a survey's lots. One that is no more gets a last row with a null description."""
    before = read(db, survey_id)
    for name in (name for name in {**before, **lots} if before.get(name) != lots.get(name)):
        described = vars(lots[name].lot) | {"terms": lots[name].terms} if name in lots else {}
        row = {
            "survey_id": survey_id,
            "name": described.pop("name", name),
            "verdict": described.pop("verdict", None),
        }
        insert_dated(db, "lots", row | {"description": to_json(described or None)})
    db.execute("UPDATE stations SET lot_is_due = 0 WHERE survey_id = ? AND lot_is_due", [survey_id])
