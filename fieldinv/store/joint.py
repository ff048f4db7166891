"""Results of several records fitted together, and which of them is a station's answer now.

A station's joint result names the drops' own results that it was made from. It is the answer for exactly as
long as those are the current results of the station's accepted drops, so nothing has to mark it out of date.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from sqlite_utils import Database

from fieldinv.store.rows import bound, select
from fieldinv.store.standing import ACCEPTED

Basis: TypeAlias = tuple[int | None, ...]
"""The current result of each accepted record that failed no check, in order; None while it has none."""

MOST_DROPS = 32
"""More repeats than any drop sequence has; a table that is all one station must not cost its square."""

_WITH_RESULTS = "entries LEFT JOIN results ON results.id = result_id"
_IN_THE_BASIS = f"{ACCEPTED} AND failed IS NOT 1"


class Joint(NamedTuple):
    """A stored joint result of a station's drops."""

    result_id: int
    record_id: int
    """The first of its drops."""
    fitted: bool
    """False if it only says that these drops cannot be fitted together."""
    device_id: int | None


class Drops(NamedTuple):
    """A station's drops as they stand."""

    station_id: int
    survey_id: int
    record_ids: tuple[int, ...]
    """Those that count."""
    basis: Basis
    have_layers: bool
    """Whether all are FWD drops whose layers were fitted, and none by a fieldinv that fitted only drops."""
    joint: Joint | None
    """The joint result of just these drops, with just these results."""
    were_joined: bool
    """Whether the station's drops were ever fitted together."""

    @property
    def out_of_date(self) -> bool:
        """Whether a joint result was the station's answer, and its drops have changed since."""
        return self.were_joined and self.joint is None and bool(self.record_ids)

    def need_fit(self, device_id: int | None) -> bool:
        """Whether they are to be fitted together. A lone drop gains only from what is known of the device."""
        if self.joint:
            has_other_device = self.joint.device_id != device_id
            return has_other_device and (self.joint.fitted or self.gain_from_a_fit(device_id))
        return self.out_of_date or self.gain_from_a_fit(device_id)

    def gain_from_a_fit(self, device_id: int | None) -> bool:
        least = 1 if device_id else 2
        return self.have_layers and least <= len(self.record_ids) <= MOST_DROPS


def drops_at(db: Database, station_id: int, survey_id: int) -> Drops:
    rows = select(
        db,
        "SELECT entries.id, result_id, test = 'fwd' AND method NOTNULL"
        "  AND EXISTS (SELECT 1 FROM inputs WHERE inputs.result_id = results.id) AS has_layers "
        f"FROM {_WITH_RESULTS} WHERE station_id = ? AND {_IN_THE_BASIS} ORDER BY entries.id",
        station_id,
    )
    basis, counting = tuple(row["result_id"] for row in rows), [row for row in rows if row["result_id"]]
    stored = _stored(db, station_id)
    return Drops(
        station_id,
        survey_id,
        record_ids=tuple(row["id"] for row in counting),
        basis=basis,
        have_layers=all(row["has_layers"] for row in counting),
        joint=stored.get(basis),
        were_joined=any(each.fitted for each in stored.values()),
    )


def on_basis(db: Database, station_id: int, basis: Basis) -> Joint | None:
    return _stored(db, station_id).get(basis)


def were_joined(db: Database, station_id: int) -> bool:
    return any(each.fitted for each in _stored(db, station_id).values())


def answers(db: Database, where: str, values: Sequence[object]) -> dict[int, Joint]:
    """Of the stations whose `entries` meet a condition, the joint result that is each one's answer."""
    bases: dict[int, list[int | None]] = defaultdict(list)
    for station_id, result_id in db.execute(
        f"SELECT station_id, result_id FROM {_WITH_RESULTS} WHERE {where} AND {_IN_THE_BASIS} "
        "AND station_id IN (SELECT station_id FROM joint_results) ORDER BY entries.id",
        bound(*values),
    ):
        bases[station_id].append(result_id)
    joints = {station_id: on_basis(db, station_id, tuple(basis)) for station_id, basis in bases.items()}
    return {station_id: joint for station_id, joint in joints.items() if joint and joint.fitted}


def _stored(db: Database, station_id: int) -> dict[Basis, Joint]:
    """The newest on each basis."""
    rows = db.execute(
        "SELECT json_extract(description, '$.basis'), results.id, results.record_id, results.method NOTNULL,"
        "  device_id FROM joint_results JOIN results ON results.id = joint_results.result_id "
        "JOIN inputs ON inputs.result_id = results.id AND inputs.record_id = results.record_id "
        "WHERE station_id = ? AND scope = 'station' ORDER BY results.id",
        [station_id],
    )
    return {
        tuple(json.loads(basis or "[]")): Joint(result_id, record_id, bool(fitted), device_id)
        for basis, result_id, record_id, fitted, device_id in rows
    }
