"""Set up NI channels so that they read volts, and find what each input does to its signal."""

from dataclasses import dataclass
from typing import Any

from nidaqmx.constants import (
    BridgePhysicalUnits,
    Coupling,
    DigitalWidthUnits,
    ForceUnits,
    TerminalConfiguration,
)
from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.errors import DaqError

from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig_channel import RigChannel
from fieldinv_drivers.source import Input

_ONE_VOLT = 1000.0
"""A sensitivity in mV a unit that makes the driver's units equal volts. Calibration is applied later."""
_TERMINALS = {
    "default": TerminalConfiguration.DEFAULT,
    "differential": TerminalConfiguration.DIFF,
    "single-ended": TerminalConfiguration.RSE,
}


@dataclass(frozen=True)
class _DataSheet:
    """What a module may not report of itself. A rig's `delay` and `coupling_frequency` override it."""

    delay_samples: float | None
    delay_seconds: float = 0.0
    coupling_frequency: float | None = None


_DATA_SHEETS = {
    "9232": _DataSheet(None, coupling_frequency=0.1),
    "9234": _DataSheet(40 + 5 / 512, 2.6e-6, 0.5),
    "9237": _DataSheet(40 + 5 / 512, 4.5e-6),
    "4431": _DataSheet(39, coupling_frequency=0.8),
}


def add_channel(task: Any, channel: RigChannel, device: Any) -> Any:
    """Add one of the rig's channels to a task."""
    add, span = task.ai_channels, {"min_val": -channel.range, "max_val": channel.range}
    if channel.wiring == "bridge":
        return add.add_ai_force_bridge_two_point_lin_chan(
            channel.input,
            units=ForceUnits.NEWTONS,
            voltage_excit_val=channel.excitation,
            nominal_bridge_resistance=channel.resistance,
            second_electrical_val=1.0,
            second_physical_val=channel.excitation / 1000,
            physical_units=BridgePhysicalUnits.NEWTONS,
            **span,
        )
    if channel.wiring == "iepe":
        create = add.add_ai_force_iepe_chan if channel.is_load else add.add_ai_accel_chan
        added = create(
            channel.input, sensitivity=_ONE_VOLT, current_excit_val=_current(channel, device), **span
        )
        added.ai_coupling = Coupling.AC
        return added
    added = add.add_ai_voltage_chan(channel.input, terminal_config=_TERMINALS[channel.terminals], **span)
    if Coupling.AC in device.ai_couplings:
        # Some modules start AC-coupled, which would take 2 to 4 % off a deflection.
        added.ai_coupling = Coupling.DC
    return added


def _current(channel: RigChannel, device: Any) -> float:
    offered = [
        current for current in _optional(device, "ai_current_int_excit_discrete_vals") or () if current
    ]
    if not offered:
        raise RigError(
            f"Channel {channel.name} is wired as IEPE, but {device.product_type} supplies no current."
        )
    return min(offered)


def describe_input(added: Any, channel: RigChannel, model: str, sample_rate: float, lag: float) -> Input:
    """`lag` is how long after the sample clock a multiplexer reaches the channel."""
    sheet = next((sheet for number, sheet in _DATA_SHEETS.items() if number in model), None)
    coupling = sheet.coupling_frequency if sheet and channel.wiring == "iepe" else None
    delay = _filter_delay(added, sheet, sample_rate)
    if delay is None and channel.delay is None:
        raise RigError(f"{model} does not report its filter delay. Give channel {channel.name} a `delay`.")
    return Input(added.ai_max, (delay or 0.0) - lag, coupling)


def _filter_delay(added: Any, sheet: _DataSheet | None, sample_rate: float) -> float | None:
    if _optional(added, "ai_remove_filter_delay"):
        return 0.0
    delay = _optional(added, "ai_filter_delay")
    if delay is not None:
        in_samples = _optional(added, "ai_filter_delay_units") == DigitalWidthUnits.SAMPLE_CLOCK_PERIODS
        return delay / sample_rate if in_samples else delay
    if sheet is None:
        return 0.0
    return None if sheet.delay_samples is None else sheet.delay_samples / sample_rate + sheet.delay_seconds


def _optional(owner: Any, name: str) -> Any:
    """A property that only some devices have."""
    try:
        return getattr(owner, name)
    except DaqError as error:
        if error.error_code in (Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT, Code.ATTR_NOT_SUPPORTED):
            return None
        raise
