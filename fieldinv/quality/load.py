"""Checks on the load: one whole pulse, of the size asked for, that repeats the station's earlier drops."""

from statistics import fmean

from fieldinv.quality.dead import has_load
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Outcome, percent
from fieldinv.signals.histories import Histories

_CUT = 0.1
"""A pulse cut below this fraction of its peak has lost too little to matter. A judgement."""


def pulse(evidence: Evidence) -> Outcome | None:
    """The record holds one whole pulse. A rebound that comes well after it does no harm."""
    if (histories := evidence.trusted_histories) is None or not evidence.sound or not has_load(evidence):
        return None
    if fault := _cut_off(evidence, histories):
        return Outcome("fail", fault, (LOAD_CELL,), "the load pulse is cut off")
    if fault := _second_impact(evidence, histories):
        return Outcome("fail", fault, (LOAD_CELL,), "the weight struck twice")
    duration = (histories.end - histories.onset) / histories.sample_rate
    return Outcome("pass", f"One whole pulse of {evidence.text(duration, 'time')}.")


def _cut_off(evidence: Evidence, histories: Histories) -> str | None:
    drive = histories.drive
    # A record that ends early because the device failed is not cured by a longer setting.
    remedy = "Mend the fault that stopped the recording" if evidence.record.faults else "Record for longer"
    if drive is None:
        if min(histories.crests[sensor] for sensor in evidence.sound) < histories.stop - 1:
            return None
        said = "the record ends before any sensor peaks"
    elif histories.onset == 0 and (share := drive[0] / drive[histories.pulse.top]) > _CUT:
        said = f"the load cell already reads {percent(share)} of its peak when the record starts"
        remedy = "Lower the trigger level or lengthen the pre-trigger time"
    elif histories.end == len(drive) - 1 and (share := drive[-1] / drive[histories.pulse.top]) > _CUT:
        said = f"the load cell still reads {percent(share)} of its peak when the record ends"
    else:
        return None
    return f"The pulse is cut off: {said}. {remedy}, and repeat the drop."


def _second_impact(evidence: Evidence, histories: Histories) -> str | None:
    found, limits = histories.pulse, evidence.limits
    late = found.end + limits.rebound_gap * histories.sample_rate
    for impact in found.others:
        if impact.height >= limits.second_impact and impact.valley < late:
            return (
                f"Double pulse: the load cell shows another impact, {percent(impact.height)} of the peak, "
                f"{'before' if impact.valley < found.top else 'after'} the main one. "
                "Check the catch, the buffers and that the plate sits flat, and repeat the drop."
            )
    return None


def on_target(evidence: Evidence) -> Outcome | None:
    """The peak load is near the one that the drop was set for."""
    load, target = evidence.drop.load, evidence.limits.target_load or evidence.record.target_load
    if not load or not target:
        return None
    miss = load / target - 1
    side = "above" if miss > 0 else "below"
    said = (
        f"The load of {evidence.text(load, 'load')} is {percent(abs(miss))} {side} "
        f"its target of {evidence.text(target, 'load')}."
    )
    if abs(miss) <= evidence.limits.load_target:
        return Outcome("pass", said)
    remedy = f"{'Lower' if miss > 0 else 'Raise'} the drop height."
    # A limit on a deflection means at the target load, so only a light drop can pass it unfairly.
    kind = "check" if miss > 0 else "low-load"
    return Outcome("warn", said, headline=f"the load is {side} its target", remedy=remedy, kind=kind)


def load_repeats(evidence: Evidence) -> Outcome | None:
    """The load is near the mean of the drops at its level, this one included."""
    load, limits = evidence.drop.load, evidence.limits
    if not load or not (earlier := _same_level(evidence, load)):
        return None
    mean = fmean([load, *(other for other, _ in earlier)])
    allowed = limits.load_allowance + limits.load_repeatability * mean
    said = (
        f"The load is {evidence.text(abs(load - mean), 'load')} from the mean of {len(earlier) + 1} drops "
        f"at this level; {evidence.text(allowed, 'load')} is allowed."
    )
    if abs(load - mean) <= allowed:
        return Outcome("pass", said)
    remedy = "Check the buffers and the plate's seating, and repeat the set."
    return Outcome("warn", f"{said} {remedy}", headline="the load does not repeat")


def deflections_repeat(evidence: Evidence) -> Outcome | None:
    """Each peak, scaled to one load, is near the mean of the drops at its level, this one included."""
    load, peaks, limits = evidence.drop.load, evidence.drop.deflections, evidence.limits
    if not load or not (earlier := _same_level(evidence, load)):
        return None
    faults = {}
    for sensor in evidence.sound:
        mean = fmean([peaks[sensor], *(basin[sensor] * load / other for other, basin in earlier)])
        allowed = limits.deflection_allowance + limits.deflection_repeatability * abs(mean)
        if (miss := abs(peaks[sensor] - mean)) > allowed:
            faults[sensor] = f"is {evidence.text(miss)} from its mean ({evidence.text(allowed)} allowed)"
    drops = f"{len(earlier) + 1} drops at this level"
    remedy = f"The {drops} disagree: check the seating of plate and sensors, and repeat the set."
    return evidence.outcome("warn", "not repeating", faults, remedy, f"The peaks repeat over {drops}.")


def _same_level(evidence: Evidence, load: float) -> list[tuple[float, tuple[float, ...]]]:
    """The load and peaks of each earlier drop that is sound and was made with the same sensors."""
    return [
        (result.load, result.deflections)
        for result in evidence.earlier
        if result.load and result.deflections and not result.failed
        if len(result.deflections) == len(evidence.drop.deflections)
        if abs(result.load - load) <= evidence.limits.load_level * max(load, result.load)
    ]
