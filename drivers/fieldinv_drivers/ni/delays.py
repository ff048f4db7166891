"""How late each NI channel shows an event: its converter's filter, less its turn at a multiplexer."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from nidaqmx.constants import DigitalWidthUnits
from nidaqmx.errors import DaqError

from fieldinv_drivers.errors import RigError
from fieldinv_drivers.ni.channels import optional
from fieldinv_drivers.rig_channel import RigChannel

_FILTER_SAMPLES = 40 + 5 / 512
_DATA_SHEETS = {
    "9229": (_FILTER_SAMPLES, 3.3e-6),
    "9234": (_FILTER_SAMPLES, 2.6e-6),
    "9237": (_FILTER_SAMPLES, 4.5e-6),
    "9239": (_FILTER_SAMPLES, 3.3e-6),
    "4431": (39.0, 0.0),
}
"""The delay of a delta-sigma converter's filter: so many samples, and so many seconds more."""
_UNFILTERED = re.compile(r"\b(9215|9220|9222|9223|6[0-3]\d\d)")
"""Models that sample all their channels at once, with no such filter. No multiplexed model has one."""


def delays_of(
    task: Any, added: Sequence[Any], channels: Sequence[RigChannel], devices: Mapping[str, Any], rate: float
) -> list[float]:
    """Each channel's delay, s. Only the differences matter, so a delay that all share need not be known."""
    models = {name: device.product_type for name, device in devices.items()}
    steps = {
        name: 1 / _conversion_rate(task, device)
        for name, device in devices.items()
        if not device.ai_simultaneous_sampling_supported
    }
    delays, unknown = [], []
    for row, (channel, each) in enumerate(zip(channels, added, strict=True)):
        if channel.module in steps:  # a multiplexer reaches its channels in the task's order
            turn = sum(earlier.module == channel.module for earlier in channels[:row])
            delay: float | None = -turn * steps[channel.module]
        else:
            delay = _filter_delay(each, models[channel.module], rate)
        delays.append(delay or 0.0)
        if delay is None and channel.delay is None:
            unknown.append(channel)
    if unknown and len(set(models.values())) > 1:
        raise RigError(
            f"{models[unknown[0].module]} does not report its filter delay, which can shift its channels by "
            f"{40e3 / rate:.2g} ms against the others. Give {', '.join(each.name for each in unknown)} a "
            f"`delay`: the data sheet's input delay at {rate:g} Hz."
        )
    return delays


def _conversion_rate(task: Any, device: Any) -> float:
    """A multiplexer's conversions a second: a CompactDAQ module has its own, and other devices the task's."""
    try:
        return task.timing[device.name].ai_conv_rate
    except DaqError:
        return task.timing.ai_conv_rate


def _filter_delay(added: Any, model: str, rate: float) -> float | None:
    """From the driver, or else the data sheet; None if neither gives it."""
    if optional(added, "ai_remove_filter_delay"):
        return 0.0
    delay = optional(added, "ai_filter_delay")
    if delay is not None:
        in_samples = optional(added, "ai_filter_delay_units") == DigitalWidthUnits.SAMPLE_CLOCK_PERIODS
        return delay / rate if in_samples else delay
    for number, (samples, seconds) in _DATA_SHEETS.items():
        if number in model:
            return samples / rate + seconds
    return 0.0 if _UNFILTERED.search(model) else None
