"""What the report's SVG and the saved figure share: which panels, their extents and their colours."""

from math import log10

import numpy as np

from fieldinv._base import units
from fieldinv.model.panels import Axis, Curve, HeatMap, Panel
from fieldinv.model.result import Result

COLOURS = (
    "#1f5fa8", "#d9730d", "#23895a", "#c23a3a", "#7a52a8", "#8a5a3c",
    "#c8509b", "#5f6b76", "#9a9412", "#1c9db0", "#0b2f5e", "#e0a43c",
)  # fmt: skip
INK = "#1c2530"
_MARGIN = 0.04


def record_panels(result: Result) -> list[Panel]:
    """Those with something to show. A basin with its fit makes the bare basin needless."""
    fitted = any(panel.name == "fit" and panel.x.kind == "thickness" for panel in result.panels)
    needed = (panel for panel in result.panels if not (fitted and panel.name == "basin"))
    return [panel for panel in needed if panel.heat_map or any(len(each.x) for each in panel.curves)]


def title(axis: Axis, system: units.System) -> str:
    unit = units.unit_of(axis.kind, system)
    return f"{axis.label} ({unit})" if unit and axis.label else axis.label or unit


def colour(curve: Curve, panel: Panel) -> str:
    """A fit is drawn in ink, so that it shows over the data that it follows."""
    if panel.heat_map and not panel.heat_map.signed:
        return "#ffffff" if curve.style != "points" else "#ff5a36"
    return INK if curve.style == "fit" else COLOURS[curve.colour % len(COLOURS)]


def colour_scale(heat_map: HeatMap) -> tuple[str, float, float]:
    """The colour map's name, and the values at its ends."""
    finite = heat_map.values[np.isfinite(heat_map.values)]
    most = float(np.abs(finite).max(initial=0)) or 1.0
    return ("RdBu_r", -most, most) if heat_map.signed else ("viridis", float(finite.min(initial=0)), most)


def extent(panel: Panel, side: str, system: units.System) -> tuple[float, float]:
    """The ends of the axis `x` or `y` in the units shown. A heat map fills its panel; curves get a margin."""
    axis: Axis = getattr(panel, side)
    coordinates = [getattr(each, side) for each in ([panel.heat_map] if panel.heat_map else panel.curves)]
    values = units.shown(np.concatenate([[], *coordinates]), axis.kind, system)
    values = values[np.isfinite(values) & ((values > 0) | (not axis.log))]
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    if axis.log:
        low, high = log10(low), log10(high)
    if high - low <= 1e-6 * abs(high):
        margin = 0.1 * abs(high) or 1.0
    else:
        margin = 0.0 if panel.heat_map else _MARGIN * (high - low)
    low, high = low - margin, high + margin
    return (10**low, 10**high) if axis.log else (low, high)
