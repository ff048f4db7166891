"""Condition the histories of an FWD drop: baseline, sensor response, polarity, pulse and peaks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldinv.arrays import Floats, frozen
from fieldinv.errors import AnalysisError
from fieldinv.record import Channel, Motion, Traces
from fieldinv.signals.conditioning import crest, height, levelled, mended, smoothed, white_noise
from fieldinv.signals.pulse import Pulse, at_rest, find_pulse
from fieldinv.signals.sensors import restore

SLOWEST_WAVE = 30.0
"""m/s, in peat."""

_FEWEST_SAMPLES = 16
# How long after the load the ground is watched: the rest of the usual 60 to 80 ms record.
_AFTERMATH = 0.045
# Ground and geophone are taken to be at rest until this long before the load.
_LEAD_IN = 0.002


@dataclass(frozen=True, eq=False)
class Histories:
    """A drop's histories in SI, downward positive, with the level before the pulse removed."""

    sample_rate: float
    start: float
    """The time of the first sample, s."""
    load: Floats | None
    """N; None when the record has none, or has a pressure and no plate radius."""
    motion: Literal["deflection", "velocity"]
    motions: Floats
    """What is to be fitted, a row a sensor. The sensor's response is removed; drift is not."""
    noise: Floats
    """The standard deviation of the white noise in each of the motions."""
    pulse: Pulse
    drive: Floats | None
    """The load cell's history, as a force or a pressure."""
    deflections: Floats
    stop: int
    """The sample before which the drop's own response is judged. Later, drift and rebounds take over."""
    smooth: Floats
    """The deflections up to `stop`, without their noise."""
    crests: tuple[int, ...]
    """The sample at which each deflection peaks."""
    peaks: tuple[float, ...]
    peak_load: float | None

    @property
    def onset(self) -> int:
        """The last sample before the main pulse."""
        return self.pulse.onset

    @property
    def end(self) -> int:
        """The first sample after the main pulse."""
        return self.pulse.end

    @property
    def rebound(self) -> int | None:
        """The sample at which a later impact starts."""
        return _rebound(self.pulse)


