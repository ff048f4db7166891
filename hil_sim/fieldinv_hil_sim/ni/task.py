"""One simulated DAQmx task: its channels, its clock and its buffer."""

import time
from dataclasses import dataclass
from math import ceil

import numpy as np
from nidaqmx.constants import TerminalConfiguration as Terminals
from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.error_codes import DAQmxWarnings

from fieldinv._base.arrays import Floats
from fieldinv_hil_sim.ni.modules import Module, coerced_rate, conversion_rate
from fieldinv_hil_sim.ni.refusals import Refusal, unsupported
from fieldinv_hil_sim.signal_path import AnalogInput
from fieldinv_hil_sim.signals import Signals
from fieldinv_hil_sim.trailer import Trailer

_ABANDONED_SECONDS = 2.0
_NEGATIVE_SIDE = 8
"""A multiplexer measures a differential input against the one so many further on."""
_BARELY_TOO_FAST = 1.25


@dataclass
class TaskChannel:
    terminal: str
    module: Module
    limit: float
    """V."""
    units_per_volt: float = 1.0
    iepe: bool = False
    ac_coupled: bool = False
    terminals: Terminals = Terminals.DIFF
    held: float = 0.0
    """The last sample that it gave."""

    @property
    def device(self) -> str:
        return self.terminal.partition("/")[0]

    @property
    def negative_side(self) -> str:
        """The terminal whose volts are taken from this one's, if any."""
        if not self.module.multiplexed or self.terminals != Terminals.DIFF:
            return ""
        return f"{self.device}/ai{int(self.terminal.partition('/ai')[2]) + _NEGATIVE_SIDE}"

    def delay(self, rate: float) -> float:
        samples, seconds = self.module.delay
        return samples / rate + seconds


class Task:
    def __init__(self) -> None:
        self.channels: list[TaskChannel] = []
        self.terminal = ""
        """A counter's or a digital line's, when the task has one in place of analog inputs."""
        self.metres_a_pulse = 1.0
        self.counted_from = 0
        self.timed = False
        """Whether it has a sample clock. Without one it is read on demand."""
        self.rate = 1000.0
        self.buffer = 100_000
        self.signals: Signals | None = None
        self._last_read = 0.0

    @property
    def holds_device(self) -> bool:
        """A client that was killed never clears its task, so one that is no longer read gives way."""
        return self.signals is not None and time.monotonic() - self._last_read < _ABANDONED_SECONDS

    @property
    def warning(self) -> int:
        """What each read says when a multiplexer is driven too fast; 0 if none is."""
        demands = [
            self.conversion_rate(channel.device) / channel.module.fastest
            for channel in self.channels
            if channel.module.multiplexed
        ]
        if max(demands, default=0) > _BARELY_TOO_FAST:
            return DAQmxWarnings.RATE_VIOLATES_MAX_ADC_RATE.value
        return DAQmxWarnings.RATE_VIOLATES_SETTLING_TIME.value if max(demands, default=0) > 1.001 else 0

    def conversion_rate(self, device: str | None) -> float:
        """In a CompactDAQ chassis each module has its own, so the module must be named."""
        if device is None and self.channels[0].module.model.startswith("NI 9"):
            raise Refusal(Code.ACTIVE_DEV_NOT_SUPPORTED_WITH_MULTI_DEV_TASK, Property="DAQmx_AIConv_Rate")
        shared = [each for each in self.channels if each.module.multiplexed and device in (None, each.device)]
        if not shared:
            raise unsupported()
        return conversion_rate(shared[0].module, len(shared), self.rate)

    def channel(self, name: str) -> TaskChannel:
        for channel in self.channels:
            if channel.terminal.lower() == name.lower():
                return channel
        raise Refusal(Code.PHYSICAL_CHAN_DOES_NOT_EXIST, Physical_Channel_Name=name)

    def set_rate(self, wanted: float) -> None:
        modules = [channel.module for channel in self.channels]
        rate = coerced_rate(modules, wanted) if wanted > 0 else None
        if rate is None:
            raise Refusal(
                Code.SAMP_RATE_TOO_HIGH,
                Property="DAQmx_SampClk_Rate",
                Requested_Value=f"{wanted:.1f}",
                Maximum_Value=f"{min(module.fastest for module in modules):.1f}",
            )
        self.rate, self.timed = rate, True

    def start(self, trailer: Trailer) -> None:
        self.signals = trailer.start([self._input(channel, trailer) for channel in self.channels], self.rate)
        self._last_read = time.monotonic()

    def read(self, count: int, timeout: float) -> Floats:
        """Up to `count` samples in the channels' own units; fewer if the time runs out."""
        signals = self.signals
        if signals is None:
            raise Refusal(Code.INVALID_TASK)
        self._last_read = time.monotonic()
        if not signals.wait_for(count, timeout):
            count = max(0, min(count, signals.due()))
        fault = signals.breaks[1] if signals.breaks and signals.position >= signals.breaks[0] else None
        if fault == "cable-pulled":
            raise Refusal(Code.DEVICE_REMOVED)
        if fault == "overflow" or (signals.real_time and signals.due() > self.buffer):
            raise Refusal(Code.SAMPLES_NO_LONGER_AVAILABLE)
        first, block = signals.position, signals.take(count)
        for channel, row in zip(self.channels, block, strict=True):
            if channel.module.repeats and count:
                step = ceil(self.rate / channel.module.fastest)
                converted = np.arange(first, first + count) // step * step - first
                row[:] = np.where(converted < 0, channel.held, row[converted.clip(0)])
                channel.held = row[-1]
        return block * np.array([[channel.units_per_volt] for channel in self.channels])

    def verify(self) -> None:
        """Reading a property does this. A delta-sigma module cannot be read on demand."""
        if not self.timed and any(channel.module.delay[0] for channel in self.channels):
            raise Refusal(Code.SAMP_CLK_RATE_MUST_BE_SPECD)

    def _input(self, channel: TaskChannel, trailer: Trailer) -> AnalogInput:
        module, lag = channel.module, 0.0
        if module.multiplexed:  # a channel that is converted late shows each event early
            turn = [each for each in self.channels if each.device == channel.device].index(channel)
            lag = turn / self.conversion_rate(channel.device)
        return AnalogInput(
            trailer.sensor_on(channel.terminal),
            channel.limit,
            module.bits,
            noise=module.noise * channel.limit,
            delay=channel.delay(self.rate) - lag,
            coupling_frequency=module.coupling_frequency if channel.ac_coupled else None,
            iepe=channel.iepe,
            subtracted=trailer.sensor_on(channel.negative_side),
        )
