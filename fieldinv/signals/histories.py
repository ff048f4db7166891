"""From an FWD's raw traces to histories of load and deflection, with their pulse and peaks.

The pulse is the load's highest hump, or without a load the largest deflection's. Each channel's mean before
it is that channel's zero, and its sensor's response is then removed (`sensors`, `swing`). The five sensors
that move most decide together which way is down, so one reversed sensor stays reversed, and is named by the
checks. A peak is the highest top from which the trace falls again, so drift that climbs past it is not taken
for it. Drift is left in, for the fit to model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldinv._base.arrays import Floats, frozen
from fieldinv._base.errors import AnalysisError
from fieldinv.model.record import MOTION_ORDER, Channel, Motion, Traces
from fieldinv.signals.conditioning import (
    bridged,
    levelled,
    peak_height,
    peak_sample,
    polarity,
    smoothed,
    white_noise,
)
from fieldinv.signals.pulse import Pulse, at_rest, find_pulse
from fieldinv.signals.sensors import restore
from fieldinv.signals.swing import without_swing

SLOWEST_WAVE = 30.0
"""m/s: about that of peat, the slowest ground that a road is built on."""

_FEWEST_SAMPLES = 16
"""Fewer cannot show both a rest and a pulse. A judgement."""
_AFTERMATH = 0.045
"""s. How long after the load the ground is watched: the rest of the usual 60 to 80 ms record."""
_LEAD_IN = 0.002
"""s. Ground and geophone are taken to be at rest until this long before the load. A judgement."""
_SMOOTHING = 0.0025
"""s. The most that smoothing reaches to either side: about a twelfth of the usual 30 ms pulse."""
_FAR_FIELD = 1.0
"""m. With no sensor nearer than this, the waves may all arrive after the load has ended. A judgement."""
_PEAK_LAG = 0.01
"""s. How long after the load even the ground under the plate may go on sinking. A judgement."""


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
    """What is to be fitted: (sensors, samples), m or m/s. The sensor's response is removed; drift is not."""
    noise: Floats
    """The standard deviation of the white noise in each of the motions."""
    pulse: Pulse
    rebound: int | None
    """The sample at which a later impact starts."""
    drive: Floats | None
    """The load cell's history, as a force or a pressure."""
    deflections: Floats
    """(sensors, samples), m."""
    stop: int
    """The sample before which the drop's own response is judged. Later, drift and rebounds take over."""
    smooth: Floats
    """The deflections up to `stop`, without their noise."""
    drift_deviations: tuple[float, ...]
    """The standard deviation of the drift into which noise is integrated by `stop`, m."""
    crests: tuple[int, ...]
    """The sample at which each deflection peaks."""
    peaks: tuple[float, ...]
    """m."""
    peak_load: float | None
    """N."""

    @property
    def onset(self) -> int:
        """The last sample before the main pulse."""
        return self.pulse.onset

    @property
    def end(self) -> int:
        """The first sample after the main pulse."""
        return self.pulse.end


