"""One simulated DAQmx task: its channels, its clock and its buffer."""

import time
from dataclasses import dataclass

import numpy as np
from nidaqmx.error_codes import DAQmxErrors as Code

from fieldinv._base.arrays import Floats
from fieldinv_hil_sim.ni.modules import Module, coerced_rate, conversion_rate
from fieldinv_hil_sim.signal_path import AnalogInput
from fieldinv_hil_sim.signals import Signals
from fieldinv_hil_sim.trailer import Trailer

_ABANDONED_SECONDS = 2.0


class Refusal(Exception):
    """An error as the driver would give it."""

    def __init__(self, code: Code, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass
class TaskChannel:
    terminal: str
    module: Module
    limit: float
    """V."""
    units_per_volt: float = 1.0
    iepe: bool = False
    ac_coupled: bool = False

    def delay(self, rate: float) -> float:
        return self.module.delay_samples / rate + self.module.delay_seconds


class Task:
    def __init__(self) -> None:
        self.channels: list[TaskChannel] = []
        self.rate = 1000.0
        self.buffer = 100_000
        self.signals: Signals | None = None
        self._last_read = 0.0

    @property
    def holds_device(self) -> bool:
        """A client that was killed never clears its task, so one that is no longer read gives way."""
        return self.signals is not None and time.monotonic() - self._last_read < _ABANDONED_SECONDS

    @property
    def conversion_rate(self) -> float:
        shared = [channel for channel in self.channels if channel.module.multiplexed]
        if not shared:
            raise Refusal(Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT, "The device has no convert clock.")
        return conversion_rate(shared[0].module, len(shared), self.rate)

    def channel(self, name: str) -> TaskChannel:
        for channel in self.channels:
            if channel.terminal.lower() == name.lower():
                return channel
        raise Refusal(Code.PHYSICAL_CHAN_DOES_NOT_EXIST, f"Channel {name} is not in the task.")

    def set_rate(self, wanted: float) -> None:
        rate = coerced_rate([channel.module for channel in self.channels], wanted) if wanted > 0 else None
        if rate is None:
            raise Refusal(
                Code.SAMP_RATE_TOO_HIGH, f"A sample rate of {wanted:g} exceeds the device's maximum."
            )
        self.rate = rate

    def start(self, trailer: Trailer) -> None:
        inputs = []
        devices = [channel.terminal.partition("/")[0] for channel in self.channels]
        for row, channel in enumerate(self.channels):
            module = channel.module
            # A channel that is converted late shows each event early.
            lag = devices[:row].count(devices[row]) / self.conversion_rate if module.multiplexed else 0.0
            coupling = module.coupling_frequency if channel.ac_coupled else None
            sensor, noise = trailer.sensor_on(channel.terminal), module.noise * channel.limit
            delay = channel.delay(self.rate) - lag
            inputs.append(
                AnalogInput(sensor, channel.limit, module.bits, noise, delay, coupling, channel.iepe)
            )
        self.signals = trailer.start(inputs, self.rate)
        self._last_read = time.monotonic()

    def read(self, count: int, timeout: float) -> Floats:
        """Up to `count` samples in the channels' own units; fewer if the time runs out."""
        signals = self.signals
        if signals is None:
            raise Refusal(Code.INVALID_TASK, "The task is not running.")
        self._last_read = time.monotonic()
        if count < 0:
            count = max(0, signals.due())
        if not signals.wait_for(count, timeout if timeout >= 0 else 3600):
            count = max(0, min(count, signals.due()))
        fault = signals.breaks[1] if signals.breaks and signals.position >= signals.breaks[0] else None
        if fault == "cable-pulled":
            raise Refusal(Code.DEVICE_REMOVED, "The device was removed during the acquisition.")
        if fault == "overflow" or (signals.real_time and signals.due() > self.buffer):
            raise Refusal(
                Code.SAMPLES_NO_LONGER_AVAILABLE, "The application did not keep up with the device."
            )
        return signals.take(count) * np.array([[channel.units_per_volt] for channel in self.channels])
