"""The strip or map of impact-echo points, in the report and as a picture."""

from pathlib import Path, PurePath

from markupsafe import Markup

from fieldinv._base import units
from fieldinv.io.report import svg
from fieldinv.io.report.figure import save_panel
from fieldinv.survey.road.echo_points import EchoMap, EchoPoint
from fieldinv.survey.road.road import Road

_MOST_NAMED = 12
"""Points that fit on a line of text; the map shows the rest."""
_COLOURS = ("#1e8449", "#1f5fa8", "#d68910", "#7d3c98", "#c0392b", "#1c2530", "#8c99a6")
"""Go, read, unsure, retest, no-go, delamination, and then the intervals."""


def figure(road: Road, system: units.System) -> Markup | None:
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


def save_echo_map(found: EchoMap, path: Path, system: units.System) -> None:
    save_panel(found.panel(), path, system, _COLOURS)
