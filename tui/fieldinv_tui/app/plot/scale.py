"""One axis of a plot: its range in shown units, and its round numbers."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.ticks import round_numbers
from fieldinv.model.panels import Axis


@dataclass(frozen=True)
class AxisScale:
    axis: Axis
    system: units.System
    low: float = 0.0
    high: float = 1.0
    """The ends in shown units, or their logarithms."""

    @classmethod
    def covering(
        cls, axis: Axis, system: units.System, values: Iterable[Floats], slack: float = 0
    ) -> "AxisScale":
        placed = cls(axis, system)._placed(np.concatenate([np.zeros(0), *values]))
        placed = placed[np.isfinite(placed)]
        if not len(placed):
            return cls(axis, system)
        low, high = float(placed.min()), float(placed.max())
        margin = slack * (high - low) if high - low > 1e-6 * abs(high) else 0.1 * abs(high) or 1.0
        return cls(axis, system, low - margin, high + margin)

    @property
    def unit(self) -> str:
        return units.unit_of(self.axis.kind, self.system)

    def labelled(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def share(self, values: Floats) -> Floats:
        """Where SI values lie, from 0 at the low end to 1 at the high; NaN for those with no place."""
        shares = (self._placed(values) - self.low) / (self.high - self.low)
        return np.where(np.isfinite(shares), shares, np.nan)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round numbers, at least two where the range allows, each with its share."""
        ends = (10**self.low, 10**self.high) if self.axis.log else (self.low, self.high)
        marks = round_numbers(*ends, most, self.axis.log)
        places = np.log10(marks) if self.axis.log else np.array(marks)
        shares = np.clip((places - self.low) / (self.high - self.low), 0, 1)
        return [(float(share), f"{mark + 0.0:.7g}") for share, mark in zip(shares, marks, strict=True)]

    def _placed(self, values: Floats) -> Floats:
        shown = units.shown(np.asarray(values, dtype=float), self.axis.kind, self.system)
        return np.log10(np.where(shown > 0, shown, np.nan)) if self.axis.log else shown
