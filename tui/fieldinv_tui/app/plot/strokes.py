"""How a panel's curves and heat maps are drawn, and the legend that agrees with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.model.panels import Curve, HeatMap, Panel
from fieldinv_tui.app.look import Look, Palette

# Few levels, so that neighbouring cells share a style and the terminal has less to read.
_LEVELS = 17
_STOPS = {
    (False, False): ("ffffff", "ffffd7", "afd7af", "5fafd7", "005faf", "00005f"),
    (False, True): ("0000af", "87afff", "ffffff", "ffaf87", "af0000"),
    (True, False): ("000000", "00005f", "005f87", "00af87", "afd75f", "ffffaf"),
    (True, True): ("87d7ff", "005faf", "000000", "af5f00", "ffd787"),
}


def ramp(look: Look, signed: bool, count: int = _LEVELS) -> NDArray[np.int64]:
    stops = np.array([list(bytes.fromhex(stop)) for stop in _STOPS[look.night, signed]])
    at = np.linspace(0, len(stops) - 1, count)
    red, green, blue = (np.interp(at, range(len(stops)), part).astype(np.int64) for part in stops.T)
    return red << 16 | green << 8 | blue


def extent(heat_map: HeatMap) -> tuple[float, float]:
    """The values at the two ends of the colour scale."""
    reach = float(np.abs(np.nan_to_num(heat_map.values)).max(initial=0)) or 1.0
    return -reach if heat_map.signed else 0.0, reach


def coloured(heat_map: HeatMap, look: Look, values: Floats) -> NDArray[np.int64]:
    low, high = extent(heat_map)
    shares = np.clip((values - low) / (high - low), 0, 1)
    return ramp(look, heat_map.signed)[np.rint(shares * (_LEVELS - 1)).astype(int)]


_MOST_MARKS = 120
_GLYPHS = {"area": "▒", "dashes": "╌", "line": "─", "dots": "·", "marks": "●", "crosses": "x"}
"""Of each manner, in the order of drawing."""


@dataclass(frozen=True)
class Stroke:
    curve: Curve
    label: str
    manner: Literal["area", "dashes", "line", "dots", "marks", "crosses"]
    ink: str

    @property
    def glyph(self) -> str:
        return _GLYPHS[self.manner]


def strokes_of(panel: Panel, palette: Palette) -> list[Stroke]:
    """In the order of drawing. A cell has one colour, so a fit that would hide its line becomes crosses."""
    lines = {curve.colour for curve in panel.curves if curve.style == "line"}
    crowded = sum(len(curve.x) for curve in panel.curves if curve.style == "points") > _MOST_MARKS
    strokes = []
    for curve in panel.curves:
        stroke = Stroke(curve, curve.label, "line", palette.curve(curve.colour))
        if curve.style == "fit" and curve.colour in lines:
            stroke = Stroke(curve, "fit", "crosses", palette.ink)
        elif curve.style == "fit":
            stroke = replace(stroke, label=curve.label or "fit")
        elif curve.style == "points":
            stroke = replace(stroke, manner="dots" if crowded else "marks")
        elif curve.style == "limit":
            stroke = replace(stroke, manner="dashes", ink=stroke.ink if curve.colour else palette.ink)
        elif curve.style == "band":
            stroke = replace(stroke, manner="area", ink=palette.muted)
        strokes.append(stroke)
    return sorted(strokes, key=lambda stroke: list(_GLYPHS).index(stroke.manner))


def thinned(panel: Panel, rows: int) -> tuple[Panel, str]:
    """Keep only as many fitted sensors as a low plot can tell apart, and say how many that is."""
    fitted = sorted({curve.colour for curve in panel.curves if curve.style == "fit"})
    room = max(3, rows // 3)
    if len(fitted) <= room:
        return panel, ""
    kept = {fitted[index] for index in np.linspace(0, len(fitted), room, endpoint=False).astype(int)}
    curves = tuple(curve for curve in panel.curves if curve.colour in kept or curve.colour not in fitted)
    return replace(panel, curves=curves), f", {room} of {len(fitted)} shown"


Legend = list[tuple[str, str]]
"""Pieces of text, each with its colour."""

_FEWEST_IN_A_RUN = 3


def length(legend: Legend) -> int:
    return sum(len(text) for text, _ in legend)


def legends(strokes: Sequence[Stroke], heat_map: HeatMap | None, look: Look) -> list[Legend]:
    """Ever shorter forms, the first of which leave nothing out."""
    named = list({stroke.label: stroke for stroke in strokes if stroke.label}.values())
    manners = [stroke.manner for stroke in named]
    run = [stroke for stroke in named if stroke.manner == max(manners, key=manners.count)]
    run = run if len(run) >= _FEWEST_IN_A_RUN else []
    others = [(f"{stroke.glyph} {stroke.label} ", stroke.ink) for stroke in named if stroke not in run]
    tight = [(f"{stroke.label} ", stroke.ink) for stroke in run]
    ends = [(f"{run[0].label}…", run[0].ink), tight[-1]] if run else []
    bar = _colour_bar(heat_map, look) if heat_map else []
    name = [(f"{heat_map.label} ", look.palette.ink)] if heat_map else []
    full = [(f"{stroke.glyph} {stroke.label}  ", stroke.ink) for stroke in named]
    return [name + bar + full, bar + tight + others, bar + ends + others, ends + others or bar[1:]]


def _colour_bar(heat_map: HeatMap, look: Look) -> Legend:
    low, high = (f"{end:.0f}" if abs(end) >= 1 else f"{end:.1g}" for end in extent(heat_map))
    swatches = [("█", f"#{colour:06x}") for colour in ramp(look, heat_map.signed, 5)]
    return [(low, look.palette.ink), *swatches, (f"{high} ", look.palette.ink)]
