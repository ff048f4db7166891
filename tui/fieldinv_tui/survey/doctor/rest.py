"""What a rig shows while nothing moves: its modules, its rate, its noise and its accessories."""

from collections.abc import Iterator, Sequence

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.record import Channel
from fieldinv.model.result import Check
from fieldinv_drivers.levels import Status, level_of
from fieldinv_drivers.rig import Rig
from fieldinv_drivers.rig_channel import RigChannel
from fieldinv_drivers.source import Stream
from fieldinv_drivers.tape import RateMeter

_MOST_NOISE = {"velocity": 2e-4, "acceleration": 0.05}
"""Standard deviations in SI. 0.2 mm/s is 1 um at 30 Hz, half of what an FWD may err by. Judgements."""
_TRIGGER_OVER_NOISE = 10
_SCALE_OVER_NOISE = 1e4
"""An accelerometer that is chosen for large signals may be as much noisier."""


def modules(rig: Rig, stream: Stream) -> Check:
    if rig.device.driver != "ni":
        return Check("modules", "pass", f"{stream.device} answers.")
    found = ", ".join(f"{name} is {model}" for name, model in stream.modules.items())
    if unstated := [name for name in stream.modules if not rig.device.model_of(name)]:
        advice = f"Put {', '.join(unstated)} in [device.modules], so that an exchange is noticed."
        return Check("modules", "warn", f"{found}. {advice}")
    return Check("modules", "pass", f"{found}.")


def rate(rig: Rig, stream: Stream, meter: RateMeter) -> Check:
    stated = f"The rig asks for {rig.device.sample_rate:g} Hz; the device reports {stream.sample_rate:g} Hz"
    if meter.agrees(stream.sample_rate):
        return Check("rate", "pass", f"{stated}. The computer's clock agrees within 1 %.")
    advice = "Close other programs and try again; if it stays so, do not survey with it."
    return Check(
        "rate", "fail", f"{stated}, but {meter.rate:.0f} samples arrive each second by the clock. {advice}"
    )


def noise(
    rig: Rig, stream: Stream, channels: Sequence[Channel], volts: Floats, system: units.System
) -> Check:
    """Every channel at rest. A record's own checks see only its hammer's channels, and only briefly."""
    broken, noisy, worst = [], [], dict[str, float]()
    for wired, channel, row, reported in zip(rig.channels, channels, volts, stream.inputs, strict=True):
        level, name = level_of(channel, row, reported.step), rig.labels[channel.name]
        deviation = max(level.noise, float(np.std(row)) * abs(channel.scale))
        worst[level.kind] = max(worst.get(level.kind, 0.0), deviation)
        if level.state in ("flat", "clipped"):
            broken.append(
                f"{name} {'never changes' if level.state == 'flat' else 'is at the end of its range'}"
            )
        elif deviation > _most_noise(wired, level.kind):
            noisy.append(f"{name} shows {units.text(deviation, level.kind, system, 2)}")
    if broken:
        return Check(
            "rest", "fail", f"At rest, {', '.join(broken)}. Check the cable and the sensor's supply."
        )
    if noisy:
        advice = "Stop the engine and try again; then check the cable's shield, or narrow its `range`."
        return Check("rest", "warn", f"Noise at rest: {', '.join(noisy)}. {advice}")
    most = " and ".join(units.text(value, kind, system, 2) for kind, value in worst.items())
    return Check("rest", "pass", f"Noise at rest is at most {most}.")


def _most_noise(wired: RigChannel, kind: str) -> float:
    if wired.trigger:
        return wired.trigger / _TRIGGER_OVER_NOISE
    full_scale = wired.saturation / abs(wired.volts_per_unit) if wired.wiring == "iepe" else 0.0
    return max(_MOST_NOISE[kind], full_scale / _SCALE_OVER_NOISE)


def accessories(rig: Rig, statuses: Sequence[Status]) -> Iterator[Check]:
    for status in statuses:
        said = status.trouble or f"{status.part}: {status.summary}."
        # A receiver under a roof has no fix, and nothing is wrong with it.
        failed = status.trouble and status.summary != "no fix"
        yield Check(status.part.lower(), "fail" if failed else "warn" if status.trouble else "pass", said)
    if rig.outputs:
        states = ", ".join(
            f"{each.name} is {'off' if each.enabled else 'not enabled'}" for each in rig.outputs
        )
        yield Check("outputs", "pass", f"Output {states}. The doctor never fires an output.")
