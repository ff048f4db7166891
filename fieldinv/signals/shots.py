"""Hammer records in SI: each hammer's load with the sensors that it drove."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from fieldinv._base.arrays import TINY, Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.model.plan.settings import Geometry
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.signals.sensors import restore

FEWEST_SAMPLES = 32
"""Two blocks of `_NOISE_BLOCK`: with fewer, neither a level nor the noise can be told."""
_PULSE_EDGE = 0.05
"""The fraction of its peak between which a blow is timed: low, yet above the noise of a usable load cell."""
_NOISE_BLOCK = 16
"""Samples. Short enough for some blocks to miss the waves, long enough for a deviation."""
_FLAT_TOP = 4
"""Equal samples at the very top, which a round peak has only if it is a few steps of the digitiser high."""


@dataclass(frozen=True, eq=False)
class Shot:
    """What one hammer did, with baselines and the sensors' responses removed."""

    sample_rate: float
    """Hz."""
    start: float
    """The time of the first sample, s."""
    load: Floats | None
    """(samples,), N; or counts, for a channel that is not calibrated."""
    hammer: Channel | None
    motions: Floats
    """(sensors, samples), each as its sensor measures: m, m/s or m/s^2, or counts."""
    sensors: tuple[Channel, ...]
    numbers: tuple[int, ...]
    """Each sensor's place in the record, from 1; load cells are not counted."""
    rows: tuple[int, ...]
    """Each sensor's row in the record's samples."""

    @property
    def force(self) -> Floats:
        """The `load`, of a shot that is known to have one."""
        assert self.load is not None
        return self.load

    @property
    def times(self) -> Floats:
        return self.start + np.arange(self.motions.shape[1]) / self.sample_rate

    @property
    def located(self) -> bool:
        return all(sensor.offset is not None for sensor in self.sensors)

    @property
    def distances(self) -> Floats:
        """From the hammer to each sensor, on whichever side it is, m."""
        return np.array([abs(sensor.offset or 0.0) for sensor in self.sensors])

    @cached_property
    def noise(self) -> Floats:
        """Each sensor's standard deviation at rest."""
        return np.array([noise_level(motion) for motion in self.motions])

    @cached_property
    def pulse(self) -> slice:
        """The samples of the load's largest pulse."""
        return _pulse(self.force)

    @property
    def impact(self) -> float:
        """The centroid of that pulse, in samples."""
        # Squared, so that the samples at its edges count for nothing.
        weights = self.force[self.pulse] ** 2 + TINY
        return float(np.arange(self.pulse.start, self.pulse.stop) @ weights / weights.sum())

    def only(self, chosen: list[int]) -> "Shot":
        """The same shot on some of its sensors, given by their indices here."""
        return replace(
            self,
            motions=self.motions[chosen],
            sensors=tuple(self.sensors[index] for index in chosen),
            numbers=tuple(self.numbers[index] for index in chosen),
            rows=tuple(self.rows[index] for index in chosen),
        )


def traces_of(record: Record) -> Traces:
    """The record's histories. Raises `AnalysisError` when it has none worth the name."""
    traces = record.data
    if not isinstance(traces, Traces) or all(channel.is_load for channel in traces.channels):
        raise AnalysisError(f"a {record.test} test needs sensors' histories, and this record has none")
    if traces.samples.shape[1] < FEWEST_SAMPLES:
        raise AnalysisError(f"expected at least {FEWEST_SAMPLES} samples, got {traces.samples.shape[1]}")
    return traces


def shots(traces: Traces, geometry: Geometry | None = None) -> list[Shot]:
    """Split a record by hammer: a load cell's row is followed by its sensors. Gaps read as zero."""
    geometry = geometry or Geometry()
    channels = list(traces.channels)
    sensors = [row for row, channel in enumerate(channels) if not channel.is_load]
    offsets = geometry.offsets_of([channels[row].offset for row in sensors])
    for row, offset in zip(sensors, offsets or (), strict=False):
        channels[row] = replace(channels[row], offset=offset)
    kept = {sensors[index]: index + 1 for index in geometry.kept(len(sensors))}
    hammers = [row for row, channel in enumerate(channels) if channel.is_load]
    found = []
    for order, (first, last) in enumerate(pairwise([0, *hammers[1:], len(channels)])):
        if rows := tuple(row for row in kept if first <= row < last):
            load = _load(traces, hammers[order]) if hammers else None
            quiet = _quiet_samples(traces, load)
            found.append(
                Shot(
                    traces.sample_rate,
                    traces.start,
                    load=load,
                    hammer=channels[hammers[order]] if hammers else None,
                    motions=np.array([_motion(traces, row, quiet) for row in rows]),
                    sensors=tuple(channels[row] for row in rows),
                    numbers=tuple(kept[row] for row in rows),
                    rows=rows,
                )
            )
    return found


def sharper_first(hammers: Iterable[Shot]) -> list[Shot]:
    """By the length of their pulses. A plan's window is the first one's."""
    return sorted(hammers, key=lambda shot: 0 if shot.load is None else shot.pulse.stop - shot.pulse.start)


def is_clipped(raw: Floats, channel: Channel) -> bool:
    """At the input's limit, or cut flat at a level that the signal crosses steeply.

    A hammer's peak is a few samples wide, too few for the test of shape that `quality.fwd` gives a drop.
    """
    size = abs(raw)
    if channel.limit and size.max() >= 0.995 * channel.limit:
        return True
    top = size == size.max()
    if top.sum() < _FLAT_TOP or top.mean() > 0.5:
        return False
    steps = abs(np.diff(raw))
    return bool((top[1:] & top[:-1]).any() and steps[top[1:] != top[:-1]].max() > 8 * steps[steps > 0].min())


def noise_level(values: Floats) -> float:
    """The standard deviation of a trace's quieter stretches, wherever they lie."""
    blocks = values[: len(values) // _NOISE_BLOCK * _NOISE_BLOCK].reshape(-1, _NOISE_BLOCK)
    # The lower quartile of such blocks of white noise is 0.86 of its deviation.
    return float(np.quantile(blocks.std(axis=1, ddof=1), 0.25) / 0.86)


def _load(traces: Traces, row: int) -> Floats:
    values = _scaled(traces, row)
    channel = traces.channels[row]
    load = restore(values - np.median(values), traces.sample_rate, channel, "acceleration")
    # Counts carry no polarity, and a hammer can only push.
    return -load if not channel.calibrated and -load.min() > load.max() else load


def _motion(traces: Traces, row: int, quiet: int) -> Floats:
    values = _scaled(traces, row)
    channel = traces.channels[row]
    level = values[: quiet or None].mean()
    return restore(values - level, traces.sample_rate, channel, channel.measures)  # type: ignore[arg-type]


def _scaled(traces: Traces, row: int) -> Floats:
    return np.nan_to_num(traces.samples[row], posinf=0, neginf=0) * traces.channels[row].scale


def _pulse(load: Floats) -> slice:
    peak = int(load.argmax())
    below = np.flatnonzero(load < _PULSE_EDGE * load[peak])
    last_before, first_after = below[below < peak].max(initial=-1), below[below > peak].min(initial=len(load))
    return slice(int(last_before) + 1, int(first_after))


def _quiet_samples(traces: Traces, load: Floats | None) -> int:
    """How many are safely before the blow; 0 when they are too few to give a level."""
    count = int(-0.7 * traces.start * traces.sample_rate)
    if load is not None:
        pulse = _pulse(load)
        count = pulse.start - max((pulse.stop - pulse.start) // 8, 8)
    return count if count >= FEWEST_SAMPLES else 0
