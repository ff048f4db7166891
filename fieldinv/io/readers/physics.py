"""Holding what a file says against what an FWD can do, so that a wrong unit is never taken on trust."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite, isnan
from statistics import median

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers.file import InputFile
from fieldinv.model.record import MOTION_ORDER, Basin, Channel, Record, Traces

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


def vetted(records: list[Record], file: InputFile) -> list[Record]:
    """Refuse a file whose typical drop is impossible; give a lone impossible drop a fault."""
    peaks = [_peaks(record) for record in records]
    for measures, (least, most) in POSSIBLE.items():
        found = [peak[measures] for peak in peaks if peak.get(measures)]
        if found and not least <= median(found) <= most:
            key = "load_unit" if measures in ("force", "pressure") else "motion_unit"
            raise file.error(
                f"{impossible(measures, median(found))}; correct the unit in the file or, "
                f"where the file gives none, {key} under [file] in the plan"
            )
    return [_with_faults(record, peak) for record, peak in zip(records, peaks, strict=True)]


def impossible(measures: str, peak: float) -> str:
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
        f"{impossible(measures, peak)}; correct the row or repeat the drop"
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
    votes = 0.0
    for motion, channel in zip(levelled, channels, strict=True):
        if not channel.is_load:
            for _ in range(MOTION_ORDER[channel.measures]):
                motion = np.cumsum(motion)
            votes += _sign_of_extreme(motion) if load is None else np.sign(motion @ _pulse(load_sign * load))
    motion_sign = -1.0 if votes < 0 else 1.0
    return tuple(
        replace(channel, scale=channel.scale * (load_sign if channel.is_load else motion_sign))
        for channel in channels
    )


def _sign_of_extreme(trace: Floats) -> float:
    return -1.0 if -trace.min() > trace.max() else 1.0


def _pulse(load: Floats) -> Floats:
    """The upper half of the pulse, during which the ground can only be going down."""
    return np.maximum(load - load.max() / 2, 0)
