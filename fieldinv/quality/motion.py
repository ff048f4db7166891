"""Checks that each sensor moves as the ground can: down under the load, and back after it.

Sound ground can look faulty. Over shallow rock it rings, and the far sensors may heave; on soft soil a wave
is still passing when the record ends. So each sensor is judged against those nearer the plate, and fails only
by what no such ground could do.
"""

import numpy as np

from fieldinv.model.result import Status
from fieldinv.quality.evidence import Evidence, Outcome, headline, percent
from fieldinv.signals.conditioning import white_noise
from fieldinv.signals.histories import SLOWEST_WAVE, Histories

_MOST_HEAVE = 0.1
"""Of the largest deflection. A judgement: nearly incompressible soil on shallow rock comes closest."""
_USUAL_GAP = 0.3
"""m, between neighbouring sensors whose offsets are not known: a foot, as on most trailers."""
_ROLL_OFF_TIME = 0.06
"""s after the load began, as commonly quoted for LTPP."""


def drift(evidence: Evidence) -> Outcome:
    """No trace runs away. Ringing, a late wave and the slow wander of an integrated geophone do not."""
    remedy = "Check that it rests on the road and that its cable is sound, and repeat the drop."

    def found(status: Status, faults: dict[int, str], otherwise: str) -> Outcome:
        return evidence.outcome(status, "drifting", faults, remedy, otherwise)

    if (histories := evidence.drop.histories) is None:
        return found("fail", _impossible_peaks(evidence), "No peak has run away.").or_leave_out()
    if evidence.is_loose_plate:
        return found("fail", _still_sinking(evidence, histories), "The plate comes back up.")
    runaways, strays = {}, {}
    largest = max((evidence.amplitudes[sensor] for sensor in evidence.sound), default=0.0)
    nearer = None
    for sensor in evidence.sound:
        trace, pulse = histories.smooth[sensor], _pulse_height(evidence, histories, sensor)
        left = abs(trace[-1])
        floor = 1.5 * evidence.allowed_stray(sensor) + 0.02 * largest
        if early := _early_motion(evidence, histories, sensor):
            runaways[sensor] = f"runs away: it moves {evidence.text(early)} before the load arrives"
            continue
        passing = _passing(evidence, histories, nearer, sensor)
        if not left > max(evidence.limits.drift * pulse, 1.2 * passing, floor):
            nearer = sensor
            continue
        said = f"ends {evidence.text(left)} from rest after a pulse of {evidence.text(pulse)}"
        still_going = left > 1.1 * abs(trace[-1 - (len(trace) - histories.onset) // 5])
        if left > 0.4 * largest or nearer is None or (still_going and left > 1.2 * evidence.swings[nearer]):
            runaways[sensor] = f"runs away: it {said}"
        else:
            strays[sensor] = f"drifts: it {said}"
    if runaways:
        return found("fail", runaways, "").or_leave_out()
    return found("warn", strays, "No trace runs away.")


def _still_sinking(evidence: Evidence, histories: Histories) -> dict[int, str]:
    """A loose plate bounces once the load is off, so it is judged only until then."""
    faults = {}
    for sensor in evidence.sound:
        trace = histories.smooth[sensor, histories.onset : histories.end + 1]
        if trace[-1] >= 0.99 * trace.max():
            depth = evidence.text(trace[-1])
            faults[sensor] = f"runs away: it is still sinking, at {depth}, when the load ends"
    return faults


def _pulse_height(evidence: Evidence, histories: Histories, sensor: int) -> float:
    """The size of a sensor's answer to the load, whatever it does afterwards."""
    amplitude, peak = evidence.amplitudes[sensor], histories.peaks[sensor]
    return min(amplitude, peak) if peak > 0.25 * amplitude else amplitude


def _passing(evidence: Evidence, histories: Histories, nearer: int | None, sensor: int) -> float:
    """The largest wave that has lately passed the nearer sensor, and may be under this one at the end."""
    if nearer is None:
        return 0.0
    distances = evidence.distances
    lately = 0.02 + (distances[sensor] - distances[nearer] if distances else _USUAL_GAP) / SLOWEST_WAVE
    return float(np.abs(histories.smooth[nearer, -round(lately * histories.sample_rate) :]).max())


def _early_motion(evidence: Evidence, histories: Histories, sensor: int) -> float:
    """How far a sensor moves before the load, if at that pace it would spoil the peak; else 0."""
    duration = histories.end - histories.onset
    quiet = histories.deflections[sensor, max(histories.onset - duration, 0) : histories.onset]
    if len(quiet) < 6 or histories.drive is None:
        return 0.0
    time = np.linspace(-0.5, 0.5, len(quiet))
    moved = abs(float(time @ quiet / (time @ time)))
    doubt = 5 * float(white_noise(quiet)) * np.sqrt(12 / len(quiet)) + 5 * evidence.limits.least_motion
    # Hysteretic damping stirs a computed trace by a few hundredths of its peak before the load.
    spoils = moved * max(duration / len(quiet), 4) > evidence.limits.drift / 3 * evidence.amplitudes[sensor]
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


def reversed_sensor(evidence: Evidence) -> Outcome:
    """No sensor rises where the ground must sink. Far out over rock, the ground itself may heave a little."""
    histories, sound, sizes = evidence.drop.histories, evidence.sound, evidence.amplitudes
    signs = {i: _main_direction(histories, i) if histories else evidence.drop.deflections[i] for i in sound}
    if histories and evidence.is_loose_plate:
        signs = {i: histories.smooth[i, histories.onset : histories.pulse.top + 1].sum() for i in sound}
    sinking = [i for i in sound if signs[i] > 0 and (not histories or histories.peaks[i] > 0.7 * sizes[i])]
    largest = max((sizes[sensor] for sensor in sound), default=0.0)
    faults = {}
    for sensor in sound:
        if signs[sensor] >= 0:
            continue
        heave = min(_MOST_HEAVE * largest, _possible_heave(evidence, sensor, sinking))
        if sizes[sensor] <= heave + evidence.allowed_stray(sensor):
            continue
        nearer = [other for other in sound[: sound.index(sensor)] if other in sinking]
        if not histories or not nearer or _mirrors(histories, sensor, nearer[-1]):
            faults[sensor] = f"is reversed: it rises {evidence.text(sizes[sensor])} under the load"
    remedy = "Swap its two wires or correct its polarity in the rig, and repeat the drop."
    return evidence.outcome("fail", "reversed", faults, remedy, "No sensor is reversed.").or_leave_out()


def _possible_heave(evidence: Evidence, sensor: int, sinking: list[int]) -> float:
    """How far the ground could rise at a sensor. A basin flattens outwards, so its tangent bounds it."""
    inner = evidence.sound[: evidence.sound.index(sensor)]
    further = [other for other in sinking if other not in inner and (evidence.distances or other > sensor)]
    if histories := evidence.drop.histories:
        further = [other for other in further if histories.crests[other] < histories.end]
    # Heave lies outside the bowl, so there is none where the ground further out sinks under the load.
    if any(
        evidence.amplitudes[other] > max(evidence.allowed_stray(other), 0.3 * evidence.amplitudes[sensor])
        for other in further
    ):
        return 0.0
    if (pair := evidence.inner_pair(sensor, inner)) is None or not set(inner[-2:]) <= set(sinking):
        return np.inf
    return max(pair.gaps * (pair.before - pair.last) - pair.last, 0) + 0.1 * pair.last


def _mirrors(histories: Histories, sensor: int, nearer: int) -> bool:
    """Whether a trace is a nearer one upside down, rather than the same wave later or the same ringing."""
    step = max((histories.end - histories.onset) // 30, 1)
    own, other = histories.smooth[[sensor, nearer], histories.onset :: step]
    most_lag = (histories.end - histories.onset) // (2 * step)
    likeness = np.correlate(np.pad(own, (0, most_lag)), other) / (np.linalg.norm(own) * np.linalg.norm(other))
    return bool(-likeness.min() > max(0.7, likeness.max() + 0.3))


def _main_direction(histories: Histories, sensor: int) -> float:
    """The sign of a sensor's first large swing. A small rise comes before a wave, and ringing after it."""
    trace = histories.smooth[sensor, histories.onset :]
    size = np.abs(trace)
    return float(np.sign(trace[(size >= 0.7 * size.max()).argmax()]))


def roll_off(evidence: Evidence) -> Outcome | None:
    """The traces are back near rest 60 ms after the load began, or when the record ends."""
    if (histories := evidence.drop.histories) is None or evidence.is_loose_plate:
        return None
    due = histories.onset + round(_ROLL_OFF_TIME * histories.sample_rate)
    at = min(max(due, histories.end), histories.stop - 1)
    faults = {}
    for sensor in evidence.sound:
        left, swing = abs(histories.smooth[sensor, at]), evidence.swings[sensor]
        if left > evidence.limits.roll_off * swing + 3 * evidence.limits.least_motion:
            faults[sensor] = f"is at {percent(left / swing)}"
    when = f"{evidence.text((at - histories.onset) / histories.sample_rate, 'time')} after the load began"
    if not faults:
        return Outcome("pass", f"Every trace is back near rest {when}.")
    worst = max(faults, key=lambda i: abs(histories.smooth[i, at]) / evidence.swings[i])
    others = ", ".join(str(sensor + 1) for sensor in sorted(faults) if sensor != worst)
    said = f"{faults[worst]} of its peak {when}" + (f" (also not at rest: {others})" if others else "")
    remedy = (
        "Ground over rock or water rings like this; if one sensor alone does, reseat it and repeat the drop."
    )
    message = evidence.outcome("warn", "", {worst: said}, remedy, "").wording.account
    sensors = tuple(sorted(faults))
    return Outcome("warn", message, sensors, headline(sensors, "not back at rest"))
