"""Plots as plain data, so that the terminal and the report draw the same thing and know no method."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldinv._base.arrays import Floats, frozen


@dataclass(frozen=True)
class Axis:
    label: str
    kind: str = "number"
    """One of `units.KINDS`. The values are in SI."""
    log: bool = False
    downward: bool = False
    """Values grow down the page, as depth and deflection do."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in SI; `x` and `y` have one length."""

    label: str
    """Its legend entry; empty for none. Curves with one label share an entry."""
    x: Floats
    y: Floats
    style: Literal["line", "fit", "points", "limit", "band"] = "line"
    """A `fit` is a prediction over data, a `limit` a guide line, a `band` the closed outline of an area."""
    colour: int = 0
    """Curves with the same number share a colour."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "x", frozen(self.x, np.float32))
        object.__setattr__(self, "y", frozen(self.y, np.float32))


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Colours beneath the curves, on a grid of `x` by `y` in SI."""

    x: Floats
    y: Floats
    values: Floats
    """One row for each y, one column for each x."""
    label: str = ""
    signed: bool = False
    """Zero lies in the middle of the colour scale."""

    def __post_init__(self) -> None:
        for name in ("x", "y", "values"):
            object.__setattr__(self, name, frozen(getattr(self, name), np.float32))


@dataclass(frozen=True, eq=False)
class Panel:
    """One plot as data, which the app and the report each draw in their own way."""

    name: str
    """A stable key, such as `load`, `traces`, `basin`, `fit` or `spectrum`."""
    title: str
    x: Axis
    y: Axis
    curves: tuple[Curve, ...] = ()
    heat_map: HeatMap | None = None
    """Drawn under the curves."""
