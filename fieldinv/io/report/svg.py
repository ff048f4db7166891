"""A panel as inline SVG. A report has thousands, so each takes about a millisecond and a few kilobytes.

Matplotlib, which draws the single figures, takes fifty times that time and ten times the room.
"""

import base64
import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup, escape

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.ticks import round_numbers
from fieldinv.io.report import layout
from fieldinv.model.panels import Curve, HeatMap, Panel

# Coordinates are whole numbers of quarter pixels.
THIRD, HALF, SMALL, ROAD = (1360, 880), (2060, 1000), (960, 400), (3800, 640)
_LEFT, _TOP, _RIGHT, _BOTTOM = 215, 24, 64, 140
_HEAT_PIXELS = (200, 130)
_HEAT_LEVELS = 63
_MOST_LABELS = 14


@dataclass(frozen=True)
class _Scale:
    """From the units shown to the plot's own coordinates."""

    low: float
    high: float
    log: bool
    length: int
    reversed: bool

    def __call__(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            share = (
                np.log(values / self.low) / np.log(self.high / self.low)
                if self.log
                else (values - self.low) / (self.high - self.low)
            )
        return self.length * (1 - share if self.reversed else share)

    def ticks(self, most: int, kind: str, system: units.System) -> Iterator[tuple[int, str]]:
        values = round_numbers(self.low, self.high, most, self.log and self.high > 4 * self.low)
        places = self(np.array(values))
        return (
            (round(place), units.tick(value, kind, system))
            for place, value in zip(places, values, strict=True)
        )


def figure(
    panel: Panel, system: units.System, size: tuple[int, int] = THIRD, colours: Sequence[str] = ()
) -> Markup:
    """The panel with its title and legend. `colours` replace the usual ones. A small one has no y axis."""
    left = _RIGHT if size == SMALL else _LEFT
    width, height = size[0] - left - _RIGHT, size[1] - _TOP - _BOTTOM
    x = _Scale(*layout.extent(panel, "x", system), panel.x.log, width, reversed=False)
    y = _Scale(*layout.extent(panel, "y", system), panel.y.log, height, reversed=not panel.y.downward)
    tints = [colours[curve.colour] if colours else layout.colour(curve, panel) for curve in panel.curves]
    drawn = [_image(panel.heat_map, panel, x, y, system)] if panel.heat_map else []
    for curve, tint in zip(panel.curves, tints, strict=True):
        across = x(units.shown(curve.x, panel.x.kind, system))
        up = y(units.shown(curve.y, panel.y.kind, system))
        drawn.append(f'<path class="{curve.style}" color="{tint}" d="{_path(across, up, curve.style)}"/>')
    caption = "" if size == SMALL else f"<figcaption>{escape(panel.title)}</figcaption>"
    return Markup(
        f'<figure>{caption}<svg viewBox="{-left} {-_TOP} {size[0]} {size[1]}" role="img" '
        f'aria-label="{escape(panel.title)}">{_axes(panel, x, y, system, size != SMALL)}'
        f'<svg width="{width}" height="{height}">{"".join(drawn)}</svg>'
        f'<rect class="frame" width="{width}" height="{height}"/></svg>'
        f"{'' if size == SMALL else _legend(panel, tints)}</figure>"
    )


def _axes(panel: Panel, x: _Scale, y: _Scale, system: units.System, with_y: bool) -> str:
    across = list(x.ticks(min(x.length // 190, 14), panel.x.kind, system))
    up = list(y.ticks(7, panel.y.kind, system)) if with_y else []
    grid = "".join(
        [*(f"M{at} 0v{y.length + 12}" for at, _ in across), *(f"M-12 {at}H{x.length}" for at, _ in up)]
    )
    parts = [f'<path class="grid" d="{grid}"/>']
    parts += [f'<text x="{at}" y="{y.length + 56}">{label}</text>' for at, label in across]
    parts.append(
        f'<text x="{x.length // 2}" y="{y.length + 120}">{escape(layout.title(panel.x, system))}</text>'
    )
    if with_y:
        ends = "".join(f'<text x="-20" y="{at + 14}">{label}</text>' for at, label in up)
        parts.append(f'<g class="ends">{ends}</g>')
        label = escape(layout.title(panel.y, system))
        parts.append(f'<text transform="rotate(-90)" x="{-y.length // 2}" y="{42 - _LEFT}">{label}</text>')
    return "".join(parts)


def _path(x: Floats, y: Floats, style: str) -> str:
    """Relative moves, broken wherever a point is not finite."""
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    points = np.rint(np.clip(np.c_[x[kept], y[kept]], -1e6, 1e6)).astype(int)
    if style == "points":
        return "".join(f"M{across} {up}h0" for across, up in dict.fromkeys(map(tuple, points.tolist())))
    pieces = []
    for run in np.split(points, np.flatnonzero(np.diff(kept) > 1) + 1) if len(kept) else ():
        moves = " ".join(map(str, np.diff(_thinned(run), axis=0).ravel().tolist())).replace(" -", "-")
        pieces.append(f"M{run[0, 0]} {run[0, 1]}l{moves or '0 0'}")
    return "".join(pieces) + ("z" if style == "band" and pieces else "")


def _thinned(points: np.ndarray) -> np.ndarray:
    """Twice over, leave out every other point that is within a third of a pixel of a straight line."""
    for _ in range(2 if len(points) > 40 else 0):
        bends = np.abs(points[:-2:2] + points[2::2] - 2 * points[1:-1:2]).max(axis=1)
        points = np.delete(points, 1 + 2 * np.flatnonzero(bends <= 3), axis=0)
    return points


def _image(heat_map: HeatMap, panel: Panel, x: _Scale, y: _Scale, system: units.System) -> str:
    from matplotlib import colormaps
    from PIL import Image

    columns = _nearest(x(units.shown(heat_map.x, panel.x.kind, system)), x.length, _HEAT_PIXELS[0])
    rows = _nearest(y(units.shown(heat_map.y, panel.y.kind, system)), y.length, _HEAT_PIXELS[1])
    name, low, high = layout.colour_scale(heat_map)
    shares = (np.nan_to_num(heat_map.values[np.ix_(rows, columns)]) - low) / (high - low)
    image = Image.fromarray(np.rint(np.clip(shares, 0, 1) * (_HEAT_LEVELS - 1)).astype(np.uint8))
    image.putpalette(colormaps[name](np.linspace(0, 1, _HEAT_LEVELS), bytes=True)[:, :3].tobytes())
    image.save(png := io.BytesIO(), "png")
    return (
        f'<image width="{x.length}" height="{y.length}" preserveAspectRatio="none" '
        f'href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'
    )


def _nearest(places: Floats, length: int, most: int) -> np.ndarray:
    """For each pixel, the row or column whose place is nearest."""
    pixels = min(most, 3 * len(places))
    centres = (np.arange(pixels) + 0.5) * length / pixels
    return np.abs(centres[:, None] - np.nan_to_num(places, nan=np.inf)).argmin(axis=1)


def _legend(panel: Panel, tints: Sequence[str]) -> str:
    named: dict[str, tuple[Curve, str]] = {}
    for curve, tint in zip(panel.curves, tints, strict=True):
        if curve.label:
            named.setdefault(curve.label, (curve, layout.INK if tint == "#ffffff" else tint))
    keys = [
        f'<span><i class="{curve.style}" style="color:{tint}"></i>{escape(label)}</span>'
        for label, (curve, tint) in named.items()
    ]
    if len(keys) > _MOST_LABELS:
        keys[_MOST_LABELS - 2 : -1] = ["<span>\N{HORIZONTAL ELLIPSIS}</span>"]
    if panel.heat_map:
        name, low, high = layout.colour_scale(panel.heat_map)
        scale = f'{units.figure(low, 2)}<i class="{name}"></i>{units.figure(high, 2)}'
        keys.append(f"<span>{escape(panel.heat_map.label)} {scale}</span>")
    return f'<p class="legend">{"".join(keys)}</p>' if keys else ""
