"""A fit laid beside its measurement, sensor by sensor, for whoever reviews it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldinv.model.panels import Curve, Panel
from fieldinv.model.result import Result


class SensorFit(NamedTuple):
    """One sensor's offset and peaks, m."""

    offset: float
    measured: float
    fitted: float | None
    """None if the plan leaves the sensor out, or the result is from a release that did not keep this."""
    is_set_aside: bool
    number: int

    @property
    def error(self) -> str:
        """By how many percent the fit is above the measurement; in brackets if the fit set it aside."""
        if self.fitted is None or not self.measured:
            return "-"
        percent = f"{round(100 * (self.fitted / self.measured - 1), 1) + 0.0:+.1f}"
        return f"({percent})" if self.is_set_aside else percent


def fitted_basin(result: Result) -> tuple[SensorFit, ...]:
    """In the record's order. Empty unless the result is of a drop whose offsets are known."""
    fitted, aside = result.details.get("fitted", {}), result.state.set_aside
    sensors = enumerate(zip(result.offsets or (), result.deflections or (), strict=False), 1)
    return tuple(
        SensorFit(*each, fitted.get(str(number)), number in aside, number) for number, each in sensors
    )


def basin_misfit(basin: Sequence[SensorFit]) -> float:
    """The root mean square of the errors, as shares, at the sensors that the fit kept."""
    kept = (each for each in basin if each.measured and not each.is_set_aside)
    errors = [each.fitted / each.measured - 1 for each in kept if each.fitted is not None]
    return float(np.sqrt(np.sum(np.square(errors)) / max(len(errors), 1)))


def with_fit(panel: Panel, result: Result) -> Panel:
    """The panel `basin` gets the fitted peaks over it. Any other stays as it is."""
    points = sorted((each.offset, each.fitted) for each in fitted_basin(result) if each.fitted is not None)
    if panel.name != "basin" or not points:
        return panel
    x, y = np.transpose(points)
    return replace(panel, title="Basin and fit", curves=(*panel.curves, Curve("fit", x, y, "fit")))
