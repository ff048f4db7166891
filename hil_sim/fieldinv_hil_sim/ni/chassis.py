"""The simulated NI devices, and which measurements each of their terminals accepts."""

from collections.abc import Mapping

from nidaqmx.constants import TerminalConfiguration as Terminals
from nidaqmx.error_codes import DAQmxErrors as Code

from fieldinv_hil_sim.ni.modules import Module, module_named
from fieldinv_hil_sim.ni.refusals import Refusal

_IN_ERRORS = {
    Terminals.DIFF: "DAQmx_Val_Diff",
    Terminals.RSE: "DAQmx_Val_RSE",
    Terminals.NRSE: "DAQmx_Val_NRSE",
    Terminals.PSEUDO_DIFF: "DAQmx_Val_PseudoDiff",
}


class Chassis:
    def __init__(self, models: Mapping[str, str]) -> None:
        self.busy = False
        self.plugged = True
        self.modules = {name: module_named(model) for name, model in sorted(models.items())}

    def module(self, name: str) -> Module:
        for known, module in self.modules.items():
            if self.plugged and known.lower() == name.lower():
                return module
        raise Refusal(Code.INVALID_DEVICE_ID, Device_Specified=name)

    def terminals(self, name: str, kind: str) -> list[str]:
        """A device's physical channels of one kind: `ai`, `ctr` or `port0/line`."""
        module = self.module(name)
        count = {"ai": module.channels, "ctr": module.counters, "port0/line": module.lines}[kind]
        return [f"{name}/{kind}{number}" for number in range(count)]

    def find(self, terminal: str, kind: str) -> tuple[Module, int]:
        """A physical channel's module, and its number there."""
        device = terminal.partition("/")[0]
        if terminal not in (known := self.terminals(device, kind)):
            raise Refusal(Code.PHYSICAL_CHAN_DOES_NOT_EXIST, Device=device, Physical_Channel_Name=terminal)
        return self.module(device), known.index(terminal)

    def input_for(self, terminal: str, measurement: str) -> Module:
        module, _ = self.find(terminal, "ai")
        if measurement not in module.measures:
            raise Refusal(
                Code.PHYS_CHAN_MEAS_TYPE,
                Property="DAQmx_AI_MeasType",
                Requested_Value=measurement,
                Possible_Values=", ".join(module.measures),
                Channel_Name=terminal,
            )
        return module

    def wired_as(self, terminal: str, wanted: Terminals) -> Terminals:
        module, number = self.find(terminal, "ai")
        offered = module.terminals_of(number)
        if wanted not in (Terminals.DEFAULT, *offered):
            raise Refusal(
                Code.INVALID_ATTRIBUTE_VALUE,
                Property="DAQmx_AI_TermCfg",
                Requested_Value=_IN_ERRORS[wanted],
                Possible_Values=", ".join(_IN_ERRORS[each] for each in offered),
                Channel_Name=terminal,
            )
        return offered[0] if wanted == Terminals.DEFAULT else wanted

    def range_for(self, terminal: str, volts: float, excitation: float, units_per_volt: float) -> float:
        """The smallest range, V, that holds so many volts. `excitation` is a bridge's, and else 1."""
        ranges = [each * excitation for each in self.find(terminal, "ai")[0].ranges]
        if volts * (1 - 1e-9) > ranges[-1]:
            raise Refusal(
                Code.INVALID_ATTRIBUTE_VALUE,
                Property="DAQmx_AI_Max",
                Requested_Value=f"{volts * units_per_volt:.1f}",
                Maximum_Value=f"{ranges[-1] * units_per_volt:f}",
                Minimum_Value=f"{-ranges[-1] * units_per_volt:f}",
                Channel_Name=terminal,
            )
        return next(each for each in ranges if each >= volts * (1 - 1e-9))
