"""Checks that each sensor moves as the ground can: down under the load, and back after it."""

import numpy as np

from fieldinv.drop import Histories
from fieldinv.quality.evidence import Evidence, Finding, percent
from fieldinv.signals.conditioning import white_noise

# Integrated noise and passing traffic move a sound trace by up to this many times the least motion.
_WANDER = 15


def drift(evidence: Evidence) -> Finding | None:
    """No trace runs away. Ringing, a late wave and the slow wander of an integrated geophone do not."""
    remedy = "Check that it rests on the road and that its cable is sound, and repeat the drop."
    if evidence.drop.histories is None:
        return evidence.finding("fail", _impossible_peaks(evidence), remedy, "No peak has run away.")
    if (histories := evidence.timed) is None:
        return None
    runaways, strays = {}, {}
    largest = max((evidence.humps[sensor] for sensor in evidence.sound), default=0.0)
    nearer_swing = 0.0
    for sensor in evidence.sound:
        trace, hump = histories.smooth[sensor], evidence.humps[sensor]
        left = abs(trace[-1])
        floor = _WANDER * evidence.limits.least_motion + 0.02 * largest
        if early := _early_motion(evidence, histories, sensor):
            runaways[sensor] = f"runs away: it moves {evidence.text(early)} before the load arrives"
        elif left > max(evidence.limits.drift * hump, 1.2 * nearer_swing, floor):
            said = f"ends {evidence.text(left)} from rest after a pulse of {evidence.text(hump)}"
            still_going = left > 1.1 * abs(trace[-1 - (len(trace) - histories.onset) // 5])
            if still_going or left > 0.5 * largest:
                runaways[sensor] = f"runs away: it {said}"
            else:
                strays[sensor] = f"drifts: it {said}"
        else:
            nearer_swing = evidence.swings[sensor]
    return evidence.finding("fail" if runaways else "warn", runaways or strays, remedy, "No trace runs away.")


def _early_motion(evidence: Evidence, histories: Histories, sensor: int) -> float:
    """How far a sensor moves before the load, if at that pace it would spoil the peak; else 0."""
    duration = histories.end - histories.onset
    quiet = histories.deflections[sensor, max(histories.onset - duration, 0) : histories.onset]
    if len(quiet) < 6 or histories.drive is None:
        return 0.0
    time = np.linspace(-0.5, 0.5, len(quiet))
    moved = abs(float(time @ quiet / (time @ time)))
    doubt = 5 * float(white_noise(quiet)) * np.sqrt(12 / len(quiet)) + 5 * evidence.limits.least_motion
    spoils = moved * duration / len(quiet) > evidence.limits.drift / 3 * evidence.humps[sensor]
    return moved if spoils and moved > doubt else 0.0


def _impossible_peaks(evidence: Evidence) -> dict[int, str]:
    """The far peaks that top the centre's although the basin starts by falling, as no joint makes them."""
    peaks, distances = evidence.drop.deflections, evidence.distances
    order = evidence.sound if distances else sorted(evidence.sound)
    if len(order) < 5 or not peaks[order[0]] > peaks[order[1]] > peaks[order[3]] > 0:
        return {}
    centre = peaks[order[0]]
    above = [i for i in order[4:] if peaks[i] > 1.05 * centre + 5 * evidence.limits.least_motion]
    # Without offsets, a single high peak may be the true centre, listed last.
    if len(above) < 2 and not (distances and any(peaks[i] > evidence.limits.drift * centre for i in above)):
        return {}
    said = f"against {evidence.text(centre)} at {evidence.label(order[0])}"
    return {i: f"runs away: it reads {evidence.text(peaks[i])} {said}" for i in above}


def reversed_sensor(evidence: Evidence) -> Finding | None:
    """No sensor rises where the ground must sink. Far out over rock, the ground itself may heave."""
    histories, sound = evidence.timed, evidence.sound
    if histories is None and evidence.drop.histories is not None:
        return None
    signed = {i: _main_motion(histories, i) if histories else evidence.drop.deflections[i] for i in sound}
    largest = max(map(abs, signed.values()), default=0.0)
    faults = {}
    for sensor in sound:
        if -signed[sensor] > max(0.1 * largest, 5 * evidence.limits.least_motion):
            faults[sensor] = f"is reversed: it rises {evidence.text(-signed[sensor])} under the load"
    remedy = "Swap its two wires or correct its polarity in the rig, and repeat the drop."
    return evidence.finding("fail", faults, remedy, "No sensor is reversed.")


def _main_motion(histories: Histories, sensor: int) -> float:
    trace = histories.smooth[sensor, histories.onset :]
    size = np.abs(trace)
    return float(np.sign(trace[(size >= 0.7 * size.max()).argmax()]) * size.max())


def roll_off(evidence: Evidence) -> Finding | None:
    """The traces are back near rest 60 ms after the load began, or when the record ends."""
    if (histories := evidence.timed) is None:
        return None
    at = min(max(histories.onset + round(0.06 * histories.sample_rate), histories.end), histories.stop - 1)
    faults = {}
    for sensor in evidence.sound:
        left, swing = abs(histories.smooth[sensor, at]), evidence.swings[sensor]
        if left > evidence.limits.roll_off * swing + 3 * evidence.limits.least_motion:
            faults[sensor] = f"is at {percent(left / swing)}"
    when = f"{evidence.text((at - histories.onset) / histories.sample_rate, 'time')} after the load began"
    if not faults:
        return Finding("pass", f"Every trace is back near rest {when}.")
    worst = max(faults, key=lambda i: abs(histories.smooth[i, at]) / evidence.swings[i])
    others = ", ".join(str(sensor + 1) for sensor in sorted(faults) if sensor != worst)
    said = f"{faults[worst]} of its peak {when}" + (f" (also not at rest: {others})" if others else "")
    remedy = (
        "Ground over rock or water rings like this; if one sensor alone does, reseat it and repeat the drop."
    )
    return Finding("warn", evidence.finding("warn", {worst: said}, remedy, "").message, tuple(sorted(faults)))
