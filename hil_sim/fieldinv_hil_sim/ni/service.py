"""The calls of NI's gRPC service that a rig needs. Each method is named after its call."""

import itertools
import threading
from enum import IntEnum
from typing import Any

import numpy as np
from nidaqmx.constants import Coupling, DigitalWidthUnits
from nidaqmx.constants import TerminalConfiguration as Terminals
from nidaqmx.error_codes import DAQmxErrors as Code

from fieldinv_hil_sim.ni.chassis import Chassis
from fieldinv_hil_sim.ni.refusals import WARNINGS, Refusal, unsupported
from fieldinv_hil_sim.ni.task import Task, TaskChannel
from fieldinv_hil_sim.trailer import Trailer


class Attribute(IntEnum):
    # Of the system
    MAJOR_VERSION = 0x1272
    MINOR_VERSION = 0x1923
    UPDATE_VERSION = 0x2F22
    DEVICE_NAMES = 0x193B

    # Of a device
    PRODUCT_TYPE = 0x0631
    SERIAL_NUMBER = 0x0632
    IS_SIMULATED = 0x22CA
    ANALOG_INPUTS = 0x231E
    OUTPUT_LINES = 0x2322
    COUNTERS = 0x2324
    SAMPLES_SIMULTANEOUSLY = 0x298F
    FASTEST_RATE = 0x298D
    COUPLINGS = 0x2994
    IEPE_CURRENTS = 0x29CB

    # Of a task
    TASK_NAME = 0x1276
    SAMPLE_RATE = 0x1344
    CONVERSION_RATE = 0x1848
    BUFFER_SIZE = 0x186C
    CHANNEL_COUNT = 0x217B

    # Of a channel
    COUPLING = 0x0064
    MAXIMUM = 0x17DD
    TERMINALS = 0x1097
    FILTER_DELAY = 0x2FED
    FILTER_DELAY_UNITS = 0x3071
    REMOVES_FILTER_DELAY = 0x2FBD


_VERSION = {Attribute.MAJOR_VERSION: 24, Attribute.MINOR_VERSION: 0, Attribute.UPDATE_VERSION: 0}
_AC_AND_DC, _DC_ONLY = 3, 2

Reply = dict[str, Any]


