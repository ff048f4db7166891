"""What a test impact shows: dead, reversed or crossed channels, and delays that the rig has wrong."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.units import System
from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.model.result import Check
from fieldinv.quality.blows import check_blow
from fieldinv.signals.shots import traces_of
from fieldinv_tui.survey.doctor.peaks import Expected, blow_peaks, drop_peaks

# What is only a warning on the road is a fault on the first day.
_PLAN = {"test": "fwd", "checks": {"fail": ["noise", "position"]}}
_ONSET = 0.2
"""Of a signal's peak: where it is taken to begin."""
_EARLIEST, _LATEST = -0.5e-3, 5e-3
"""s. How long after the load the road beside the plate may begin to move. A missed filter delay is 8 ms at
5 kHz. Judgements."""
_SLOPE_SECONDS = 0.5e-3
_UNTIMEABLE = ("finite", "dead", "clipping", "pulse", "strength", "double-hit", "response")
"""The checks after whose failure a record's timing would only mislead."""
_BESIDE_THE_PLATE = 0.35
_SAMPLES_OF_DOUBT = 3
_MEND_DELAY = "A module or an amplifier has a delay of its own: give its channels a `delay` in the rig."


def examine_impact(
    record: Record, channels: Sequence[Channel], expected: Expected, system: System
) -> Iterator[Check]:
    """`channels` are the rig's, with their whole delays."""
    if record.faults:
        yield Check("impact", "fail", record.faults[0])
        return
    if record.test == "fwd":
        drop = pipeline.check(record, Plan.from_dict(_PLAN | {"units": system}))
        yield from (checks := drop.checks)
        yield from drop_peaks(drop, record.plate_radius or 0.0, expected, system)
    else:
        yield from (checks := check_blow(record))
        yield blow_peaks(traces_of(record), system)
    if any(check.status == "fail" and check.name in _UNTIMEABLE for check in checks):
        return
    traces = traces_of(record)
    timing = _drop_timing(traces) if record.test == "fwd" else _blow_timing(traces)
    spread = 1e3 * np.ptp([channel.delay for channel in channels])
    removed = f"The channels' known delays differ by {spread:.3g} ms, which is taken out."
    yield Check("delays", timing.status, f"{timing.message} {removed}")
    if record.test == "spa":
        yield _arrival_order(traces)


def _drop_timing(traces: Traces) -> Check:
    """How long after the load begins to rise the nearest sensor begins to move.

    The road's velocity follows the load's rate of rise. Raw volts are used, since a wrong delay would upset
    the conditioning.
    """
    sensor = min(traces.channels[1:], key=lambda channel: abs(channel.offset or 0.0))
    load, motion = traces.samples[0], traces.samples[traces.channels.index(sensor)]
    reach = max(1, round(_SLOPE_SECONDS * traces.sample_rate))
    loading = _onset(load[2 * reach :] - load[: -2 * reach]) + reach
    lag = (_onset(motion - motion[0]) - loading) / traces.sample_rate
    side = "after" if lag >= 0 else "before"
    said = f"Sensor {traces.channels.index(sensor)} moves {abs(lag) * 1e3:.1f} ms {side} the load"
    if lag < _EARLIEST or (lag > _LATEST and abs(sensor.offset or 0.0) < _BESIDE_THE_PLATE):
        return Check("delays", "fail", f"{said}, which no road does. {_MEND_DELAY}")
    return Check("delays", "pass", f"{said}.")


def _blow_timing(traces: Traces) -> Check:
    load, *motions = (_onset(row - row[0], 0.3) for row in traces.samples)
    # An acceleration begins with the foot of the load's pulse, so it may seem to lead by part of its rise.
    rise = np.abs(traces.samples[0] - traces.samples[0, 0]).argmax() - load
    if min(motions) < load - rise - _SAMPLES_OF_DOUBT:
        name = traces.channels[1 + int(np.argmin(motions))].name
        return Check("delays", "fail", f"Sensor {name} moves before the blow. {_MEND_DELAY}")
    return Check("delays", "pass", f"No sensor moves before the blow of {traces.channels[0].name}.")


def _arrival_order(traces: Traces) -> Check:
    """The waves reach the nearer of two sensors first. The largest is timed, since the first is faint."""
    sensors = sorted(
        (abs(channel.offset or 0.0), _onset(row - row[0], 0.5), channel.name)
        for channel, row in zip(traces.channels[1:], traces.samples[1:], strict=True)
    )
    for (inner, first, near), (outer, second, far) in pairwise(sensors):
        if outer > inner and second < first - _SAMPLES_OF_DOUBT:
            said = f"The waves reach {far} before {near}, which is nearer."
            return Check("position", "fail", f"{said} Check their cables and offsets against the rig.")
    return Check("position", "pass", "The waves reach the sensors in the order of their offsets.")


def _onset(values: Floats, share: float = _ONSET) -> int:
    return int((np.abs(values) >= share * np.abs(values).max()).argmax())
