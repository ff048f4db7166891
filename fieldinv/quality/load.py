"""Checks on the load: one whole pulse, of the size that was asked for."""

from fieldinv.drop import Histories
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Finding, percent

# A pulse cut below this fraction of its peak has lost too little to matter.
_CUT = 0.1


def pulse(evidence: Evidence) -> Finding | None:
    """The record holds one whole pulse. A rebound that comes well after it does no harm."""
    if (histories := evidence.timed) is None or not evidence.sound:
        return None
    if fault := _cut_off(evidence, histories) or _second_impact(evidence, histories):
        return Finding("fail", fault, (LOAD_CELL,))
    duration = (histories.end - histories.onset) / histories.sample_rate
    return Finding("pass", f"One whole pulse of {evidence.text(duration, 'time')}.")


def _cut_off(evidence: Evidence, histories: Histories) -> str | None:
    if (drive := histories.drive) is None:
        if min(histories.crests[sensor] for sensor in evidence.sound) < histories.stop - 1:
            return None
        return "The pulse is cut off: the record ends before any sensor peaks. Record for longer, and repeat the drop."
    peak = drive[histories.pulse.top]
    if histories.onset == 0 and drive[0] > _CUT * peak:
        return (
            f"The pulse is cut off: the load cell already reads {percent(drive[0] / peak)} of its peak when the "
            "record starts. Lower the trigger level or lengthen the pre-trigger time, and repeat the drop."
        )
    if histories.end == len(drive) - 1 and drive[-1] > _CUT * peak:
        return (
            f"The pulse is cut off: the load cell still reads {percent(drive[-1] / peak)} of its peak when the "
            "record ends. Record for longer, and repeat the drop."
        )
    return None


def _second_impact(evidence: Evidence, histories: Histories) -> str | None:
    found, limits, rate = histories.pulse, evidence.limits, histories.sample_rate
    for impact, side in ((found.before, "before"), (found.after, "after")):
        if impact is None or impact.height < limits.second_impact:
            continue
        if side == "before" or (impact.onset - found.end) / rate < limits.rebound_gap:
            return (
                f"Double pulse: the load cell shows a second impact of {percent(impact.height)} of the peak, "
                f"{evidence.text(abs(impact.onset - found.top) / rate, 'time')} {side} it. "
                "Check the catch, the buffers and that the plate sits flat, and repeat the drop."
            )
    return None


def on_target(evidence: Evidence) -> Finding | None:
    """The peak load is near the one that the drop was set for."""
    load, target = evidence.drop.load, evidence.limits.target_load or evidence.record.target_load
    if not load or not target or LOAD_CELL in evidence.faulty:
        return None
    miss = load / target - 1
    said = (
        f"The load of {evidence.text(load, 'load')} is {percent(abs(miss))} {'above' if miss > 0 else 'below'} "
        f"its target of {evidence.text(target, 'load')}."
    )
    if abs(miss) <= evidence.limits.load_target:
        return Finding("pass", said)
    return Finding("warn", f"{said} {'Lower' if miss > 0 else 'Raise'} the drop height.")
