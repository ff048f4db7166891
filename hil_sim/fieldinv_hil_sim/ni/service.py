"""The calls of NI's gRPC service that continuous analog input needs. Each method is named after its call."""

import itertools
import threading
from typing import Any

from nidaqmx.constants import Coupling, DigitalWidthUnits
from nidaqmx.error_codes import DAQmxErrors as Code

from fieldinv_hil_sim.ni.modules import Module, module_named
from fieldinv_hil_sim.ni.task import Refusal, Task, TaskChannel
from fieldinv_hil_sim.trailer import Trailer

_VERSION = {0x1272: 24, 0x1923: 0, 0x2F22: 0}
_DEVICE_NAMES, _TASK_NAME, _COUPLING, _BUFFER_SIZE = 0x193B, 0x1276, 0x0064, 0x186C
_AC_AND_DC, _DC_ONLY = 3, 2

Reply = dict[str, Any]


class Service:
    def __init__(self, trailer: Trailer) -> None:
        self.busy = False
        self.plugged = True
        self._trailer = trailer
        self._modules = {name: module_named(model) for name, model in trailer.bench.modules.items()}
        self._tasks: dict[str, Task] = {}
        self._numbers = itertools.count(1)
        self._starting = threading.Lock()

    def GetSystemInfoAttributeUInt32(self, request: Any) -> Reply:
        return _value(_VERSION, request)

    def GetSystemInfoAttributeString(self, request: Any) -> Reply:
        return _value({_DEVICE_NAMES: ", ".join(self._modules) if self.plugged else ""}, request)

    def GetDeviceAttributeString(self, request: Any) -> Reply:
        name = request.device_name
        module = self._module(name)
        values = {
            0x0631: module.model,
            0x231E: ", ".join(f"{name}/ai{number}" for number in range(module.channels)),
            0x0632: 0,  # serial number
            0x22CA: True,  # simulated
            0x298F: not module.multiplexed,
            0x298D: module.fastest,
            0x2994: _AC_AND_DC if module.coupling_frequency else _DC_ONLY,
            0x29CB: [0.0, module.current] if module.current else [],
        }
        return _value(values, request)

    GetDeviceAttributeBool = GetDeviceAttributeUInt32 = GetDeviceAttributeString
    GetDeviceAttributeDouble = GetDeviceAttributeDoubleArray = GetDeviceAttributeString

    def GetDeviceAttributeInt32(self, request: Any) -> Reply:
        return {"value_raw": self.GetDeviceAttributeString(request)["value"]}

    def CreateTask(self, request: Any) -> Reply:
        name = request.session_name or f"_unnamedTask<{next(self._numbers)}>"
        self._tasks[name] = Task()
        return {"task": {"name": name}, "new_session_initialized": True}

    def GetTaskAttributeString(self, request: Any) -> Reply:
        return _value({_TASK_NAME: request.task.name}, request)

    def CreateAIVoltageChan(self, request: Any) -> Reply:
        # A module that can be AC-coupled starts so, the worse case for a driver that forgets to ask.
        return self._add(request, "voltage", 1.0)

    def CreateAIAccelChan(self, request: Any) -> Reply:
        return self._add(request, "IEPE", 1000 / request.sensitivity)

    CreateAIForceIEPEChan = CreateAIAccelChan

    def CreateAIForceBridgeTwoPointLinChan(self, request: Any) -> Reply:
        physical = request.second_physical_val - request.first_physical_val
        volts = (
            (request.second_electrical_val - request.first_electrical_val) * request.voltage_excit_val / 1000
        )
        return self._add(request, "bridge", physical / volts)

    def SetChanAttributeInt32(self, request: Any) -> Reply:
        channel = self._task(request).channel(request.channel)
        if request.attribute_raw != _COUPLING or not channel.module.coupling_frequency:
            raise _unsupported()
        channel.ac_coupled = request.value_raw == Coupling.AC.value
        return {}

    def GetChanAttributeDouble(self, request: Any) -> Reply:
        task = self._task(request)
        channel = task.channel(request.channel)
        values = {0x17DD: channel.limit * channel.units_per_volt, 0x1815: channel.limit}
        if channel.module.reports_delay:
            values |= {0x2FED: channel.delay(task.rate) * task.rate, 0x2FBD: False}
            values[0x3071] = DigitalWidthUnits.SAMPLE_CLOCK_PERIODS.value
        return _value(values, request)

    GetChanAttributeBool = GetChanAttributeDouble

    def GetChanAttributeInt32(self, request: Any) -> Reply:
        return {"value_raw": self.GetChanAttributeDouble(request)["value"]}

    def CfgSampClkTiming(self, request: Any) -> Reply:
        self._task(request).set_rate(request.rate)
        return {}

    def GetTimingAttributeDouble(self, request: Any) -> Reply:
        task = self._task(request)
        return (
            {"value": task.conversion_rate}
            if request.attribute_raw == 0x1848
            else _value({0x1344: task.rate}, request)
        )

    def SetBufferAttributeUInt32(self, request: Any) -> Reply:
        if request.attribute_raw != _BUFFER_SIZE:
            raise _unsupported()
        self._task(request).buffer = request.value
        return {}

    def StartTask(self, request: Any) -> Reply:
        task = self._task(request)
        with self._starting:
            others = [other for other in list(self._tasks.values()) if other is not task]
            if self.busy or any(other.holds_device for other in others):
                raise Refusal(Code.PAL_RESOURCE_RESERVED, "The specified resource is reserved.")
            for other in others:
                other.signals = None
            task.start(self._trailer)
        return {}

    def GetReadAttributeUInt32(self, request: Any) -> Reply:
        task = self._task(request)
        return _value(
            {0x217B: len(task.channels), 0x1223: max(0, task.signals.due()) if task.signals else 0}, request
        )

    def ReadAnalogF64(self, request: Any) -> Reply:
        try:
            block = self._task(request).read(request.num_samps_per_chan, request.timeout)
        except Refusal as refusal:
            if refusal.code == Code.DEVICE_REMOVED:
                self.plugged = False
            raise
        status = Code.SAMPLES_NOT_YET_AVAILABLE.value if block.shape[1] < request.num_samps_per_chan else 0
        return {"status": status, "read_array": block, "samps_per_chan_read": block.shape[1]}

    def StopTask(self, request: Any) -> Reply:
        self._task(request).signals = None
        return {}

    def ClearTask(self, request: Any) -> Reply:
        self._tasks.pop(request.task.name, None)
        return {}

    def _task(self, request: Any) -> Task:
        if request.task.name not in self._tasks:
            raise Refusal(Code.INVALID_TASK, "The task is invalid or does not exist.")
        return self._tasks[request.task.name]

    def _module(self, name: str) -> Module:
        for known, module in self._modules.items():
            if self.plugged and known.lower() == name.lower():
                return module
        raise Refusal(Code.INVALID_DEVICE_ID, f"Device identifier {name} is invalid.")

    def _add(self, request: Any, kind: str, units_per_volt: float) -> Reply:
        terminal = request.physical_channel
        device, _, number = terminal.partition("/ai")
        module = self._module(device)
        if not number.isdigit() or int(number) >= module.channels:
            raise Refusal(Code.PHYSICAL_CHAN_DOES_NOT_EXIST, f"Physical channel {terminal} does not exist.")
        iepe = kind == "IEPE"
        if module.bridge != (kind == "bridge") or (iepe and request.current_excit_val != module.current):
            raise Refusal(
                Code.INVALID_ATTRIBUTE_VALUE, f"{module.model} cannot make that {kind} measurement."
            )
        ranges = [each * (request.voltage_excit_val if module.bridge else 1) for each in module.ranges]
        wanted = max(abs(request.min_val), abs(request.max_val)) / units_per_volt
        limit = next((each for each in ranges if each >= wanted * (1 - 1e-9)), None)
        if limit is None:
            raise Refusal(
                Code.INVALID_ATTRIBUTE_VALUE, f"The range of {terminal} is at most {ranges[-1]:g} V."
            )
        coupled = module.coupling_frequency is not None
        self._task(request).channels.append(
            TaskChannel(terminal, module, limit, units_per_volt, iepe, coupled)
        )
        return {}


def _value(values: dict[int, Any], request: Any) -> Reply:
    if request.attribute_raw not in values:
        raise _unsupported()
    return {"value": values[request.attribute_raw]}


def _unsupported() -> Refusal:
    return Refusal(Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT, "The device does not support the property.")
