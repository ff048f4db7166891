"""A survey's stations taken together, as a screen shows them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.units import System
from fieldinv.model.panels import Curve, Panel
from fieldinv.model.result import Judgement
from fieldinv.store import Station
from fieldinv.survey.road import chart as road_chart
from fieldinv_tui.app import words
from fieldinv_tui.app.look import ROLES

_MOST_STRETCHES = 3
_MOST_JOINED = 60
_COLOURS: dict[str | None, int] = {None: ROLES["ink"], "interval": ROLES["muted"], "limit": 0}
_COLOURS.update(ROLES.items())


def chart(
    stations: Sequence[Station],
    quantity: str,
    rules: Sequence[Judgement],
    system: System,
    marked: int | None = None,
) -> Panel | None:
    """The road's chart from zero, its points joined if they are few, and the station in this row marked."""
    known = [station.chainage for station in stations if station.chainage is not None]
    chainages = known if len(known) == len(stations) else None
    if (panel := road_chart.along(stations, chainages, quantity, rules, system, _COLOURS)) is None:
        return None
    places, heights = road_chart.places_of(stations, chainages), np.concatenate([c.y for c in panel.curves])
    (first, last), top = road_chart.ends_of(places), np.nanmax(heights)
    bottom, top = min(0, np.nanmin(heights)), top + 0.05 * abs(top)
    curves = [Curve("", np.r_[first, np.nan, last], np.r_[bottom, np.nan, top])]  # holds the axes open
    found = [road_chart.estimate_at(station, quantity) for station in stations]
    x, y = np.array([(place, each.value) for place, each in zip(places, found, strict=True) if each]).T
    if len(x) <= _MOST_JOINED and abs(np.sign(np.diff(x)).sum()) == len(x) - 1:
        curves.append(Curve("", x, y, colour=ROLES["muted"]))
    if marked is not None:
        curves.append(Curve("", np.full(2, places[marked]), np.array([bottom, top]), "band"))
    name = words.quantity(quantity, system)
    return replace(
        panel, title=f"{name} along the road", y=replace(panel.y, label=name), curves=(*curves, *panel.curves)
    )


def tally(stations: Sequence[Station]) -> list[tuple[str | None, int]]:
    counts = Counter("skipped" if each.skipped else each.verdict for each in stations)
    return [
        (each, counts[each]) for each in ("go", "no-go", "unsure", "retest", "skipped", None) if counts[each]
    ]


def weak_stretches(stations: Sequence[Station], system: System) -> str:
    """Where neighbouring stations are no-go: "Weak at 50 to 75 m"."""
    runs = road_chart.weak_stretches(stations)
    named = ", ".join(_stretch(run[0], run[-1], system) for run in runs[:_MOST_STRETCHES])
    more = f" and {len(runs) - _MOST_STRETCHES} more" if len(runs) > _MOST_STRETCHES else ""
    return f"Weak at {named}{more}" if runs else ""


def _stretch(first: Station, last: Station, system: System) -> str:
    if first.chainage is None or last.chainage is None:
        return "station " + " to ".join(dict.fromkeys(words.line(each.name) for each in (first, last)))
    start = "" if first is last else f"{units.chainage(first.chainage, system, 0, unit=False)} to "
    return start + units.chainage(last.chainage, system, 0)
