"""A survey's stations taken together: the chart along the road, and where it fails."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from fieldinv._base.units import System
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan import Plan
from fieldinv.model.result import Judgement
from fieldinv.survey.store import Station
from fieldinv_tui.app import words
from fieldinv_tui.app.look import ROLES

_MOST_STRETCHES = 3
_MOST_JOINED = 60


def headline(plan: Plan) -> str:
    """The quantity that says most about a station."""
    if plan.limits:
        return plan.limits[0].quantity
    return f"{plan.layers[-1].name}.modulus" if plan.layers else "d0"


def chart(
    stations: Sequence[Station],
    quantity: str,
    rules: Sequence[Judgement],
    system: System,
    marked: int | None = None,
) -> Panel | None:
    """A quantity along the road, with its intervals and limits; None while no station has it."""
    located = all(station.chainage is not None for station in stations)
    places = np.array(
        [each.chainage if located else row for row, each in enumerate(stations, 1)], dtype=float
    )
    rows = [row for row, station in enumerate(stations) if quantity in station.estimates]
    if not rows:
        return None
    found = [stations[row].estimates[quantity] for row in rows]
    value, low, high = np.array([(each.value, each.low, each.high) for each in found]).T
    x, verdicts = places[rows], np.array([stations[row].verdict or "" for row in rows])
    limits = [end for r in rules if r.quantity == quantity for end in (r.min, r.max) if end is not None]
    margin = 0.03 * np.ptp(places) or 1.0
    ends = np.array([places.min() - margin, places.max() + margin])
    bars = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
    least, most = min([low.min(), *limits]), max([high.max(), *limits])
    height = np.array([min(0, least), most + 0.05 * abs(most)])
    one_pass = abs(np.sign(np.diff(x)).sum()) == len(x) - 1
    joined = slice(None if one_pass and len(x) <= _MOST_JOINED else 0)
    curves = [
        Curve(
            "", np.r_[ends[0], np.nan, ends[1]], np.r_[height[0], np.nan, height[1]]
        ),  # holds the axes open
        Curve("", x[joined], value[joined], colour=ROLES["muted"]),
        Curve("90 %", np.repeat(x, 3), bars, colour=ROLES["muted"]),
        *(
            Curve(f"limit {words.number(limit, found[0].kind, system)}", ends, np.full(2, limit), "limit")
            for limit in limits
        ),
    ]
    if marked is not None:
        curves.append(Curve("", np.full(2, places[marked]), height, "band"))
    for verdict in ("", "go", "unsure", "retest", "no-go"):
        if (these := verdicts == verdict).any():
            curves.append(Curve(verdict.upper(), x[these], value[these], "points", ROLES[verdict or "ink"]))
    along = Axis("Chainage", "distance") if located else Axis("Station, in order")
    return Panel("road", f"{quantity} along the road", along, Axis(quantity, found[0].kind), tuple(curves))


def tally(stations: Sequence[Station]) -> list[tuple[str | None, int]]:
    counts = Counter(station.verdict for station in stations)
    return [
        (verdict, counts[verdict]) for verdict in ("go", "no-go", "unsure", "retest", None) if counts[verdict]
    ]


def weak_stretches(stations: Sequence[Station], system: System) -> str:
    """Where neighbouring stations are no-go: "Weak at 50 to 75 m"."""
    runs = [list(run) for weak, run in groupby(stations, lambda each: each.verdict == "no-go") if weak]
    named = ", ".join(_stretch(run[0], run[-1], system) for run in runs[:_MOST_STRETCHES])
    more = f" and {len(runs) - _MOST_STRETCHES} more" if len(runs) > _MOST_STRETCHES else ""
    return f"Weak at {named}{more}" if runs else ""


def _stretch(first: Station, last: Station, system: System) -> str:
    if first.chainage is None or last.chainage is None:
        return "station " + " to ".join(dict.fromkeys(words.line(each.name) for each in (first, last)))
    start = "" if first is last else f"{words.distance(first.chainage, system, 0, unit=False)} to "
    return start + words.distance(last.chainage, system, 0)