def condition_histories(
    traces: Traces,
    offsets: Sequence[float] | None,
    kept: Sequence[int],
    plate_area: float | None,
    wanted: Motion | None,
) -> Histories:
    """Turn a record's raw traces into histories in SI, and find their pulse and peaks.

    Parameters
    ----------
    offsets : (sensors,), m, or None when they are not known
    kept : the indices of the sensors in use; only they decide the polarity
    plate_area : m^2, to turn a pressure into a force
    wanted : the motion that the plan names, if it does
    """
    rate, count = traces.sample_rate, traces.samples.shape[1]
    if count < _FEWEST_SAMPLES:
        raise AnalysisError(f"expected histories of at least {_FEWEST_SAMPLES} samples, got {count}")
    rows = [(bridged(raw) * ch.scale, ch) for raw, ch in zip(traces.samples, traces.channels, strict=True)]
    sensors = [(values, channel) for values, channel in rows if not channel.is_load]
    cell = next(((values, channel) for values, channel in rows if channel.is_load), None)
    drive = None if cell is None else _load(*cell, rate)
    pulse = _pulse_of_sensors([sensors[i] for i in kept], rate) if drive is None else find_pulse(drive, rate)
    travels = _travel_times(offsets, len(sensors))
    far_field = offsets is not None and min(abs(offsets[i]) for i in kept) > _FAR_FIELD
    watched = _AFTERMATH + (max(travels) if far_field else 0)
    rebound = _rebound(pulse, rate)
    stop = max(min(count, pulse.end + round(watched * rate) + 1, rebound or count), _FEWEST_SAMPLES)

    deflections = np.array([_restored(*sensor, rate, pulse.onset, "deflection") for sensor in sensors])
    judged = deflections[list(kept), :stop]
    sign = polarity(_extremes(judged) if far_field else _under_load(judged, pulse))
    motions = deflections = frozen(sign * deflections)
    motion = _fitted_motion([channel for _, channel in sensors], wanted)
    if motion == "velocity":
        motions = frozen([sign * _restored(*sensor, rate, pulse.onset, motion) for sensor in sensors])

    reach = min((pulse.end - pulse.onset) // 12, round(_SMOOTHING * rate))
    smooth = frozen(smoothed(deflections[:, :stop], reach))
    noise = white_noise(deflections[:, :stop])
    crests = tuple(
        peak_sample(row, pulse.onset, pulse.end + round(travel * rate), level)
        for row, travel, level in zip(smooth, travels, noise, strict=True)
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
        rebound=rebound,
        drive=drive,
        deflections=deflections,
        stop=stop,
        smooth=smooth,
        drift_deviations=tuple(_drift_deviation(*sensor, rate, pulse.onset, stop) for sensor in sensors),
        crests=crests,
        peaks=tuple(
            peak_height(deflections[i], smooth[i], at, reach, noise[i]) for i, at in enumerate(crests)
        ),
        peak_load=None if load is None else _peak_load(load[:stop], pulse, reach // 2),
    )


def _rebound(pulse: Pulse, rate: float) -> int | None:
    """What follows the pulse closely is the plate's ringing or a double hit, and no rebound."""
    clear = pulse.end + _AFTERMATH / 2 * rate
    return next((impact.valley for impact in pulse.others if impact.valley > clear), None)


def _upright(values: Floats) -> Floats:
    """A levelled pulse the right way up: a falling weight can only push."""
    return values if values.max() >= -values.min() else -values


def _load(values: Floats, channel: Channel, rate: float) -> Floats:
    values = _upright(values - at_rest(values, rate))
    pulse = find_pulse(values, rate)
    if pulse.onset and not any(impact.valley <= pulse.onset + 1 for impact in pulse.others):
        values = levelled(values, pulse.onset)
    return frozen(restore(values, rate, channel, "deflection"))


def _pulse_of_sensors(sensors: Sequence[tuple[Floats, Channel]], rate: float) -> Pulse:
    """Without a load cell, the largest deflection times the pulse."""
    quiet = round(_LEAD_IN * rate)
    rough = [restore(levelled(values, quiet), rate, channel, "deflection") for values, channel in sensors]
    largest = _upright(levelled(max(rough, key=np.ptp), quiet))
    return replace(find_pulse(largest, rate), others=())


def _restored(values: Floats, channel: Channel, rate: float, onset: int, motion: Motion) -> Floats:
    as_recorded = onset + round(channel.delay * rate)
    values = without_swing(values, rate, channel, min(as_recorded - round(_LEAD_IN * rate), len(values)))
    values = levelled(values, as_recorded)
    if channel.natural_frequency or channel.coupling_frequency:
        # The correction integrates up to three times, so it is given none of the noise of a long wait.
        first = int(np.clip(as_recorded - round(_LEAD_IN * rate), 0, len(values) - 2))
        response = replace(channel, measures="deflection", delay=0.0)
        values = np.concatenate([values[:first], restore(values[first:], rate, response, "deflection")])
    plain = replace(channel, natural_frequency=None, coupling_frequency=None)
    return levelled(restore(values, rate, plain, motion), onset)


def _drift_deviation(values: Floats, channel: Channel, rate: float, onset: int, stop: int) -> float:
    """The standard deviation (m) of the drift into which a sensor's noise is integrated by sample `stop`.

    Noise s leaves the error e = s sqrt(1 / samples before + 1 / samples after) in the baseline. Integrated
    n times (1 or 2) over the time T, that is e T^n / n. Undoing a geophone of resonance w and damping z
    multiplies it by 1 + z w T + (w T)^2 / 6: exact for n = 1, and an upper bound for n = 2.
    """
    order, seconds = MOTION_ORDER[channel.measures], (stop - onset) / rate
    if not order:
        return 0.0
    error = white_noise(values[:stop]) * np.sqrt(1 / max(onset, 1) + 1 / max(stop - onset, 1))
    phase = 2 * np.pi * (channel.natural_frequency or 0.0) * seconds
    return float(error * seconds**order / order * (1 + (channel.damping or 0.0) * phase + phase**2 / 6))


def _extremes(deflections: Floats) -> Floats:
    return deflections[np.arange(len(deflections)), np.abs(deflections).argmax(axis=1)]


def _under_load(deflections: Floats, pulse: Pulse) -> Floats:
    """Each sensor's mean motion during the pulse, as far as its bulge agrees: drift has no bulge."""
    during = deflections[:, pulse.onset : pulse.end + 1]
    means = during.mean(axis=1)
    bulges = means - (during[:, 0] + during[:, -1]) / 2
    agreed = np.where(means * bulges > 0, np.sign(means) * np.minimum(abs(means), 2 * abs(bulges)), 0.0)
    # On very slow ground, every trace may still be sinking when the load ends.
    return agreed + 0.02 * means


def _fitted_motion(channels: Sequence[Channel], wanted: Motion | None) -> Literal["deflection", "velocity"]:
    as_recorded = all(each.measures == "velocity" and not each.natural_frequency for each in channels)
    return "velocity" if as_recorded or wanted == "velocity" else "deflection"


def _travel_times(offsets: Sequence[float] | None, count: int) -> list[float]:
    """The longest that each sensor may peak after the load has ended, s."""
    if offsets is None:
        return [_AFTERMATH] * count
    return [_PEAK_LAG + abs(offset) / SLOWEST_WAVE for offset in offsets]


def _peak_load(load: Floats, pulse: Pulse, reach: int) -> float:
    smooth = smoothed(load, reach)
    top = pulse.onset + int(smooth[pulse.onset : pulse.end + 1].argmax())
    return peak_height(load, smooth, top, reach, float(white_noise(load)))
