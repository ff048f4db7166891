"""Checks on each channel's signal: is it there, whole and clean?"""

from math import isfinite

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Finding
from fieldinv.record import Basin, Channel
from fieldinv.signals.conditioning import smoothed, white_noise

_LEAVE_OUT = "or leave the sensor out with geometry.exclude"


def finite(evidence: Evidence) -> Finding:
    """Every number is a number."""
    counts = {sensor: np.count_nonzero(~np.isfinite(raw)) for sensor, (raw, _) in evidence.raw.items()}
    faults = {sensor: f"lacks {count} of its samples" for sensor, count in counts.items() if count}
    if isinstance(basin := evidence.record.data, Basin):
        values = {sensor: basin.deflections[sensor] for sensor in evidence.drop.kept}
        values[LOAD_CELL] = basin.load or basin.pressure or 0.0
        faults = {sensor: "has no value" for sensor, value in values.items() if not isfinite(value)}
    return evidence.finding("fail", faults, f"Repeat the drop, {_LEAVE_OUT}.", "No value is missing.")


def clipping(evidence: Evidence) -> Finding | None:
    """No channel reaches its input's limit, or has the flat top of a limit that is not stated."""
    if (histories := evidence.drop.histories) is None:
        return None
    faults = {}
    for sensor, (raw, channel) in evidence.raw.items():
        values = raw[: histories.stop]
        if sensor in evidence.faulty:
            continue
        if channel.limit and np.abs(values).max() >= evidence.limits.clipping * channel.limit:
            faults[sensor] = "is clipped at the limit of its input"
        elif count := _flat_top(values - values[0]) or _flat_top(values[0] - values):
            faults[sensor] = f"is clipped, flat for {evidence.text(count / histories.sample_rate, 'time')}"
    remedy = "Lower the drop height or widen the input's range, and repeat the drop."
    return evidence.finding("fail", faults, remedy, "No channel is clipped.")


def _flat_top(values: Floats) -> int:
    """The length of a top that is too flat to be a peak; 0 when it is round.

    A round peak spends a third as long within a given depth of its top as within eight times that depth,
    however coarsely it was rounded. A clipped one spends about as long.
    """
    top = values.max()
    if not top > -0.4 * values.min() or not top > 0:
        return 0
    depths = np.sort(top - values[values > 0.25 * top])
    steps = np.diff(depths)
    step = steps[steps > 0].min(initial=top)
    for depth, fewest in ((step, 3), (4 * float(white_noise(values)), 10)):
        flat, near = np.searchsorted(depths, [0.999 * depth, 8 * depth])
        if 16 * depth < top and flat >= max(fewest, 0.7 * near):
            return int(flat)
    return 0


def dead(evidence: Evidence) -> Finding:
    """Every channel answers the drop. A sensor may be still only where its neighbours say the ground is."""
    faults = {} if LOAD_CELL in evidence.faulty or _has_load(evidence) else {LOAD_CELL: "shows no load"}
    sound, swings, least = evidence.sound, evidence.swings, evidence.limits.least_motion
    floors = dict.fromkeys(sound, least)
    if histories := evidence.drop.histories:
        noises = white_noise(histories.deflections[:, : histories.stop])
        floors = {sensor: max(least, noises[sensor]) for sensor in sound}
    largest = max((swings[sensor] for sensor in sound), default=0.0)
    live = [sensor for sensor in sound if swings[sensor] > max(3 * floors[sensor], 0.01 * largest)]
    for sensor in sound:
        if sensor in evidence.raw and not np.ptp(evidence.raw[sensor][0]):
            faults[sensor] = "is dead: its signal never changes"
        elif not live and (histories is None or largest < least or not faults):
            faults[sensor] = "is dead: it shows no deflection"
        elif live and sensor not in live:
            expected = _least_expected(evidence, sensor, live)
            if expected > 8 * max(swings[sensor], least):
                faults[sensor] = (
                    f"is dead: it moves {evidence.text(swings[sensor])} where its neighbours "
                    f"suggest {evidence.text(expected)} or more"
                )
    remedy = f"Check the cable and that it is down on the road, and repeat the drop, {_LEAVE_OUT}."
    if set(faults) == {LOAD_CELL}:
        remedy = "Check its cable and that the weight fell, and repeat the drop."
    return evidence.finding("fail", faults, remedy, "Every channel answers the drop.")


def _has_load(evidence: Evidence) -> bool:
    """False when there is a load cell and nothing stands out of its noise."""
    if isinstance(basin := evidence.record.data, Basin):
        return (basin.pressure if basin.load is None else basin.load) != 0
    histories = evidence.drop.histories
    if histories is None or histories.drive is None:
        return True
    drive = histories.drive
    # Hum swings as far one way as the other; a load only pushes.
    return bool(drive.max() > max(10 * white_noise(drive), -1.5 * drive.min()))


def _least_expected(evidence: Evidence, sensor: int, live: list[int]) -> float:
    """A low guess at a sensor's swing from those of the live ones, which come from the load outwards."""
    swings, distances = evidence.swings, evidence.distances
    if distances is None:
        last, previous = swings[live[-1]], swings[live[max(len(live) - 2, 0)]]
        return last * min(last / previous, 0.8) ** 2
    inner = [other for other in live if distances[other] < distances[sensor]]
    outer = [other for other in live if other not in inner]
    if outer:
        return min(swings[other] for other in [outer[0], *inner[-1:]])
    last = inner[-1]
    nearer = [other for other in inner if distances[other] < 0.9 * distances[last]]
    if not nearer:
        return 0.0
    # Nothing dies away faster than exponentially, as a basin over shallow rock does.
    gaps = (distances[sensor] - distances[last]) / (distances[last] - distances[nearer[-1]])
    return swings[last] * min(swings[last] / swings[nearer[-1]], 0.9) ** gaps


def noise(evidence: Evidence) -> Finding | None:
    """No sensor hisses, spikes or rattles, as one does on a loose stone or with a bad cable."""
    if (histories := evidence.timed) is None or not (sound := evidence.sound):
        return None
    rough = np.abs(histories.deflections[:, : histories.stop] - histories.smooth)
    shares = {
        sensor: _roughness(*evidence.raw[sensor], histories.stop, histories.end - histories.onset)
        for sensor in sound
    }
    usual = float(np.median(list(shares.values())))
    faults = {}
    for sensor in sound:
        hiss, spike = float(np.sqrt(np.mean(rough[sensor] ** 2))), float(rough[sensor].max())
        allowed = max(evidence.limits.noise, 0.01 * evidence.swings[sensor])
        if hiss > allowed:
            faults[sensor] = f"carries {evidence.text(hiss)} of noise"
        elif spike > 6 * allowed:
            faults[sensor] = f"jumps by {evidence.text(spike)}"
        elif shares[sensor] > max(0.1, 5 * usual) and evidence.swings[sensor] > 15 * evidence.limits.noise:
            faults[sensor] = "rattles"
    remedy = "It may be unseated: clear the road under it, check its holder and cable, and repeat the drop."
    return evidence.finding("warn", faults, remedy, "No sensor is noisy or unseated.")


def _roughness(raw: Floats, channel: Channel, stop: int, duration: int) -> float:
    """The share of a signal that is much faster than the pulse. A velocity shows what its integral hides."""
    values = raw[:stop]
    return float(np.std(values - smoothed(values, duration // 6)) / (np.std(values) or 1.0))
