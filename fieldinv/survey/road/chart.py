"""A quantity along the road, and where the road fails, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from math import isfinite

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate, Judgement
from fieldinv.store import Station

_MOST_BARS = 250
"""Beyond this many stations their bars would run together, and one band stands for them."""


def headline(plan: Plan) -> str:
    """The quantity that says most about a station."""
    if plan.all_limits:
        return plan.all_limits[0].quantity
    return f"{plan.layers[-1].name}.modulus" if plan.layers else "d0"


def weak_stretches(stations: Sequence[Station]) -> list[list[Station]]:
    """Each run of neighbours that are no-go."""
    return [list(run) for weak, run in groupby(stations, lambda each: each.verdict == "no-go") if weak]


def along(
    stations: Sequence[Station],
    chainages: Sequence[float] | None,
    quantity: str,
    rules: Sequence[Judgement],
    system: units.System,
    colours: Mapping[str | None, int],
) -> Panel | None:
    """Each station's value and interval, and the rules' limits; None while no station has the quantity.

    Parameters
    ----------
    chainages
        (stations,), m. Without them the stations are placed at 1, 2, 3...
    colours
        The `Curve.colour` of each verdict, of None, of `interval` and of `limit`.
    """
    found = {row: each for row, station in enumerate(stations) if (each := estimate_at(station, quantity))}
    if not found:
        return None
    places, kind = places_of(stations, chainages), next(iter(found.values())).kind
    x = places[list(found)]
    value, low, high = np.array([(each.value, each.low, each.high) for each in found.values()]).T
    limits = [end for rule in rules if rule.quantity == quantity for end in (rule.min, rule.max)]
    curves = [_intervals(x, low, high, colours["interval"])]
    for limit in limits:
        if limit is not None:
            label = f"limit {units.number(limit, kind, system)}"
            curves.append(Curve(label, ends_of(places), np.full(2, limit), "limit", colours["limit"]))
    curves += by_verdict([stations[row] for row in found], x, value, colours)
    axis = Axis("Station, in order") if chainages is None else Axis("Chainage", "chainage")
    return Panel("road", f"{quantity} along the road", axis, Axis(quantity, kind), tuple(curves))


def estimate_at(station: Station, quantity: str) -> Estimate | None:
    """None if the station lacks the quantity, or it is not finite."""
    found = station.estimates.get(quantity)
    return found if found and isfinite(found.value + found.low + found.high) else None


def places_of(stations: Sequence[Station], chainages: Sequence[float] | None) -> Floats:
    return np.arange(1.0, len(stations) + 1) if chainages is None else np.array(chainages, dtype=float)


def ends_of(places: Floats) -> Floats:
    """A little beyond the first and the last, so that a limit shows even at a single station."""
    margin = 0.03 * np.ptp(places) or 1.0
    return np.array([places.min() - margin, places.max() + margin])


def by_verdict(
    stations: Sequence[Station], x: Floats, y: Floats, colours: Mapping[str | None, int]
) -> Iterator[Curve]:
    """The stations as points, the worst last, so that none hides a no-go."""
    for verdict in (None, "go", "unsure", "retest", "no-go"):
        if chosen := [row for row, station in enumerate(stations) if station.verdict == verdict]:
            yield Curve((verdict or "").upper(), x[chosen], y[chosen], "points", colours[verdict])


def _intervals(places: Floats, low: Floats, high: Floats, colour: int) -> Curve:
    if len(places) > _MOST_BARS and (np.diff(places) >= 0).all():
        return Curve("90 % interval", np.r_[places, places[::-1]], np.r_[low, high[::-1]], "band", colour)
    bars = np.c_[low, high, np.full(len(places), np.nan)]
    return Curve("90 % interval", np.repeat(places, 3), bars.ravel(), "line", colour)
