"""Set up NI channels so that they read volts."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from nidaqmx.constants import (
    BridgePhysicalUnits,
    Coupling,
    ForceUnits,
    TerminalConfiguration,
)
from nidaqmx.error_codes import DAQmxErrors as Code
from nidaqmx.errors import DaqError

from fieldinv_drivers.errors import RigError
from fieldinv_drivers.rig_channel import RigChannel

_ONE_VOLT = 1000.0
"""A sensitivity in mV a unit that makes the driver's units equal volts. Calibration is applied later."""
_TERMINALS = {
    "default": TerminalConfiguration.DEFAULT,
    "differential": TerminalConfiguration.DIFF,
    "pseudo-differential": TerminalConfiguration.PSEUDO_DIFF,
    "single-ended": TerminalConfiguration.RSE,
    "non-referenced": TerminalConfiguration.NRSE,
}
_COUPLING_FREQUENCIES = {"9230": 0.1, "9232": 0.1, "9234": 0.5, "4431": 0.8}
"""Hz, from the data sheets, since no module reports it. A rig's `coupling_frequency` overrides it."""
_SLOW_RATES = {"9211": 14.0, "9213": 75.0, "9219": 100.0}
"""Hz, from the data sheets. What a module reports may be for a faster mode than it is in."""
_OTHER_TIMEBASE = 1.05
"""Beside a module of 51.2 kHz, one of 50 kHz truly runs that much faster."""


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
    offered = [current for current in optional(device, "ai_current_int_excit_discrete_vals") or () if current]
    if not offered:
        raise RigError(
            f"Channel {channel.name} is wired as IEPE, but {device.product_type} supplies no current. "
            'Move it to an IEPE module, or power it from a conditioner and set wiring = "voltage".'
        )
    return min(offered)


def coupling_frequency(channel: RigChannel, model: str) -> float | None:
    corners = (corner for number, corner in _COUPLING_FREQUENCIES.items() if number in model)
    return next(corners, None) if channel.wiring == "iepe" else None


def refuse_repeated_samples(channel: RigChannel, device: Any, rate: float) -> None:
    """Above its top rate, a module that is made for slow signals repeats each sample and says nothing."""
    model = device.product_type
    known = (top for number, top in _SLOW_RATES.items() if number in model)
    top = min(optional(device, "ai_max_multi_chan_rate") or inf, next(known, inf))
    if rate > _OTHER_TIMEBASE * top:
        raise RigError(
            f"Channel {channel.name} is on {model}, which takes at most {top:g} samples a second. At "
            f"{rate:g} Hz it would only repeat them. Move the channel to a faster module."
        )


def refuse_shared_terminals(
    added: Sequence[Any], channels: Sequence[RigChannel], devices: Mapping[str, Any]
) -> None:
    """A multiplexed device measures a differential input against another input, and by default does so.

    With a sensor on that other one too, it would read their difference and say nothing.
    """
    inputs = {channel.input.lower(): (channel, each) for channel, each in zip(channels, added, strict=True)}
    for channel, each in inputs.values():
        device = devices[channel.module]
        if device.ai_simultaneous_sampling_supported or not _is_differential(each):
            continue
        # The negative side of ai0 is ai8, or ai4 on a device with only eight inputs.
        step = 8 if len(device.ai_physical_chans) >= 16 else 4
        negative = f"{channel.module}/ai{int(channel.input.partition('/ai')[2]) + step}"
        other, other_added = inputs.get(negative.lower(), (None, None))
        if other and not _is_differential(other_added):
            raise RigError(
                f"Channel {channel.name} would be measured against {negative}, the input of {other.name}. "
                'Give each channel terminals = "single-ended" if its sensor returns to AI GND, or '
                '"non-referenced" if to AI SENSE; or leave such inputs free for differential wiring.'
            )


def _is_differential(added: Any) -> bool:
    return optional(added, "ai_term_cfg") == TerminalConfiguration.DIFF


def optional(owner: Any, name: str) -> Any:
    """A property that only some devices have."""
    try:
        return getattr(owner, name)
    except DaqError as error:
        if error.error_code in (Code.ATTRIBUTE_NOT_SUPPORTED_IN_TASK_CONTEXT, Code.ATTR_NOT_SUPPORTED):
            return None
        raise
