"""The report's drawings, as inline SVG: the strip map, the structure and the site map.

Coordinates are in quarter pixels, as in `svg`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from math import cos, radians

import numpy as np
from markupsafe import Markup, escape

from fieldinv._base import units
from fieldinv._base.ticks import round_numbers
from fieldinv.io.report import wording
from fieldinv.io.report.basis import Assumed
from fieldinv.store import Station
from fieldinv.survey.road.basins import SensorFit
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Run, Section

_WIDTH, _MARGIN, _LABELS = 3800, 90, 400
_LETTER = 27
"""The width of a digit, or a little more."""
_LONGEST_NAME = 14
_MARKS = {
    "go": "m-{r} 0a{r} {r} 0 1 0 {d} 0a{r} {r} 0 1 0-{d} 0",
    "no-go": "m-{r}-{r}h{d}v{d}h-{d}z",
    "unsure": "m0-{r}l{r} {d}h-{d}z",
    "retest": "m0-{r}l{r} {r}l-{r} {r}l-{r}-{r}z",
}
"""Each verdict has its own shape, so that a black and white copy still tells them apart."""
_WORDS = {
    "go": "meets the requirement",
    "unsure": "undecided",
    "no-go": "does not meet it",
    "retest": "to be retested",
}
_FILLS = {"asphalt": "#4a545e", "concrete": "#c5cbd1", "stabilised": "#b3a58c", "granular": "#dcc9a0"}
_SOIL, _OTHER_FILLS = "#b98f68", ("#9aa5b1", "#dcc9a0", "#cdb98d")
_Box = tuple[float, float, float, float]


def _figure(title: str, height: float, parts: Iterable[str], below: str = "", width: int = _WIDTH) -> Markup:
    opening = f'<svg viewBox="0 0 {width} {height:.0f}" role="img" aria-label="{escape(title)}">'
    return Markup(f'<figure class="drawing">{opening}{"".join(parts)}</svg>{below}</figure>')


def _text(x: float, y: float, words: object, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" class="{style}">{escape(words)}</text>'


def _rectangle(x: float, y: float, width: float, height: float, style: str, fill: str = "") -> str:
    paint = f' fill="{fill}"' if fill else ""
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" class="{style}"{paint}/>'


def _mark(x: float, y: float, verdict: str | None, size: int) -> str:
    shape = _MARKS[verdict or "go"].format(r=size, d=2 * size)
    return f'<path class="mark {verdict or "unjudged"}" d="M{x:.0f} {y:.0f}{shape}"/>'


def _marks(stations: Sequence[Station], x: Iterable[float], y: Iterable[float], size: int) -> list[str]:
    """The worst last, so that none hides a no-go."""
    placed = sorted(zip(stations, x, y, strict=True), key=lambda each: each[0].verdict == "no-go")
    return [_mark(across, down, station.verdict, size) for station, across, down in placed]


def key(stations: Iterable[Station]) -> Markup:
    verdicts = {station.verdict for station in stations}
    entries = [
        f'<span><svg viewBox="0 0 44 44">{_mark(22, 22, verdict, 20)}</svg>{words}</span>'
        for verdict, words in _WORDS.items()
        if verdict in verdicts
    ]
    return Markup(f'<p class="legend">{"".join(entries)}</p>' if entries else "")


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "\N{HORIZONTAL ELLIPSIS}"


class _Room:
    """Keeps labels off one another."""

    def __init__(self, taken: Iterable[_Box] = ()) -> None:
        self._taken = np.array([(0, 0, 0, 0), *taken], dtype=float)

    def claim(self, x: float, y: float, words: str) -> bool:
        """Take the room for words centred on x, with their baseline at y, if it is free."""
        half = _LETTER * len(words) / 2 + 8
        left, top, right, bottom = self._taken.T
        if ((left < x + half) & (x - half < right) & (top < y + 6) & (y - 40 < bottom)).any():
            return False
        self._taken = np.vstack([self._taken, (x - half, y - 40, x + half, y + 6)])
        return True


def _by_importance(stations: Sequence[Station]) -> list[int]:
    """The order in which stations are given what room there is for a label."""
    ends = (0, len(stations) - 1)
    return sorted(range(len(stations)), key=lambda row: (row not in ends, stations[row].verdict != "no-go"))


def strip_map(run: Run, road: Road, system: units.System) -> Markup:
    """One lane as a straight strip: its overlays, sections, stations and chainage. Lanes share a scale."""
    sections = [section for section in road.sections if section.run is run]
    of_the_file = (each for each in road.sections if each.run.stations[0].file == run.stations[0].file)
    beside = [each for each in of_the_file if each.run.measured] if run.measured else sections
    ends = [run.places[0], run.places[-1], *(end for section in beside for end in section.extent)]
    first, last = min(ends), max(ends)

    def at(place: float) -> float:
        return _LABELS + (_WIDTH - _LABELS - _MARGIN) * (place - first) / ((last - first) or 1.0)

    overlays = [section.laid("overlay", system) for section in sections]
    top = 200 if any(overlay is not None for overlay in overlays) else 10
    parts = list(_overlays(sections, overlays, at, top, system))
    for section in sections:
        left, right = map(at, section.extent)
        parts.append(_rectangle(left, top, right - left, 76, f"band-{section.number % 2}"))
        names = (f"{section.number}: {section.name}" if section.name else "", str(section.number))
        fitting = next((name for name in names if name and _LETTER * len(name) < right - left), "")
        parts.append(_text((left + right) / 2, top + 54, fitting))
    x, room = [at(place) for place in run.places], _Room()
    if sections:
        parts.append(_text(0, top + 54, "Section", "start"))
    parts.append(_text(0, top + 150, "Station", "start"))
    parts += _marks(run.stations, x, [top + 134] * len(x), 22 if len(x) <= 60 else 10)
    named = (
        (x[row], top + 210, _short(run.stations[row].name)) for row in _by_importance(run.stations)[:300]
    )
    parts += [_text(*each) for each in named if room.claim(*each)]
    if run.measured:
        parts += _chainages(first, last, at, top + 245, system)
    return _figure(f"Strip map {run.name}".strip(), top + (330 if run.measured else 230), parts)


def _overlays(
    sections: Sequence[Section],
    overlays: Sequence[float | None],
    at: Callable[[float], float],
    base: int,
    system: units.System,
) -> Iterator[str]:
    if all(overlay is None for overlay in overlays):
        return
    yield _text(0, base - 20, f"Overlay ({units.unit_of('thickness', system)})", "start")
    thickest, room = max([0.1, *filter(None, overlays)]), _Room()
    for section, overlay in zip(sections, overlays, strict=True):
        (left, right), height = map(at, section.extent), 135 * (overlay or 0.0) / thickest
        yield _rectangle(left, base - height, right - left, height, "overlay")
        words = wording.laid(section, "overlay", system) or "?"
        if _LETTER * len(words) < right - left + 30 and room.claim((left + right) / 2, 0, words):
            yield _text((left + right) / 2, base - height - 16, words, "strong")


def _chainages(
    first: float, last: float, at: Callable[[float], float], y: int, system: units.System
) -> list[str]:
    scale = units.shown(1.0, "distance", system)
    ticks = round_numbers(first * scale, last * scale, 12, False) if last > first else []
    strokes = "".join(f"M{at(tick / scale):.0f} {y}v20" for tick in ticks)
    return [
        f'<path class="rule" d="M{at(first):.0f} {y}H{at(last):.0f}{strokes}"/>',
        _text(0, y + 66, f"Chainage ({units.unit_of('distance', system)})", "start"),
        *(_text(at(tick / scale), y + 66, units.tick(tick, "chainage", system)) for tick in ticks),
    ]


def structure(assumed: Assumed, deepest: float) -> Markup:
    """The layers in section. `deepest` (m) is the thickest pavement drawn beside it, to the same scale."""
    parts, top = [], 10.0
    for index, layer in enumerate(assumed.layers):
        is_last = index == len(assumed.layers) - 1
        height = 130 if is_last else max(58, 330 * (layer.depth or 0.0) / deepest)
        fill = _FILLS.get(layer.material) or (_SOIL if is_last else _OTHER_FILLS[index % len(_OTHER_FILLS)])
        parts.append(_rectangle(4, top, 480, height, "layer", fill))
        middle = top + height / 2 + 15
        parts.append(_text(244, middle, _short(layer.name), "light" if layer.material == "asphalt" else ""))
        parts.append(_text(510, middle, "" if layer.depth is None else layer.thickness[:18], "start"))
        top += height
    return _figure(f"Structure {assumed.title}".strip(), top + 10, parts, width=950)


def basin(sensors: Sequence[SensorFit]) -> Markup:
    """A thumbnail for a table's row: the fit as a line, through the measured peaks as dots."""
    offsets, measured, fitted = np.array(
        [each[:3] for each in sorted(sensors, key=lambda each: each.offset)], dtype=float
    ).T
    x = 20 + 360 * (offsets - offsets[0]) / (np.ptp(offsets) or 1.0)
    deepest = np.nanmax([1e-9, *measured, *fitted])
    dots, line = (
        [f"{a:.0f} {10 + 150 * b / deepest:.0f}" for a, b in zip(x, y, strict=True) if b >= 0]
        for y in (measured, fitted)
    )
    paths = f'<path d="M{"L".join(line)}"/>' if line else ""
    return _figure("Basin", 170, [paths, f'<path class="points" d="M{"h0M".join(dots)}h0"/>'], width=400)


