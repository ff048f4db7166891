"""All that is on the far side of the device's terminals: the crew, the sensors and the road."""

import itertools
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from math import copysign, floor

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv_hil_sim import faults
from fieldinv_hil_sim.bench import Bench, Cue, Recording, SimulatedSensor, Valve
from fieldinv_hil_sim.fault_names import OF_THE_STREAM
from fieldinv_hil_sim.impacts import Impact, impact_of
from fieldinv_hil_sim.signal_path import AnalogInput, volts_of
from fieldinv_hil_sim.signals import Indices, Signals


class Playback(Signals):
    """The recording's rest goes round and round, until a cue calls for its next impact."""

    def __init__(self, recording: Recording, inputs: Sequence[AnalogInput], real_time: bool) -> None:
        super().__init__(inputs, recording.rate, np.random.default_rng(0), real_time)
        # Played forwards and then backwards, so that the loop has no jump.
        self._loop = np.hstack([recording.rest, recording.rest[:, ::-1]])
        self._recording = recording
        self._turns = itertools.cycle(recording.impacts)

    def play_impact(self, pause: float) -> None:
        if (volts := next(self._turns, None)) is not None:
            fault = self._recording.fault if volts is self._recording.impacts[-1] else None
            self.add(
                volts, 0.0, volts.shape[1] / self.rate + pause, (volts.shape[1], fault) if fault else None
            )

    def _converted(
        self, first: int, count: int, impacts: list[tuple[int, Floats]], noise_runs: list[tuple[int, Indices]]
    ) -> Floats:
        block = self._loop.take(np.arange(first, first + count), axis=1, mode="wrap")
        for within, volts in self._overlaps(first, count, impacts):
            block[:, within] = volts
        return block


_OPEN_CIRCUIT = 2300.0
"""Degrees Celsius: a thermocouple whose wire has broken reads beyond its scale."""


class Accessories:
    def __init__(self, bench: Bench) -> None:
        self.travelled = 0.0
        """m."""
        self.wheel_pins: tuple[int, int] | None = None
        """The PFI lines that A and B are wired to; by default those on which the counter listens."""
        self.temperatures: dict[str, float | None] = {"air": 18.0, "surface": 27.5, "asphalt": 23.0}
        """Degrees Celsius; None breaks that thermometer's wire."""
        self.open_valves: set[str] = set()
        self.openings: list[str] = []
        """The line of each valve that has opened, in order."""
        self._bench = bench

    def pulses(self, counter: str) -> int:
        """How many the wheel has sent to a counter."""
        encoder = self._bench.encoder
        if encoder is None or encoder.counter.lower() != counter.lower():
            return 0
        return floor(self.travelled / encoder.metres_a_pulse + 1e-9)

    def thermometer(self, terminal: str) -> float:
        """What an input reads: degrees Celsius, or the volts of a sensor that gives volts."""
        for each in self._bench.thermometers:
            if each.input.lower() == terminal.lower():
                degrees = self.temperatures[each.measures]
                if each.volts_a_degree is None:
                    return _OPEN_CIRCUIT if degrees is None else degrees
                return -10.0 if degrees is None else (degrees - each.zero) * each.volts_a_degree
        return _OPEN_CIRCUIT

    def set_line(self, line: str, high: bool) -> Valve | None:
        """Drive a digital line, and return the valve if that has just opened one."""
        valve = next((each for each in self._bench.valves if each.line.lower() == line.lower()), None)
        if valve is None or high != valve.opens_high:
            self.open_valves.discard(line)
            return None
        if line in self.open_valves:
            return None
        self.open_valves.add(line)
        self.openings.append(line)
        return valve


_GAIN_ERROR = 0.001
"""How far a calibrated sensor's true sensitivity strays from its certificate: a standard deviation."""
_NEAR_ENOUGH = 0.1
"""m: the crew does not move the trailer by less."""


