"""A continuous NI-DAQmx task as a stream of volts."""

from contextlib import suppress
from typing import Any

import numpy as np
from nidaqmx.constants import AcquisitionType
from nidaqmx.errors import Error
from nidaqmx.stream_readers import AnalogMultiChannelReader

from fieldinv._base.arrays import Floats
from fieldinv_drivers.errors import DeviceError, RigError
from fieldinv_drivers.ni.channels import (
    add_channel,
    coupling_frequency,
    refuse_repeated_samples,
    refuse_shared_terminals,
)
from fieldinv_drivers.ni.connection import DriverConnection
from fieldinv_drivers.ni.delays import delays_of
from fieldinv_drivers.ni.errors import explained, raise_rate_warnings
from fieldinv_drivers.ni.gauges import NiGauges
from fieldinv_drivers.ni.outputs import NiOutputs
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.source import BLOCK_SECONDS, Gauges, InputStage, Outputs, Stream

_BUFFER_SECONDS = 10
_READ_TIMEOUT = 5.0
# An IEPE input has settled when its mean over 0.1 s (whole cycles of either mains) moves less than this, V.
_SETTLED_DRIFT = 5e-4
_SETTLED_SHARE_OF_RANGE = 0.05


class NiSource:
    stream: Stream

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._connection = DriverConnection(rig.device.server)
        self._task: Any = None
        self._gauges, self._outputs = NiGauges(self._connection, rig), NiOutputs(self._connection, rig)
        self.gauges: Gauges | None = self._gauges if rig.encoder or rig.thermometers else None
        self.outputs: Outputs | None = self._outputs if rig.enabled_outputs else None
        raise_rate_warnings()
        try:
            with explained(rig.device.server):
                self._start()
            self.read()  # through a server, only a read carries a warning
            self._wait_until_settled()
        except BaseException:
            self.close()
            raise

    def read(self) -> Floats:
        # A new array each time: the local driver needs it contiguous, and the caller keeps it.
        block = np.empty((len(self._rig.channels), self._block))
        with explained(self._rig.device.server):
            count = self._reader.read_many_sample(block, self._block, _READ_TIMEOUT)
        if count != self._block:
            raise DeviceError(f"The device sent {count} samples of {self._block}. Check its cable.")
        return block

    def cue(self, message: str) -> None:
        if self.stream.simulated:
            self._connection.cue(message)

    def close(self) -> None:
        self._outputs.close()
        self._gauges.close()
        task, self._task = self._task, None
        if task is not None:
            with suppress(Error):
                task.close()
        self._connection.close()

    def _start(self) -> None:
        rig = self._rig
        devices = self._devices()
        models = self._models(devices)
        self._outputs.start()
        task = self._task = self._connection.task()
        added = [add_channel(task, channel, devices[channel.module]) for channel in rig.channels]
        # Reading any property makes NI verify the task, which a delta-sigma module fails without a clock.
        task.timing.cfg_samp_clk_timing(rig.device.sample_rate, sample_mode=AcquisitionType.CONTINUOUS)
        rate = task.timing.samp_clk_rate
        for channel in rig.channels:
            refuse_repeated_samples(channel, devices[channel.module], rate)
        refuse_shared_terminals(added, rig.channels, devices)
        task.in_stream.input_buf_size = round(rate) * _BUFFER_SECONDS
        sampling = {channel.module: devices[channel.module] for channel in rig.channels}
        delays = delays_of(task, added, rig.channels, sampling, rate)
        inputs = tuple(
            InputStage(each.ai_max, delay, coupling_frequency(channel, models[channel.module]))
            for each, channel, delay in zip(added, rig.channels, delays, strict=True)
        )
        simulated = any(device.is_simulated for device in devices.values())
        name = " + ".join(dict.fromkeys(models[module] for module in sampling))
        self.stream = Stream(name, rate, inputs, simulated, models)
        self._block = max(1, round(rate * BLOCK_SECONDS))
        self._reader = AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False  # it would ask the driver again at every read
        task.start()
        if self.gauges:
            self._gauges.start()

    def _devices(self) -> dict[str, Any]:
        present = {device.name.lower(): device for device in self._connection.system().devices}
        wanted = self._rig.modules
        if missing := [name for name in wanted if name.lower() not in present]:
            found = ", ".join(device.name for device in present.values()) or "none"
            raise DeviceError(
                f"NI device {missing[0]} is not attached (found: {found}). "
                "Check its cable and its power, and its name in the rig."
            )
        return {name: present[name.lower()] for name in wanted}

    def _models(self, devices: dict[str, Any]) -> dict[str, str]:
        models = {name: device.product_type for name, device in devices.items()}
        for name, model in models.items():
            expected = self._rig.device.model_of(name)
            if expected and expected.lower() not in model.lower():
                raise RigError(
                    f"The rig expects {expected} as {name}, but {model} is there. "
                    "Put the module back in its slot, or correct [device.modules] in the rig file."
                )
        return models

    def _wait_until_settled(self) -> None:
        """Switching on an IEPE current makes a step of about 10 V, which the coupling lets decay."""
        rows = [row for row, channel in enumerate(self._rig.channels) if channel.wiring == "iepe"]
        if not rows:
            return
        near_zero = np.array([self.stream.inputs[row].limit for row in rows]) * _SETTLED_SHARE_OF_RANGE
        mean = np.full(len(rows), np.inf)
        for _ in range(max(2, round(self._rig.device.settling / (2 * BLOCK_SECONDS)))):
            previous, mean = mean, np.hstack([self.read(), self.read()])[rows].mean(axis=1)
            moving = (np.abs(mean - previous) > _SETTLED_DRIFT) | (np.abs(mean) > near_zero)
            if not moving.any():
                return
        name = self._rig.channels[rows[int(moving.argmax())]].name
        raise DeviceError(
            f"IEPE channel {name} has not settled after {self._rig.device.settling:g} s. "
            "Check its cable and keep it still, or lengthen the rig's `settling`."
        )
