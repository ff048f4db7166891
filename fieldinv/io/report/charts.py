"""Panels of a whole survey: a quantity along the road, and the stations on a map."""

from collections.abc import Iterator, Sequence
from math import cos, radians

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.report.labels import label
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.result import Estimate, Verdict
from fieldinv.survey.road import Road, Run, estimate_at
from fieldinv.survey.store import Station

VERDICTS: tuple[Verdict | None, ...] = ("go", "unsure", "no-go", "retest", None)
COLOURS = ("#1e8449", "#d68910", "#c0392b", "#7d3c98", "#1f5fa8", "#8c99a6", "#1c2530")
"""One for each verdict, then for the intervals and for the sections' means."""
_LIMIT, _INTERVAL, _MEAN = 2, 5, 6
_LOGARITHMIC_RATIO = 8.0
# Beyond this many stations their bars would run together.
_MOST_BARS = 250


def along(road: Road, run: Run, quantity: str) -> Panel | None:
    """Each station's value and interval, the limits of the rules, and the sections' means."""
    found = [
        (place, station, estimate)
        for place, station in zip(run.places, run.stations, strict=True)
        if (estimate := estimate_at(station, quantity))
    ]
    if not found:
        return None
    places, stations, estimates = (
        np.array([each[0] for each in found]),
        [each[1] for each in found],
        [each[2] for each in found],
    )
    curves = [
        _intervals(places, estimates),
        *_means(road, run, quantity),
        *_limits(road, run, quantity),
        *_by_verdict(stations, places, np.array([estimate.value for estimate in estimates])),
    ]
    least, most = min(each.low for each in estimates), max(each.high for each in estimates)
    log = estimates[0].kind == "modulus" and 0 < _LOGARITHMIC_RATIO * least < most
    x = Axis("Chainage", "distance") if run.measured else Axis("Station, in the order tested")
    title = ": ".join(filter(None, [run.name, label(quantity)]))
    return Panel(quantity, title, x, Axis("", estimates[0].kind, log), tuple(curves))


def _intervals(places: Floats, estimates: Sequence[Estimate]) -> Curve:
    low, high = np.array([(estimate.low, estimate.high) for estimate in estimates]).T
    if len(places) > _MOST_BARS:
        return Curve("90 % interval", np.r_[places, places[::-1]], np.r_[low, high[::-1]], "band", _MEAN)
    ends = np.c_[low, high, np.full(len(places), np.nan)]
    return Curve("90 % interval", np.repeat(places, 3), ends.ravel(), "line", _INTERVAL)


def _means(road: Road, run: Run, quantity: str) -> Iterator[Curve]:
    for section in road.sections:
        if section.run is run and (mean := section.mean(quantity)):
            yield Curve(
                "section mean", np.array([section.start, section.end]), np.full(2, mean.value), "line", _MEAN
            )


def _limits(road: Road, run: Run, quantity: str) -> Iterator[Curve]:
    ends = np.array([run.places[0], run.places[-1]])
    for rule in road.plan.limits:
        for side, limit in (("minimum", rule.min), ("maximum", rule.max)):
            if rule.quantity == quantity and limit is not None:
                yield Curve(side, ends, np.full(2, limit), "limit", _LIMIT)


def _by_verdict(stations: Sequence[Station], x: Floats, y: Floats) -> Iterator[Curve]:
    for colour, verdict in enumerate(VERDICTS):
        if chosen := [index for index, station in enumerate(stations) if station.verdict == verdict]:
            yield Curve(verdict or "station", x[chosen], y[chosen], "points", colour)


def site_map(road: Road, aspect: float) -> Panel | None:
    """The stations east and north of the first, to one scale on a plot of this width over height."""
    placed = [each for each in road.stations if each.latitude is not None and each.longitude is not None]
    if len(placed) < 2:
        return None
    degrees = np.array([(each.longitude, each.latitude) for each in placed], dtype=float)
    longitude, latitude = degrees[0]
    east, north = (((degrees - degrees[0] + 180) % 360 - 180) * units.METRES_A_DEGREE).T
    east = east * cos(radians(latitude))
    reach = max(np.ptp(east) / aspect, np.ptp(north), 10.0) / 2 * np.array([-1, np.nan, 1])
    corners = (east.min() + east.max()) / 2 + aspect * reach, (north.min() + north.max()) / 2 + reach
    # Points with no partner draw nothing, but hold the axes to one scale.
    frame = [Curve("", corners[0], np.full(3, np.nan)), Curve("", np.full(3, np.nan), corners[1])]
    title = f"Positions, from station {placed[0].name} at {latitude:.5f}°, {longitude:.5f}°"
    curves = (*frame, *_by_verdict(placed, east, north))
    return Panel("map", title, Axis("East", "distance"), Axis("North", "distance"), curves)