class Trailer:
    def __init__(self, bench: Bench, seed: int, real_time: bool) -> None:
        self._impacts, self._noise, gains = np.random.default_rng(seed).spawn(3)
        sensors = tuple(
            replace(sensor, volts_per_unit=sensor.volts_per_unit * gains.normal(1, _GAIN_ERROR))
            for sensor in bench.sensors
        )
        self.bench = replace(bench, sensors=sensors)
        self.fault: str | None = None
        """What will go wrong at the next impact."""
        self.truth: Impact | None = None
        """The last impact, as it really was."""
        self.signals: Signals | None = None
        self.accessories = Accessories(bench)
        self.overshoot = 0.0
        """How far beyond each station the driver stops, m."""
        self.sequence: Sequence[float] = ()
        """The loads (N) of an FWD that runs its own drops, whatever it is asked for."""
        self.due: deque[Cue] = deque()
        """Those that it has still to make here."""
        self._real_time = real_time
        self._made_ready = self._asked = Cue()
        self._chainage: float | None = None
        self._plate_is_down = False
        self._acting = threading.Lock()

    def sensor_on(self, terminal: str) -> SimulatedSensor | None:
        return next(
            (sensor for sensor in self.bench.sensors if sensor.input.lower() == terminal.lower()), None
        )

    def start(self, inputs: Sequence[AnalogInput], rate: float) -> Signals:
        """The device begins to convert."""
        if self.bench.recording:
            self.signals = Playback(self.bench.recording, inputs, self._real_time)
        else:
            self.signals = Signals(inputs, rate, self._noise.spawn(1)[0], self._real_time)
        return self.signals

    def set_line(self, line: str, high: bool) -> None:
        """A valve that opens strikes whether or not anybody expects it."""
        if valve := self.accessories.set_line(line, high):
            cue = replace(
                self._made_ready, by_valve=False, channel=valve.hammer, chainage=self._chainage or 0.0
            )
            # Working out an impact must not keep the line from being switched off.
            threading.Thread(target=self.act, args=[cue], name="simulated valve").start()

    def act(self, cue: Cue) -> None:
        """Do as cued. An impact while the device is not running goes unseen, as it would on a road."""
        with self._acting:
            if cue.action != "tap":
                self._drive_to(cue.chainage)
            if cue.by_valve:
                self._made_ready = cue
            elif isinstance(self.signals, Playback):
                if cue.action != "tap":
                    self.signals.play_impact(self.bench.pause)
            elif self.signals:
                self._strike(cue, self.signals)

    def told(self, cue: Cue) -> None:
        """A survey awaits an impact. That starts the trailer's own sequence, unless it is running."""
        if cue.action != "tap":
            self._asked = replace(cue, by_valve=False)
        if not self.sequence or cue.action == "tap":
            self.act(cue)
        elif not self.due:
            self.due.extend(Cue("drop", cue.chainage, load) for load in self.sequence)

    def strike_unasked(self) -> None:
        """The next drop of its own sequence; or without one, the impact last asked for, once more."""
        if self.due:
            self.act(self.due[0])
            self.due.popleft()
        elif not self.sequence:
            self.act(self._asked)

    def _drive_to(self, chainage: float) -> None:
        if self._chainage is None:
            self._chainage = chainage
        elif abs(chainage - self._chainage) > _NEAR_ENOUGH:
            distance = abs(chainage - self._chainage) + self.overshoot
            self.accessories.travelled += distance
            self._chainage += copysign(distance, chainage - self._chainage)
            self._plate_is_down = False

    def _strike(self, cue: Cue, signals: Signals) -> None:
        impact = impact_of(cue, self.bench, signals.rate, self._impacts, lowering=not self._plate_is_down)
        self.truth, fault = impact, None
        if cue.action != "tap":
            self._plate_is_down = True
        if cue.action in ("drop", "stack"):
            fault, self.fault = self.fault, None
        if fault == "double-hit":
            impact = faults.with_second_hit(impact)
        volts, peak = volts_of(impact, signals.inputs, signals.rate, fault)
        seconds = max(volts.shape[1] / signals.rate, peak / signals.rate + impact.last + self.bench.pause)
        breaks = (peak + 16, fault) if fault in OF_THE_STREAM else None
        signals.add(volts, self.bench.lead, 0.0 if cue.action == "tap" else seconds, breaks)