class Service:
    def __init__(self, trailer: Trailer, chassis: Chassis) -> None:
        self._trailer, self._chassis = trailer, chassis
        self._tasks: dict[str, Task] = {}
        self._numbers = itertools.count(1)
        self._starting = threading.Lock()

    def GetSystemInfoAttributeUInt32(self, request: Any) -> Reply:
        return _value(_VERSION, request)

    def GetSystemInfoAttributeString(self, request: Any) -> Reply:
        names = ", ".join(self._chassis.modules) if self._chassis.plugged else ""
        return _value({Attribute.DEVICE_NAMES: names}, request)

    def GetErrorString(self, request: Any) -> Reply:
        return {"error_string": WARNINGS.get(request.error_code, "")}

    def GetDeviceAttributeString(self, request: Any) -> Reply:
        name, chassis = request.device_name, self._chassis
        module = chassis.module(name)
        values = {
            Attribute.PRODUCT_TYPE: module.model,
            Attribute.ANALOG_INPUTS: ", ".join(chassis.terminals(name, "ai")),
            Attribute.OUTPUT_LINES: ", ".join(chassis.terminals(name, "port0/line")),
            Attribute.COUNTERS: ", ".join(chassis.terminals(name, "ctr")),
            Attribute.SERIAL_NUMBER: 0,
            Attribute.IS_SIMULATED: True,
            Attribute.SAMPLES_SIMULTANEOUSLY: not module.multiplexed,
            Attribute.FASTEST_RATE: module.fastest,
            Attribute.COUPLINGS: _AC_AND_DC if module.coupling_frequency else _DC_ONLY,
            Attribute.IEPE_CURRENTS: [0.0, module.current] if module.current else [],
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
        return _value({Attribute.TASK_NAME: request.task.name}, request)

    def CreateAIVoltageChan(self, request: Any) -> Reply:
        return self._add(request, "voltage", 1.0)

    def CreateAIAccelChan(self, request: Any) -> Reply:
        return self._add(request, "IEPE", 1000 / request.sensitivity)

    CreateAIForceIEPEChan = CreateAIAccelChan

    def CreateAIForceBridgeTwoPointLinChan(self, request: Any) -> Reply:
        physical = request.second_physical_val - request.first_physical_val
        electrical = request.second_electrical_val - request.first_electrical_val
        volts = electrical * request.voltage_excit_val / 1000
        return self._add(request, "bridge", physical / volts)

    def CreateAIThrmcplChan(self, request: Any) -> Reply:
        return self._add_thermometer(request, "thermocouple")

    def CreateAIRTDChan(self, request: Any) -> Reply:
        return self._add_thermometer(request, "RTD")

    def CreateCICountEdgesChan(self, request: Any) -> Reply:
        self._chassis.find(request.counter, "ctr")
        self._task(request).terminal = request.counter
        return {}

    def CreateCILinEncoderChan(self, request: Any) -> Reply:
        self._task(request).metres_a_pulse = request.dist_per_pulse
        return self.CreateCICountEdgesChan(request)

    def CreateDOChan(self, request: Any) -> Reply:
        self._chassis.find(request.lines, "port0/line")
        self._task(request).terminal = request.lines
        return {}

    def SetChanAttributeInt32(self, request: Any) -> Reply:
        channel = self._task(request).channel(request.channel)
        if request.attribute_raw != Attribute.COUPLING or not channel.module.coupling_frequency:
            raise unsupported()
        channel.ac_coupled = request.value_raw == Coupling.AC.value
        return {}

    def GetChanAttributeDouble(self, request: Any) -> Reply:
        task = self._task(request)
        task.verify()
        channel = task.channel(request.channel)
        values = {
            Attribute.MAXIMUM: channel.limit * channel.units_per_volt,
            Attribute.TERMINALS: channel.terminals.value,
        }
        if channel.module.reports_delay:
            values[Attribute.FILTER_DELAY] = channel.delay(task.rate) * task.rate
            values[Attribute.REMOVES_FILTER_DELAY] = False
            values[Attribute.FILTER_DELAY_UNITS] = DigitalWidthUnits.SAMPLE_CLOCK_PERIODS.value
        return _value(values, request)

    GetChanAttributeBool = GetChanAttributeDouble

    def GetChanAttributeInt32(self, request: Any) -> Reply:
        return {"value_raw": self.GetChanAttributeDouble(request)["value"]}

    def CfgSampClkTiming(self, request: Any) -> Reply:
        task, recording = self._task(request), self._trailer.bench.recording
        task.set_rate(request.rate)
        if recording:
            task.rate = recording.rate
        return {}

    def GetTimingAttributeDouble(self, request: Any) -> Reply:
        task = self._task(request)
        task.verify()
        if request.attribute_raw == Attribute.CONVERSION_RATE:
            return {"value": task.conversion_rate(getattr(request, "device_names", None))}
        return _value({Attribute.SAMPLE_RATE: task.rate}, request)

    GetTimingAttributeExDouble = GetTimingAttributeDouble

    def SetBufferAttributeUInt32(self, request: Any) -> Reply:
        if request.attribute_raw != Attribute.BUFFER_SIZE:
            raise unsupported()
        self._task(request).buffer = request.value
        return {}

    def StartTask(self, request: Any) -> Reply:
        task = self._free_task(request)
        if not task.timed:
            task.counted_from = self._trailer.accessories.pulses(task.terminal)
            return {}
        with self._starting:
            others = [other for other in list(self._tasks.values()) if other is not task]
            if any(other.holds_device for other in others):
                raise Refusal(Code.PAL_RESOURCE_RESERVED)
            for other in others:
                other.signals = None
            task.start(self._trailer)
        return {}

    def GetReadAttributeUInt32(self, request: Any) -> Reply:
        return _value({Attribute.CHANNEL_COUNT: len(self._task(request).channels)}, request)

    def ReadAnalogF64(self, request: Any) -> Reply:
        task = self._task(request)
        if not task.timed:
            channels, accessories = self._free_task(request).channels, self._trailer.accessories
            readings = np.array([[accessories.thermometer(channel.terminal)] for channel in channels])
            return {"read_array": readings, "samps_per_chan_read": 1}
        try:
            block = task.read(request.num_samps_per_chan, request.timeout)
        except Refusal as refusal:
            if refusal.code == Code.DEVICE_REMOVED:
                self._chassis.plugged = False
            raise
        short = block.shape[1] < request.num_samps_per_chan
        status = Code.SAMPLES_NOT_YET_AVAILABLE.value if short else task.warning
        return {"status": status, "read_array": block, "samps_per_chan_read": block.shape[1]}

    def ReadCounterScalarU32(self, request: Any) -> Reply:
        listening, wired = self._pins(request)
        return {"value": abs(self._counted(request)) * (listening[0] in wired)}

    def ReadCounterScalarF64(self, request: Any) -> Reply:
        listening, wired = self._pins(request)
        # With either signal on another pin, each step forward is undone by the next edge.
        direction = (wired == listening) - (wired == listening[::-1])
        return {"value": direction * self._counted(request) * self._task(request).metres_a_pulse}

    def WriteDigitalLines(self, request: Any) -> Reply:
        self._trailer.set_line(self._free_task(request).terminal, bool(request.write_array[0]))
        return {"samps_per_chan_written": 1}

    def StopTask(self, request: Any) -> Reply:
        self._task(request).signals = None
        return {}

    def ClearTask(self, request: Any) -> Reply:
        # A digital line keeps its last level, as a real one does.
        self._tasks.pop(request.task.name, None)
        return {}

    def _task(self, request: Any) -> Task:
        if request.task.name not in self._tasks:
            raise Refusal(Code.INVALID_TASK)
        return self._tasks[request.task.name]

    def _free_task(self, request: Any) -> Task:
        """The task, if its device can be reached and no other program holds it."""
        if self._chassis.busy or not self._chassis.plugged:
            raise Refusal(Code.PAL_RESOURCE_RESERVED if self._chassis.busy else Code.DEVICE_REMOVED)
        return self._task(request)

    def _counted(self, request: Any) -> int:
        task = self._free_task(request)
        return self._trailer.accessories.pulses(task.terminal) - task.counted_from

    def _pins(self, request: Any) -> tuple[tuple[int, int], tuple[int, int]]:
        """Where a counter listens for A and B, and where the wheel is wired."""
        module, number = self._chassis.find(self._task(request).terminal, "ctr")
        listening = module.encoder_pins[number] if module.encoder_pins else (0, 1)
        return listening, self._trailer.accessories.wheel_pins or listening

    def _add_thermometer(self, request: Any, measurement: str) -> Reply:
        module = self._chassis.input_for(request.physical_channel, measurement)
        self._task(request).channels.append(TaskChannel(request.physical_channel, module, 0.0))
        return {}

    def _add(self, request: Any, measurement: str, units_per_volt: float) -> Reply:
        terminal, chassis = request.physical_channel, self._chassis
        module = chassis.input_for(terminal, measurement)
        iepe, bridge = measurement == "IEPE", measurement == "bridge"
        if iepe and request.current_excit_val != module.current:
            raise Refusal(
                Code.INVALID_ATTRIBUTE_VALUE,
                Property="DAQmx_AI_Excit_Val",
                Requested_Value=request.current_excit_val,
                Possible_Values=module.current,
                Channel_Name=terminal,
            )
        volts = max(abs(request.min_val), abs(request.max_val)) / units_per_volt
        limit = chassis.range_for(terminal, volts, request.voltage_excit_val if bridge else 1, units_per_volt)
        wired = chassis.wired_as(
            terminal, Terminals.DEFAULT if bridge else Terminals(request.terminal_config_raw)
        )
        # A module that can be AC-coupled starts so, the worse case for a driver that forgets to ask.
        coupled = module.coupling_frequency is not None
        self._task(request).channels.append(
            TaskChannel(terminal, module, limit, units_per_volt, iepe, coupled, wired)
        )
        return {}


def _value(values: dict[Attribute, Any], request: Any) -> Reply:
    if request.attribute_raw not in values:
        raise unsupported()
    return {"value": values[request.attribute_raw]}
