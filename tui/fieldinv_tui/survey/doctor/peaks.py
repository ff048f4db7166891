"""A test impact's peaks beside what was expected, which alone can show a wrong sensitivity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from fieldinv._base import units
from fieldinv.model.names import sensor_label
from fieldinv.model.record import Traces
from fieldinv.model.result import Check, Result

USUAL_LOAD = {"metric": 40e3, "us": 40034.0}
"""N: 40 kN, and 9,000 lbf."""
_TOLERANCE, _LEAST_ERROR = 0.1, 2e-6
"""A share, and m. Two sound trailers on one spot agree so well. Judgements."""
_SOFTEST, _STIFFEST, _POISSON = 25e6, 4e9, 0.35
"""Pa: nearly every road deflects between two half-spaces of these moduli. Judgements."""
_MEND = "Check its `sensitivity`, with that figure's unit, and its `gain`."


@dataclass(frozen=True)
class Expected:
    load: float | None = None
    """N: what the drop height is set for."""
    deflections: Sequence[float] = ()
    """m, from sensor 1 on: what another device reads on this spot under that load."""


def drop_peaks(drop: Result, radius: float, expected: Expected, system: units.System) -> Iterator[Check]:
    """Only what the user expects can fail. What is merely usual warns."""
    if not drop.load or not drop.deflections or not drop.offsets:
        return

    def beside(found: float, wanted: float, kind: str) -> str:
        said = f"{units.text(found, kind, system)}; expected {units.text(wanted, kind, system)}"
        return f"{said} ({round(100 * (found / wanted - 1)):+d} %)."

    target = expected.load or USUAL_LOAD[system]
    said = f"Peak load: {beside(drop.load, target, 'load')}"
    if is_on_target := abs(drop.load / target - 1) <= _TOLERANCE:
        yield Check("peak-load", "pass", said)
    else:
        other = "" if expected.load else " If the drop is set for another load, give that with --load."
        advice = "Check the drop height, and the load cell's `sensitivity`, `capacity` and `gain`."
        yield Check("peak-load", "fail" if expected.load else "warn", f"{said} {advice}{other}")
    for number, (offset, peak) in enumerate(zip(drop.offsets, drop.deflections, strict=True), 1):
        name = sensor_label(number, offset, system).capitalize()
        if number <= len(expected.deflections):
            # A load that is far out may be the load cell's error, which the sensors must not be blamed for.
            wanted = expected.deflections[number - 1] * (drop.load / target if is_on_target else 1)
            is_sound = abs(peak - wanted) <= _TOLERANCE * wanted + _LEAST_ERROR
            said = beside(peak, wanted, "deflection")
        else:
            # Boussinesq: under the plate's centre, the deflection is a point load's at half the radius.
            times_modulus = drop.load * (1 - _POISSON**2) / (pi * max(abs(offset), radius / 2))
            least, most = times_modulus / _STIFFEST, times_modulus / _SOFTEST
            is_sound = least <= peak <= most
            low, high = (
                units.number(least, "deflection", system, 2),
                units.text(most, "deflection", system, 2),
            )
            said = f"{units.text(peak, 'deflection', system)}; most roads give {low} to {high}."
        if is_sound:
            yield Check("peak", "pass", f"{name}: {said}")
        else:
            yield Check(
                "peak", "fail" if number <= len(expected.deflections) else "warn", f"{name}: {said} {_MEND}"
            )
    if not expected.deflections:
        said = "A sensor that reads double would pass so wide a range. To find that, give --deflections."
        yield Check("peak", "pass", said)


def blow_peaks(traces: Traces, system: units.System) -> Check:
    """A hammer has no target, so each channel is held against the most that it can read."""
    hammer, force = traces.channels[0], traces.samples[0]
    peak = units.text(float(np.abs(force - np.median(force)).max() * abs(hammer.scale)), "load", system)
    shares = ", ".join(
        f"{channel.name} {100 * np.abs(row).max() / channel.limit:.0f} %"
        for channel, row in zip(traces.channels, traces.samples, strict=True)
        if channel.limit
    )
    return Check("peak", "pass", f"Peak load: {peak}. Of its full scale, each channel used: {shares}.")
