"""Holding what a file says against what an FWD can do, so that a wrong unit is never taken on trust."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import cos, hypot, isfinite, isnan, radians
from statistics import median

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers.file import InputFile
from fieldinv.model.record import MOTION_ORDER, Basin, Channel, Record, Site, Traces

# From a light hand-held device to the heaviest airfield one, with a margin.
POSSIBLE = {
    "force": (200.0, 4e5),
    "pressure": (5e3, 6e6),
    "deflection": (1e-6, 0.025),
    "velocity": (1e-4, 10.0),
    "acceleration": (1e-2, 1e4),
}
SMALLEST_RADIUS = 0.025
# Plates are 300 or 450 mm across, so a "radius" of either size is likelier a diameter.
LARGEST_RADIUS = 0.26
_FEWEST_SAMPLES = 8


def vetted(records: list[Record], file: InputFile) -> list[Record]:
    """Refuse a file whose typical drop is impossible; give a lone impossible drop a fault."""
    peaks = [_peaks(record) for record in records]
    for measures, (least, most) in POSSIBLE.items():
        found = [peak[measures] for peak in peaks if peak.get(measures)]
        if found and not least <= median(found) <= most:
            key = "load_unit" if measures in ("force", "pressure") else "motion_unit"
            remedy = f"correct the unit in the file or, if it gives none, {key} under [file] in the plan"
            raise file.error(f"{_impossible(measures, median(found))}; {remedy}")
    return [_with_faults(record, peak) for record, peak in zip(records, peaks, strict=True)]


def _impossible(measures: str, peak: float) -> str:
    kind = "load" if measures == "force" else measures
    least, most = (units.text(bound, kind) for bound in POSSIBLE[measures])
    return f"a peak {kind} of {units.text(peak, kind)} is outside what an FWD gives ({least} to {most})"


def _peaks(record: Record) -> dict[str, float]:
    data, peaks = record.data, {}
    if isinstance(data, Basin):
        peaks = {"force": data.load, "pressure": data.pressure, "deflection": _typical(data.deflections)}
    elif isinstance(data, Traces):
        spans = np.ptp(data.samples, axis=1) * [abs(channel.scale) for channel in data.channels]
        measured = np.array([channel.measures for channel in data.channels])
        for measures in {channel.measures for channel in data.channels if channel.calibrated}:
            peaks[measures] = _typical(spans[measured == measures].tolist())
    return {measures: peak for measures, peak in peaks.items() if peak is not None}


def _typical(peaks: Sequence[float]) -> float:
    """The second largest, which one wild sensor cannot move."""
    return (sorted(abs(peak) for peak in peaks if not isnan(peak)) or [0.0])[-2:][0]


def _with_faults(record: Record, peaks: dict[str, float]) -> Record:
    if record.faults or not isinstance(record.data, Basin):
        return record
    faults = [
        f"{_impossible(measures, peak)}; correct the row or repeat the drop"
        for measures, peak in peaks.items()
        if not (isfinite(peak) and POSSIBLE[measures][0] <= peak <= POSSIBLE[measures][1])
    ]
    if record.data.load is None and record.data.pressure is None:
        faults.append("the load is zero; correct the row or repeat the drop")
    return replace(record, faults=tuple(faults)) if faults else record


def downward(samples: Floats, channels: list[Channel]) -> tuple[Channel, ...]:
    """The channels of a drop, with scales whose signs make load and deflection positive.

    The sensors are turned over together or not at all, so that a reversed one still fails its check.
    """
    levelled = samples - np.median(samples[:, : max(3, samples.shape[1] // 50)], axis=1, keepdims=True)
    load = next((row for row, channel in zip(levelled, channels, strict=True) if channel.is_load), None)
    load_sign = 1.0 if load is None else _sign_of_extreme(load)
    # During the upper half of the pulse, the ground can only be going down.
    pulse = None if load is None else np.maximum(load_sign * load - np.abs(load).max() / 2, 0)
    votes = 0.0
    for motion, channel in zip(levelled, channels, strict=True):
        if not channel.is_load:
            for _ in range(MOTION_ORDER[channel.measures]):
                motion = np.cumsum(motion)
            votes += _sign_of_extreme(motion) if pulse is None else np.sign(motion @ pulse)
    motion_sign = -1.0 if votes < 0 else 1.0
    return tuple(
        replace(channel, scale=channel.scale * (load_sign if channel.is_load else motion_sign))
        for channel in channels
    )


def _sign_of_extreme(trace: Floats) -> float:
    return -1.0 if -trace.min() > trace.max() else 1.0


def even_sampling(times: Floats, error: Callable[[str, int], Exception]) -> tuple[float, float]:
    """The sample rate and the start of times (s) that are even but for their rounding.

    `error` makes what is raised for any others, from a message and a sample's index.
    """
    if len(times) < _FEWEST_SAMPLES:
        raise error(f"expected a history of at least {_FEWEST_SAMPLES} samples, got {len(times)}", 0)
    step = (times[-1] - times[0]) / (len(times) - 1)
    steps = np.diff(times)
    strays = np.abs(times - times[0] - step * np.arange(len(times)))
    # A lost row doubles a step; rounding changes one by less, and never adds up.
    if not (1e-12 < step < 1e12 and np.abs(steps - step).max() < 0.7 * step and strays.max() < 0.7 * step):
        usual = np.median(steps)
        index = int(np.argmax(np.abs(steps - usual))) + 1
        raise error(
            f"expected times that rise in even steps, got a step of {steps[index - 1]:.4g} s among steps of "
            f"{usual:.4g} s; is a row missing, or are the times rounded too much?",
            index,
        )
    return float(f"{1 / step:.12g}"), float(f"{times[0]:.12g}")


def distance(one: Site, other: Site) -> float:
    """Between two GPS positions, m; 0 when either is missing."""
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return 0.0
    east = (other.longitude - one.longitude) * cos(radians(one.latitude))
    return units.METRES_A_DEGREE * hypot(east, other.latitude - one.latitude)
