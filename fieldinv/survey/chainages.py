"""A whole survey's chainages put right: folded where the trailer turned back, reversed and shifted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.errors import StoreError
from fieldinv._base.progress import Progress, silent
from fieldinv.model.plan import Plan
from fieldinv.store import Station, Store
from fieldinv.survey.corrections import move_stations

_SAME_ROAD = 20.0
"""m. A judgement: the other lane, and the error of two satellite fixes."""
_FEWEST_RETURNS, _MOST_TRIED = 3, 50


@dataclass(frozen=True)
class Rechaining:
    """What is to be done, in this order. Lengths are in metres."""

    reset: bool = False
    """Go back to the chainages and lanes that were recorded."""
    fold: bool = False
    """Make the lanes `out` and `back` of one run."""
    turn: float | None = None
    """The chainage to fold at; by default the `turning_point`."""
    reverse: bool = False
    """The first chainage and the last change places."""
    shift: float = 0.0

    def apply(
        self, store: Store, stations: Sequence[Station], plan: Plan | None, progress: Progress = silent
    ) -> None:
        """Move all these stations or none. They are analysed again only where the `plan` is another."""
        if self.reset:
            recorded = (store.recorded_place(each.id) for each in stations)
            before = [
                replace(each, chainage=at, lane=lane)
                for each, (at, lane) in zip(stations, recorded, strict=True)
            ]
        else:
            before = list(stations)
        if unplaced := [each.name for each in before if each.chainage is None]:
            raise StoreError(f"station {unplaced[0]} has no chainage to change")
        chainages, lanes = np.array([each.chainage for each in before]), [each.lane for each in before]
        if self.fold or self.turn is not None:
            if (turn := turning_point(before) if self.turn is None else self.turn) is None:
                raise StoreError("the stations' positions show no turn; give the chainage of the turn")
            if not chainages.min() <= turn < chainages.max():
                raise StoreError("expected a turn between the first station and the last")
            lanes = [
                f"{lane} {'back' if at > turn else 'out'}".strip()
                for lane, at in zip(lanes, chainages, strict=True)
            ]
            chainages = turn - np.abs(chainages - turn)
        if self.reverse:
            chainages = chainages.min() + chainages.max() - chainages
        moved = zip(stations, (chainages + self.shift).round(6).tolist(), lanes, strict=True)
        move_stations(store, list(moved), "With the survey's other chainages", plan, progress)


def turning_point(stations: Sequence[Station]) -> float | None:
    """The chainage (m) at which the satellite positions show that a run turned back along its own road.

    A station on the way back, at the chainage c, lies beside the chainage p of the way out, so the turn was
    at (c + p) / 2.
    """
    rows = np.array(
        [(each.chainage, each.longitude, each.latitude) for each in stations], dtype=float
    ).reshape(-1, 3)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2 * _FEWEST_RETURNS:
        return None
    chainages, east, north = rows[rows[:, 0].argsort()].T
    points = (
        (east - east[0]) * np.cos(np.radians(north[0])) + 1j * (north - north[0])
    ) * units.METRES_A_DEGREE
    farthest = int(np.abs(points).argmax())
    legs, turns = np.diff(points[: farthest + 1]) + 1e-9, []
    for row in range(farthest + 1, len(points), 1 + len(points) // _MOST_TRIED) if farthest else ():
        shares = ((points[row] - points[:farthest]) / legs).real.clip(0, 1)
        gaps = np.abs(points[:farthest] + shares * legs - points[row])
        leg = int(gaps.argmin())
        beside = chainages[leg] + shares[leg] * (chainages[leg + 1] - chainages[leg])
        if gaps[leg] < _SAME_ROAD and chainages[row] - beside > 4 * _SAME_ROAD:
            turns.append((chainages[row] + beside) / 2)
    agreeing = [each for each in turns if abs(each - np.median(turns)) < _SAME_ROAD / 2]
    is_clear = (
        len(agreeing) >= max(_FEWEST_RETURNS, len(turns) / 2) and abs(points[farthest]) > 2 * _SAME_ROAD
    )
    return round(float(np.median(agreeing)), 1) if is_clear else None
