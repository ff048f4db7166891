"""The plots of a hammer's histories."""

from typing import Literal

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.panels import Axis, Curve, Panel
from fieldinv.model.plan.settings import Window
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import Shot

_TIME = Axis("Time", "time")
_SENSOR = Axis("Sensor", downward=True)


def shot_panels(shot: Shot, order: int = 0) -> tuple[Panel, ...]:
    """The load and the motions of one blow, or of the record's first (0) or a later hammer."""
    span = Gather(shot, Window()).span
    curves = _stacked(shot, shot.times[span], shot.motions[:, span], shot.motions[:, span], "line")
    title = _titled("Traces, each to its own scale", shot)
    traces = Panel(_named("traces", order), title, _TIME, _SENSOR, curves)
    if shot.load is None or shot.hammer is None:
        return (traces,)
    width = max(shot.pulse.stop - shot.pulse.start, 8)
    near = slice(max(shot.pulse.start - width, 0), shot.pulse.stop + 4 * width)
    axis = Axis("Load", "load") if shot.hammer.calibrated else Axis("Load, counts")
    load = (Curve("", shot.times[near], shot.load[near]),)
    return Panel(_named("load", order), _titled("Load", shot), _TIME, axis, load), traces


def fit_panel(shot: Shot, times: Floats, measured: Floats, predicted: Floats, order: int) -> Panel:
    lines = _stacked(shot, times, measured, measured, "line")
    curves = lines + _stacked(shot, times, predicted, measured, "fit")
    return Panel(_named("fit", order), _titled("Windowed traces and their fit", shot), _TIME, _SENSOR, curves)


def _stacked(
    shot: Shot, times: Floats, rows: Floats, scaled_as: Floats, style: Literal["line", "fit"]
) -> tuple[Curve, ...]:
    heights = 0.48 * rows / (np.abs(scaled_as).max(axis=1, keepdims=True) + 1e-300)
    return tuple(
        Curve("fit" if style == "fit" else sensor.name, times, number + row, style, index)
        for index, (sensor, number, row) in enumerate(zip(shot.sensors, shot.numbers, heights, strict=True))
    )


def _named(name: str, order: int) -> str:
    return f"{name}-{order + 1}" if order else name


def _titled(title: str, shot: Shot) -> str:
    return f"{title} ({shot.hammer.name})" if shot.hammer and shot.hammer.name != "load" else title
