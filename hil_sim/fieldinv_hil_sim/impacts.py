"""What strikes the road, and how the road moves under each sensor."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import pi, sqrt

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv_hil_sim import ground
from fieldinv_hil_sim.bench import Bench, Cue, SimulatedSensor

LEAD_SAMPLES = 48
"""The quiet before each pulse, which leaves room for a filter's ringing ahead of it."""
_GRAVITY = 9.81
_PLATE_LOAD = 5e3
"""What the lowered plate and its frame put on the load cell, N."""
_LOWERING_SECONDS = 0.9
_RESTITUTION = 0.5
_REBOUNDS = 3
_DROP_RECORD, _HAMMER_RECORD = 0.25, 0.08
_DROP_BAND = 700.0


@dataclass(frozen=True, eq=False)
class Impact:
    histories: dict[str, Floats]
    """By sensor: the load (N) first, then deflections (m)."""
    duration: float
    """Of the load pulse, s."""
    repeats: tuple[tuple[float, float], ...] = ((0.0, 1.0),)
    """When the histories occur and how large: the impact itself, then any rebounds."""
    slow_load: Floats = field(default_factory=lambda: np.zeros(0))
    """The changes of standing load, as sizes of further repeats. They come every half `duration`, so
    that their haversines join into a smooth line, and the road answers them as it does the impact."""
    prelude: float = 0.0
    """How long before the impact the first of those comes, s."""

    @property
    def length(self) -> int:
        return len(next(iter(self.histories.values())))

    @property
    def last(self) -> float:
        return max(time for time, _ in self.repeats)


def impact_of(
    cue: Cue, bench: Bench, rate: float, random: np.random.Generator, lowering: bool = False
) -> Impact:
    """With `lowering`, an FWD's plate is lifted and set down at the new place first."""
    if cue.action == "tap":
        return _tap(next(sensor for sensor in bench.sensors if sensor.name == cue.channel), rate)
    loads = [sensor for sensor in bench.sensors if sensor.measures == "force"]
    cell = next((load for load in loads if load.name == cue.channel), loads[0])
    sensors = [s for s in bench.sensors if s.measures != "force" and s.hammer in (None, cell.name)]
    if cue.action == "stack":
        sensors = [replace(sensor, offset=2 * cell.radius) for sensor in sensors]
    if bench.test == "fwd":
        return _drop(cue, cell, sensors, rate, random, bench.weight, lowering)
    return _blow(cue, cell, sensors, rate, random)


def _drop(
    cue: Cue,
    cell: SimulatedSensor,
    sensors: list[SimulatedSensor],
    rate: float,
    random: np.random.Generator,
    weight: float,
    lowering: bool,
) -> Impact:
    """A mass on rubber buffers, which stiffen as they are squeezed and give back part of its speed."""
    peak = cue.load * random.normal(1, 0.004)
    duration = 0.028 * (peak / 40e3) ** -0.1
    load = peak * _pulse(duration, _DROP_RECORD, rate)
    offsets = tuple(abs(sensor.offset) for sensor in sensors)
    moved = ground.deflections(cue.chainage, load, rate, offsets, cell.radius, _DROP_BAND)
    # The pulse's impulse stops the mass and throws it up again.
    speed = peak * duration / 2 / (weight * (1 + _RESTITUTION))
    repeats = [(random.uniform(0, 1 / rate), 1.0)]
    for bounce in range(1, _REBOUNDS + 1):
        flight = 2 * speed * _RESTITUTION**bounce / _GRAVITY
        repeats.append((repeats[-1][0] + duration + flight, _RESTITUTION**bounce))
    fall = speed / _GRAVITY
    prelude = fall + (_LOWERING_SECONDS if lowering else 0.0)
    times = np.arange(-prelude, repeats[-1][0], duration / 2)
    slow_load = np.where(times >= -fall, -weight * _GRAVITY, 0.0)  # from its release until it lies still
    if lowering:
        slow_load += _lowered_plate(times + prelude)
    histories = {cell.name: load, **{sensor.name: row for sensor, row in zip(sensors, moved, strict=True)}}
    return Impact(histories, duration, tuple(repeats), slow_load / peak, prelude)


def _lowered_plate(times: Floats) -> Floats:
    """The load, N, as the plate lifts, and 0.3 s later lands with a bump that dies away."""
    landed = (times - 0.3).clip(0)
    return -_PLATE_LOAD * np.exp(-landed / 0.08) * np.cos(2 * pi * 9.0 * landed)


def _blow(
    cue: Cue, cell: SimulatedSensor, sensors: list[SimulatedSensor], rate: float, random: np.random.Generator
) -> Impact:
    offsets = cue.line or tuple(abs(sensor.offset) or cell.radius for sensor in sensors)
    duration, load, moved = _hammer(cue.chainage, cell.radius, offsets, rate)
    rows = [moved[cue.position]] * len(sensors) if cue.line else moved
    histories = {cell.name: load, **{sensor.name: row for sensor, row in zip(sensors, rows, strict=True)}}
    # A crew strikes harder as it walks away.
    effort = random.uniform(0.85, 1.15) * (min(0.5 + offsets[cue.position], 3) if cue.line else 1)
    return Impact(histories, duration, ((random.uniform(0, 1 / rate), effort),))


@lru_cache(maxsize=4)
def _hammer(
    chainage: float, radius: float, offsets: tuple[float, ...], rate: float
) -> tuple[float, Floats, Floats]:
    """A broader tip is on a heavier, softer hammer: 0.7 kN for 0.1 ms at 5 mm, 3.5 kN for 2.5 ms at 25."""
    duration = max(4 * radius**2, 8 / rate)
    load = 1.4e5 * radius * _pulse(duration, _HAMMER_RECORD, rate)
    return duration, load, ground.deflections(chainage, load, rate, offsets, radius, 20 / duration)


def _tap(sensor: SimulatedSensor, rate: float) -> Impact:
    """A finger's tap: half a volt on that sensor alone, or too little to trigger on a load cell."""
    duration = 0.01
    if sensor.measures == "force":
        size = 4e3 * sensor.radius
    else:  # the deflection whose velocity or acceleration gives about those volts
        size = 0.5 / abs(sensor.volts_per_unit) * (duration / (pi * sqrt(2))) ** sensor.derivative
    return Impact({sensor.name: size * _pulse(duration, 2 * duration + LEAD_SAMPLES / rate, rate)}, duration)


def _pulse(duration: float, seconds: float, rate: float) -> Floats:
    """A haversine of unit height, after a short quiet."""
    phase = (np.arange(round(seconds * rate)) - LEAD_SAMPLES) / (rate * duration)
    return np.sin(pi * phase.clip(0, 1)) ** 2