def condition_histories(
    traces: Traces,
    offsets: Sequence[float] | None,
    kept: Sequence[int],
    plate_area: float | None,
    wanted: Motion | None,
) -> Histories:
    """Condition a record's traces. `wanted` is the motion that the plan names, if it does."""
    rate, count = traces.sample_rate, traces.samples.shape[1]
    if count < _FEWEST_SAMPLES:
        raise AnalysisError(f"expected histories of at least {_FEWEST_SAMPLES} samples, got {count}")
    rows = [(mended(raw) * ch.scale, ch) for raw, ch in zip(traces.samples, traces.channels, strict=True)]
    sensors = [(values, channel) for values, channel in rows if not channel.is_load]
    cell = next(((values, channel) for values, channel in rows if channel.is_load), None)
    drive = None if cell is None else _load(*cell, rate)
    pulse = find_pulse(_stand_in([sensors[i] for i in kept], rate) if drive is None else drive, rate)
    if drive is None:
        pulse = replace(pulse, before=None, after=None)
    stop = min(count, pulse.end + round(_AFTERMATH * rate) + 1, _rebound(pulse) or count)
    stop = max(stop, pulse.end + 1, _FEWEST_SAMPLES)

    deflections = np.array([_restored(*sensor, rate, pulse.onset, "deflection") for sensor in sensors])
    sign = _polarity(deflections[list(kept)], pulse)
    motions = deflections = frozen(sign * deflections)
    motion = _fitted_motion([channel for _, channel in sensors], wanted)
    if motion == "velocity":
        motions = frozen([sign * _restored(*sensor, rate, pulse.onset, motion) for sensor in sensors])

    reach = (pulse.end - pulse.onset) // 12
    smooth = frozen(smoothed(deflections[:, :stop], reach))
    noise = white_noise(deflections[:, :stop])
    crests = tuple(
        crest(row, pulse.onset, pulse.end + round(travel * rate), level)
        for row, travel, level in zip(smooth, _travel_times(offsets, len(sensors)), noise, strict=True)
    )
    area = plate_area if cell is not None and cell[1].measures == "pressure" else 1.0
    load = None if drive is None or area is None else frozen(drive * area)
    return Histories(
        sample_rate=rate,
        start=traces.start,
        load=load,
        motion=motion,
        motions=motions,
        noise=frozen(np.maximum(white_noise(motions[:, :stop]), 1e-12)),
        pulse=pulse,
        drive=drive,
        deflections=deflections,
        stop=stop,
        smooth=smooth,
        crests=crests,
        peaks=tuple(height(deflections[i], smooth[i], at, reach, noise[i]) for i, at in enumerate(crests)),
        peak_load=None if load is None else _peak_load(load[:stop], pulse, reach // 2),
    )


def _rebound(pulse: Pulse) -> int | None:
    return (
        None
        if pulse.after is None or pulse.after.onset < pulse.end - 1
        else max(pulse.after.onset, pulse.end)
    )


def _upright(values: Floats, rate: float) -> Floats:
    """A pulse from its rough resting level, the right way up: a falling weight can only push."""
    values = values - at_rest(values, rate)
    return values if values.max() >= -values.min() else -values


def _load(values: Floats, channel: Channel, rate: float) -> Floats:
    values = _upright(values, rate)
    pulse = find_pulse(values, rate)
    quiet = pulse.onset if pulse.before is None else 0
    if quiet:
        values = levelled(values, quiet)
    return frozen(restore(values, rate, channel, "deflection"))


def _stand_in(sensors: Sequence[tuple[Floats, Channel]], rate: float) -> Floats:
    """Without a load cell, the largest deflection times the pulse."""
    quiet = round(_LEAD_IN * rate)
    rough = [restore(levelled(values, quiet), rate, channel, "deflection") for values, channel in sensors]
    largest = levelled(max(rough, key=np.ptp), quiet)
    return largest if largest.max() >= -largest.min() else -largest


def _restored(values: Floats, channel: Channel, rate: float, onset: int, motion: Motion) -> Floats:
    values = levelled(values, onset + min(round(channel.delay * rate), 0))
    if channel.natural_frequency or channel.coupling_frequency:
        # The correction integrates up to three times, so it is given none of the noise of a long wait.
        first = max(onset - round(_LEAD_IN * rate), 0)
        response = replace(channel, measures="deflection", delay=0.0)
        values = np.concatenate([values[:first], restore(values[first:], rate, response, "deflection")])
    plain = replace(channel, natural_frequency=None, coupling_frequency=None)
    return levelled(restore(values, rate, plain, motion), onset)


def _polarity(deflections: Floats, pulse: Pulse) -> float:
    """-1 for a downward-negative file. The sensors that move most vote, and none can outvote two others."""
    under_load = deflections[:, pulse.onset : pulse.end + 1]
    bulge = under_load - np.linspace(under_load[:, 0], under_load[:, -1], under_load.shape[1], axis=1)
    # Drift has no bulge, and a wave that is still arriving has it the wrong way: both must agree.
    means, bulges = under_load.mean(axis=1), bulge.mean(axis=1)
    votes = np.where(means * bulges > 0, np.sign(means) * np.minimum(abs(means), 2 * abs(bulges)), 0.0)
    cap = np.sort(abs(votes))[-min(len(votes), 3)] or np.inf
    capped = np.clip(votes, -cap, cap)[np.argsort(abs(votes))[-5:]]
    return -1.0 if (capped.sum() or votes.sum()) < 0 else 1.0


def _fitted_motion(channels: Sequence[Channel], wanted: Motion | None) -> Literal["deflection", "velocity"]:
    as_recorded = all(
        channel.measures == "velocity" and not channel.natural_frequency for channel in channels
    )
    return "velocity" if as_recorded or wanted == "velocity" else "deflection"


def _travel_times(offsets: Sequence[float] | None, count: int) -> list[float]:
    """The longest that each sensor may peak after the load has ended."""
    if offsets is None:
        return [_AFTERMATH] * count
    return [0.01 + abs(offset) / SLOWEST_WAVE for offset in offsets]


def _peak_load(load: Floats, pulse: Pulse, reach: int) -> float:
    smooth = smoothed(load, reach)
    top = pulse.onset + int(smooth[pulse.onset : pulse.end + 1].argmax())
    return height(load, smooth, top, reach, float(white_noise(load)))
