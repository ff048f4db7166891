"""Checks on each channel's signal: is it whole?"""

from math import isfinite

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.record import Basin
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Outcome
from fieldinv.signals.conditioning import white_noise


def finite(evidence: Evidence) -> Outcome:
    """Every number is a number."""
    counts = {sensor: np.count_nonzero(~np.isfinite(raw)) for sensor, (raw, _) in evidence.raw.items()}
    faults = {sensor: f"lacks {count} of its samples" for sensor, count in counts.items() if count}
    if isinstance(basin := evidence.record.data, Basin):
        values = {sensor: basin.deflections[sensor] for sensor in evidence.drop.kept}
        values[LOAD_CELL] = basin.load or basin.pressure or 0.0
        faults = {sensor: "has no value" for sensor, value in values.items() if not isfinite(value)}
    found = evidence.finding("fail", "missing values", faults, "Repeat the drop.", "No value is missing.")
    return found.or_leave_out()


def clipping(evidence: Evidence) -> Outcome | None:
    """No channel reaches its input's limit, or has the flat top of a limit that is not stated."""
    if (histories := evidence.drop.histories) is None:
        return None
    faults = {}
    for sensor, (raw, channel) in evidence.raw.items():
        values = raw[: histories.stop]
        if sensor in evidence.faulty:
            continue
        if channel.limit and np.abs(values).max() >= evidence.limits.clipping * channel.limit:
            faults[sensor] = "is clipped at the limit of its input"
        elif evidence.timed and (count := _flat_top(values - values[0]) or _flat_top(values[0] - values)):
            faults[sensor] = f"is clipped, flat for {evidence.text(count / histories.sample_rate, 'time')}"
    remedy = "Lower the drop height or widen the input's range, and repeat the drop."
    return evidence.finding("fail", "clipped", faults, remedy, "No channel is clipped.")


def _flat_top(values: Floats) -> int:
    """The length of a top that is too flat to be a peak; 0 when it is round.

    A round peak spends a third as long within a given depth of its top as within eight times that depth,
    however coarsely it was rounded. A clipped one spends about as long.
    """
    top = values.max()
    if not top > -0.25 * values.min():
        return 0
    depths = np.sort(top - values[values > 0.25 * top])
    steps = np.diff(depths)
    step = steps[steps > 0].min(initial=top)
    noise = float(white_noise(values))
    for flat_depth, near_depth, fewest, share in (
        # A converter clips after the noise, which can level a few samples by chance; an amplifier before it.
        (step / 2, 8 * max(step, 2 * noise), 4, 0.7),
        (step / 2, 8 * step, 8, 0.7),
        (5 * noise, 40 * max(noise, step), 10, 0.8),
    ):
        flat, near = np.searchsorted(depths, [flat_depth, near_depth])
        if near_depth < top / 2 and flat >= max(fewest, share * near):
            return int(flat)
    return 0
