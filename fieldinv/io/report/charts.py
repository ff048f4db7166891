"""Panels of a whole survey: a quantity along the road, alone or against an earlier survey."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
from markupsafe import Markup

from fieldinv._base import units
from fieldinv.io.report import svg
from fieldinv.io.report.figure import save_panel
from fieldinv.io.report.wording import LONGEST_LIFE, label
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan.design import QUANTITIES as OF_THE_DESIGN
from fieldinv.model.plan.design import TREATMENTS
from fieldinv.store import Station
from fieldinv.survey.road import chart
from fieldinv.survey.road.comparison import Comparison
from fieldinv.survey.road.echo_points import EchoMap, EchoPoint
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Run

COLOURS = ("#1e8449", "#d68910", "#c0392b", "#7d3c98", "#1f5fa8", "#8c99a6", "#1c2530", "#c3cad1")
_ROLES = {"go": 0, "unsure": 1, "no-go": 2, "limit": 2, "retest": 3, None: 4, "interval": 5}
_AFTER, _BEFORE, _MEAN, _POOR_FIT = 4, 5, 6, 7
_LOGARITHMIC_RATIO = 8.0


def along(road: Road, run: Run, quantity: str, system: units.System) -> Panel | None:
    """The road's chart, with each section's mean or design value. A poor fit is only a pale point.

    None if it would show nothing but zeros, or lives too long to tell apart.
    """
    trusted = [road.trusted(station) for station in run.stations]
    found = [each for station in trusted if (each := chart.estimate_at(station, quantity))]
    if all(not each.value or (each.kind == "axles" and each.value > LONGEST_LIFE) for each in found):
        return None
    chainages = run.places if run.measured else None
    limits = road.plan.along.common_limits
    if (panel := chart.along(trusted, chainages, quantity, limits, system, _ROLES)) is None:
        return None
    intervals, *others = panel.curves
    left_out = [
        None if quantity in kept.estimates else each for each, kept in zip(run.stations, trusted, strict=True)
    ]
    poor = _points("not trusted, left out", run, left_out, quantity, _POOR_FIT)
    curves = (*poor, intervals, *_levels(road, run, quantity, system), *others)
    return _panel(run, quantity, panel.y.kind, curves, system)


def compared(comparison: Comparison, run: Run, quantity: str, system: units.System) -> Panel | None:
    """The later survey's stations, and the earlier one's at the same places."""
    earlier = [comparison.earlier.get(station.id) for station in run.stations]
    later = [comparison.after.trusted(station) for station in run.stations]
    before = _points("before", run, earlier, quantity, _BEFORE)
    after = _points("after", run, later, quantity, _AFTER)
    lines = (Curve("", each.x, each.y, "line", each.colour) for each in (*before, *after))
    kind = comparison.after.kinds[quantity]
    is_telling = before and after and any(each.y.any() for each in (*before, *after))
    return _panel(run, quantity, kind, (*lines, *before, *after), system) if is_telling else None


def _points(
    name: str, run: Run, stations: Sequence[Station | None], quantity: str, colour: int
) -> list[Curve]:
    found = [chart.estimate_at(station, quantity) if station else None for station in stations]
    points = np.array([(place, each.value) for place, each in zip(run.places, found, strict=True) if each])
    return [Curve(name, points[:, 0], points[:, 1], "points", colour)] if len(points) else []


def _panel(run: Run, quantity: str, kind: str, curves: tuple[Curve, ...], system: units.System) -> Panel:
    """Moduli and lives that span a wide range go on a log scale."""
    title = ": ".join(filter(None, [run.name, label(quantity, system)]))
    if kind == "axles" and any((curve.y > LONGEST_LIFE).any() for curve in curves):
        curves = tuple(replace(curve, y=np.minimum(curve.y, LONGEST_LIFE)) for curve in curves)
        title += ", drawn no higher than 100 million"
    values = np.concatenate([curve.y for curve in curves])
    is_wide = bool(0 < _LOGARITHMIC_RATIO * np.nanmin(values) < np.nanmax(values))
    along = Axis("Chainage", "chainage") if run.measured else Axis("Station, in order")
    # Points with no partner draw nothing, but give every chart of the run the same ends.
    curves = (Curve("", chart.ends_of(np.array(run.places)), np.full(2, np.nan)), *curves)
    return Panel(quantity, title, along, Axis("", kind, is_wide and kind in ("modulus", "axles")), curves)


def _levels(road: Road, run: Run, quantity: str, system: units.System) -> Iterator[Curve]:
    for section in (each for each in road.sections if each.run is run):
        if quantity in TREATMENTS:
            name, level = "to be laid", section.laid(quantity, system)
        elif quantity in OF_THE_DESIGN:
            name, level = "section's design value", getattr(section.needed(quantity), "value", None)
        else:
            mean = None if section.is_sparse(quantity) else section.mean(quantity)
            name, level = "section mean", mean.value if mean else None
        if level is not None:
            yield Curve(name, np.array(section.extent), np.full(2, level), "line", _MEAN)


_MOST_NAMED = 12
"""Points that fit on a line of text; the map shows the rest."""
_COLOURS = ("#1e8449", "#1f5fa8", "#d68910", "#7d3c98", "#c0392b", "#17a2b8", "#1c2530", "#8c99a6")
"""Go, read, unsure, retest, no-go, a soft blow, a delamination, and then the intervals."""


def echo_map(road: Road, system: units.System) -> Markup | None:
    if road.survey.test != "spa":
        return None
    accepted = (entry for entry in road.entries() if entry.rejected is None)
    found = EchoMap.of(EchoPoint.of(entry.source, road.result_of(entry)) for entry in accepted)
    if not found:
        return None
    drawn = svg.figure(found.panel(), system, svg.ROAD, _COLOURS)
    cracked = [PurePath(point.source).stem for point in found.points if point.finding == "delamination"]
    if not cracked:
        return drawn
    named = ", ".join(cracked[:_MOST_NAMED]) + (" and others" if cracked[_MOST_NAMED:] else "")
    finding = Markup(
        "<p>A delamination is suspected at {} of the {} points: {}. Chain drag or a core can confirm it.</p>"
    )
    return finding.format(len(cracked), len(found.points), named) + drawn


def save_echo_map(found: EchoMap, path: Path, system: units.System, overwrite: bool) -> None:
    save_panel(found.panel(), path, system, _COLOURS, overwrite)
