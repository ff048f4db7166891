"""The pictures of a drop as it was measured."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.signals.drop import Drop
from fieldinv.signals.histories import Histories

# Every stored result carries these curves.
_MOST_POINTS = 150
_TIME = Axis("Time", "time")
_DEFLECTION = Axis("Deflection", "deflection", downward=True)


def record_panels(drop: Drop) -> tuple[Panel, ...]:
    """The panels `load`, `traces` and `basin`, those that it has. A sensor's colour is its index."""
    if (histories := drop.histories) is None:
        return (basin_panel(drop),)
    traces = [_history(histories, histories.deflections[i], drop.names[i], i) for i in drop.kept]
    panels = Panel("traces", "Deflections", _TIME, _DEFLECTION, tuple(traces)), basin_panel(drop)
    if histories.drive is None:
        return panels
    if histories.load is None:
        axis, values = Axis("Pressure", "pressure"), histories.drive
    else:
        axis, values = Axis("Load", "load"), histories.load
    return Panel("load", "Load", _TIME, axis, (_history(histories, values, "", 0),)), *panels


def _history(histories: Histories, values: Floats, label: str, colour: int) -> Curve:
    """From shortly before the pulse, or from the start when another impact precedes it."""
    duration = histories.end - histories.onset
    preceded = any(impact.valley < histories.pulse.top for impact in histories.pulse.others)
    first = 0 if preceded else max(histories.onset - duration // 2, 0)
    stop = histories.stop + (duration if histories.stop == histories.rebound else 0)
    shown = first + _outline(values[first:stop])
    return Curve(label, histories.start + shown / histories.sample_rate, values[shown], colour=colour)


def _outline(values: Floats) -> np.ndarray:
    """The indices of few enough samples, among them every spike: of each stretch, the furthest from rest."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    width = -(-len(values) // _MOST_POINTS)
    stretches = np.pad(np.abs(values), (0, -len(values) % width)).reshape(-1, width)
    return np.arange(0, len(values), width) + stretches.argmax(axis=1)


def basin_panel(drop: Drop) -> Panel:
    if drop.offsets is None:
        axis, places = Axis("Sensor"), np.arange(1.0, len(drop.names) + 1)
    else:
        axis, places = Axis("Offset", "thickness"), np.array(drop.offsets)
    order = sorted(drop.kept, key=places.__getitem__)
    peaks = Curve("measured", places[order], np.array(drop.deflections)[order], "points")
    return Panel("basin", "Basin", axis, _DEFLECTION, (peaks,))