def site_map(runs: Sequence[Run], system: units.System) -> Markup | None:
    """The stations from above, north up and to scale; None if fewer than two have a position."""
    lines = [
        [each for each in run.stations if each.latitude is not None and each.longitude is not None]
        for run in runs
    ]
    stations = [station for line in lines for station in line]
    degrees = np.array([(each.longitude, each.latitude) for each in stations], dtype=float)
    if len(stations) < 2 or not np.ptp(degrees, axis=0).any():
        return None
    east, north = (((degrees - degrees[0] + 180) % 360 - 180) * units.METRES_A_DEGREE).T
    east = east * cos(radians(degrees[0, 1]))
    scale = min((_WIDTH - 700) / max(np.ptp(east), 10.0), 1300 / max(np.ptp(north), 10.0))
    height = max(scale * np.ptp(north), 200) + 380
    x = _WIDTH / 2 - 50 + scale * (east - (east.min() + east.max()) / 2)
    y = height / 2 - 50 - scale * (north - (north.min() + north.max()) / 2)
    parts = [_rectangle(2, 2, _WIDTH - 4, height - 4, "frame")]
    rows_by_run = np.split(np.arange(len(x)), np.cumsum([len(line) for line in lines])[:-1])
    for run, rows in zip(runs, rows_by_run, strict=True):
        if run.measured and len(rows):
            route = "L".join(f"{x[row]:.0f} {y[row]:.0f}" for row in rows)
            parts.append(f'<path class="route" d="M{route}"/>')
    size = 20 if len(stations) <= 100 else 9
    parts += _marks(stations, x, y, size)
    room = _Room(zip(x - size, y - size, x + size, y + size, strict=True))
    for row in _by_importance(stations)[:300]:
        name = _short(stations[row].name)
        aside = _LETTER * len(name) / 2 + 36
        sides = [(0.0, -36), (0.0, 68), (aside, 15), (-aside, 15)]
        sides = sides if np.ptp(east) > np.ptp(north) else sides[2:] + sides[:2]
        spots = ((x[row] + across, y[row] + down, name) for across, down in sides)
        parts += [_text(*spot)] if (spot := next((each for each in spots if room.claim(*each)), None)) else []
    parts += _compass_and_scale(scale, height, system)
    origin = f"Station {_short(stations[0].name)} is at {degrees[0, 1]:.5f}°, {degrees[0, 0]:.5f}°"
    parts.append(_text(_WIDTH - 50, height - 45, origin, "end"))
    return _figure("Map of the stations", height, parts, key(stations))


def _compass_and_scale(scale: float, height: float, system: units.System) -> list[str]:
    shown = units.shown(1.0, "distance", system)
    length = round_numbers(0.0, 900 / scale * shown, 4, False)[-1]
    bar, north = scale * length / shown, _WIDTH - 110
    return [
        f'<path class="rule" d="M70 {height - 75:.0f}v25h{bar:.0f}v-25"/>',
        _text(70 + bar / 2, height - 75, f"{length:.10g} {units.unit_of('distance', system)}"),
        f'<path class="arrow" d="M{north} 100l34 130l-34-32l-34 32z"/>',
        _text(north, 80, "N", "strong"),
    ]
