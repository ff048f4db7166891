"""The check that every channel answers the drop."""

import numpy as np

from fieldinv.model.record import Basin
from fieldinv.quality.evidence import LOAD_CELL, Evidence, Outcome
from fieldinv.signals.conditioning import white_noise


def dead(evidence: Evidence) -> Outcome:
    """No channel is still. Far out over rock the ground is, so a sensor is judged by its neighbours."""
    faults = dict.fromkeys(_constant(evidence), "is dead: its signal never changes")
    remedy = "Check its cable and that it is down on the road, and repeat the drop."
    if LOAD_CELL not in evidence.faulty and not has_load(evidence):
        faults[LOAD_CELL] = "is dead: it shows no load"
        remedy = "Check the cables and that the weight fell, and repeat the drop."
    elif evidence.trusted_histories or not evidence.drop.histories:
        faults = _too_still(evidence) | faults
    return evidence.outcome("fail", "dead", faults, remedy, "Every channel answers the drop.").or_leave_out()


def has_load(evidence: Evidence) -> bool:
    """False when there is a load cell and nothing stands out of its noise."""
    if isinstance(basin := evidence.record.data, Basin):
        return (basin.pressure if basin.load is None else basin.load) != 0
    histories = evidence.drop.histories
    if histories is None or (drive := histories.drive) is None:
        return True
    # Hum swings as far one way as the other; a load only pushes.
    return bool(drive.max() > max(10 * white_noise(drive), -1.5 * drive.min()))


def _constant(evidence: Evidence) -> list[int]:
    """The sensors without even noise, unless the record is rounded so coarsely that a sound one could be."""
    rows = {sensor: evidence.raw[sensor] for sensor in evidence.sound if sensor in evidence.raw}
    constant = [sensor for sensor, (raw, _) in rows.items() if not np.ptp(raw)]
    if not constant:
        return []
    steps = [
        np.diff(np.unique(raw)).min() * abs(channel.scale)
        for sensor, (raw, channel) in rows.items()
        if sensor not in constant and channel.measures == "deflection"
    ]
    return [] if min(steps, default=0.0) > evidence.limits.least_motion / 20 else constant


def _too_still(evidence: Evidence) -> dict[int, str]:
    sound, amplitudes, least = evidence.sound, evidence.amplitudes, evidence.limits.least_motion
    floors = [least] * len(amplitudes)
    if histories := evidence.drop.histories:
        floors = np.maximum(white_noise(histories.deflections[:, : histories.stop]), least).tolist()
    if all(amplitudes[sensor] < 2 * floors[sensor] for sensor in sound):
        return dict.fromkeys(sound, "is dead: it shows no deflection")
    faint = 0.01 * max(map(amplitudes.__getitem__, sound))
    live = [sensor for sensor in sound if faint < amplitudes[sensor] > 4 * floors[sensor]]
    faults = {}
    for sensor in set(sound) - set(live):
        expected = _least_expected(evidence, sensor, live)
        # A peak passes through zero where a basin turns to heave; a whole history is not so still.
        most = max(5 * amplitudes[sensor], 12 * least) if histories else 15 * (amplitudes[sensor] + least)
        if expected > most:
            faults[sensor] = (
                f"is dead: it moves {evidence.text(amplitudes[sensor])} where its neighbours "
                f"suggest {evidence.text(expected)}"
            )
    return faults


def _least_expected(evidence: Evidence, sensor: int, live: list[int]) -> float:
    """A low guess at a sensor's motion from that of the live ones."""
    amplitudes, distances = evidence.amplitudes, evidence.distances
    if distances is None:
        if beside := _listed_beside(evidence, sensor, live):
            return min(amplitudes[other] for other in beside)
    elif outer := [other for other in live if distances[other] >= distances[sensor]]:
        inner = [other for other in live if other not in outer]
        return min(amplitudes[other] for other in [outer[0], *inner[-1:]])
    if (pair := evidence.inner_pair(sensor, live)) is None:
        return 0.0
    # A gentle basin dies away exponentially at the fastest. A steep one, on rock, may plunge through zero.
    ratio = min(pair.last / pair.before, 0.9)
    return pair.last * (ratio * min(ratio / 0.5, 1)) ** pair.gaps


def _listed_beside(evidence: Evidence, sensor: int, live: list[int]) -> list[int]:
    """A sensor's live neighbours in the record's order, if that shows one of them to be further out."""
    before, after = [i for i in live if i < sensor], [i for i in live if i > sensor]
    if not after:
        return []
    beside = [min(after), *([max(before)] if before else [])]
    # A sensor behind the plate is often listed last, after the furthest.
    falls = evidence.amplitudes[beside[0]] < 0.9 * evidence.amplitudes[beside[-1]]
    return beside if len(after) > 2 or falls else []
