"""All that is on the far side of the device's terminals: the crew, the sensors and the road."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv_hil_sim import faults
from fieldinv_hil_sim.bench import Bench, Cue, Sensor
from fieldinv_hil_sim.fault_names import OF_THE_STREAM
from fieldinv_hil_sim.impacts import Impact, impact_of
from fieldinv_hil_sim.signal_path import AnalogInput, volts_of
from fieldinv_hil_sim.signals import Signals

_GAIN_ERROR = 0.001
"""How far a calibrated sensor's true sensitivity strays from its certificate: a standard deviation."""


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
        self._real_time = real_time
        self._acting = threading.Lock()

    def sensor_on(self, terminal: str) -> Sensor | None:
        return next(
            (sensor for sensor in self.bench.sensors if sensor.input.lower() == terminal.lower()), None
        )

    def start(self, inputs: Sequence[AnalogInput], rate: float) -> Signals:
        """The device begins to convert."""
        self.signals = Signals(inputs, rate, self._noise.spawn(1)[0], self._real_time)
        return self.signals

    def act(self, cue: Cue) -> None:
        """Do as cued. An impact while the device is not running goes unseen, as it would on a road."""
        with self._acting:
            signals = self.signals
            if signals is None:
                return
            impact = self.truth = impact_of(cue, self.bench, signals.rate, self._impacts)
            fault = None
            if cue.action in ("drop", "stack"):
                fault, self.fault = self.fault, None
            if fault == "double-hit":
                impact = faults.with_second_hit(impact)
            volts, peak = volts_of(impact, signals.inputs, signals.rate, fault)
            seconds = max(volts.shape[1] / signals.rate, peak / signals.rate + impact.last + self.bench.pause)
            if cue.action == "tap":
                seconds = 0.0
            breaks = (peak + 16, fault) if fault in OF_THE_STREAM else None
            signals.add(volts, self.bench.lead, seconds, breaks)
