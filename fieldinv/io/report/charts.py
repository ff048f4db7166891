"""Panels of a whole survey: a quantity along the road, and the stations on a map."""

from collections.abc import Iterator
from math import cos, radians

import numpy as np

from fieldinv._base import units
from fieldinv.io.report.labels import label
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.survey import chart
from fieldinv.survey.road import Road, Run

COLOURS = ("#1e8449", "#d68910", "#c0392b", "#7d3c98", "#1f5fa8", "#8c99a6", "#1c2530")
_ROLES = {"go": 0, "unsure": 1, "no-go": 2, "limit": 2, "retest": 3, None: 4, "interval": 5}
_MEAN = 6
_LOGARITHMIC_RATIO = 8.0


def along(road: Road, run: Run, quantity: str, system: units.System) -> Panel | None:
    """The road's chart, with the sections' means. Moduli that span a wide range go on a log scale."""
    chainages = run.places if run.measured else None
    if (panel := chart.along(run.stations, chainages, quantity, road.plan.limits, system, _ROLES)) is None:
        return None
    intervals, *others = panel.curves
    least, most = np.nanmin(intervals.y), np.nanmax(intervals.y)
    log = panel.y.kind == "modulus" and bool(0 < _LOGARITHMIC_RATIO * least < most)
    title = ": ".join(filter(None, [run.name, label(quantity)]))
    curves = (intervals, *_means(road, run, quantity), *others)
    return Panel(quantity, title, panel.x, Axis("", panel.y.kind, log), curves)


def _means(road: Road, run: Run, quantity: str) -> Iterator[Curve]:
    for section in road.sections:
        if section.run is run and (mean := section.mean(quantity)):
            yield Curve(
                "section mean", np.array([section.start, section.end]), np.full(2, mean.value), "line", _MEAN
            )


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
    curves = (*frame, *chart.by_verdict(placed, east, north, _ROLES))
    return Panel("map", title, Axis("East", "distance"), Axis("North", "distance"), curves)
