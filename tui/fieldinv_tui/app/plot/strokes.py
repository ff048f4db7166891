"""How each of a panel's curves is drawn, so that the picture and its legend agree."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldinv.model.panels import Curve, Panel
from fieldinv_tui.app.look import Palette

_MOST_MARKS = 120
_ORDER = ("area", "dashes", "line", "dots", "marks", "crosses")


@dataclass(frozen=True)
class Stroke:
    curve: Curve
    label: str
    manner: Literal["area", "dashes", "line", "dots", "marks", "crosses"]
    ink: str

    @property
    def glyph(self) -> str:
        return {"area": "▒", "dashes": "╌", "line": "─", "dots": "·", "marks": "●", "crosses": "x"}[
            self.manner
        ]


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
    return sorted(strokes, key=lambda stroke: _ORDER.index(stroke.manner))


def thinned(panel: Panel, rows: int) -> tuple[Panel, str]:
    """Keep only as many fitted sensors as a low plot can tell apart, and say how many that is."""
    fitted = sorted({curve.colour for curve in panel.curves if curve.style == "fit"})
    room = max(3, rows // 3)
    if len(fitted) <= room:
        return panel, ""
    kept = {fitted[index] for index in np.linspace(0, len(fitted), room, endpoint=False).astype(int)}
    curves = tuple(curve for curve in panel.curves if curve.colour in kept or curve.colour not in fitted)
    return replace(panel, curves=curves), f", {room} of {len(fitted)}"
