"""The check that no sensor is noisy or unseated."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.quality.evidence import Evidence, Outcome
from fieldinv.signals.conditioning import white_noise
from fieldinv.signals.histories import Histories

# All are judgements.
_ALLOWED_NOISE = 0.01
"""Of a sensor's own swing, where that is more than the plan's limit."""
_JUMP = 6
"""Standard deviations, which normal noise does not reach in a record."""
_HISS_CONTRAST, _LEAST_HISS = 4, 0.02
"""A hiss is this many times the median channel's noise, and this share of its own channel's range."""
_LEAST_ROCKING = 0.12
"""Of a sensor's own amplitude."""


def noise(evidence: Evidence) -> Outcome | None:
    """No sensor hisses, jumps or rocks, as one does with a bad cable or on a loose stone."""
    if (histories := evidence.drop.histories) is None or not evidence.sound:
        return None
    faults = _hissing(evidence, histories) | _jumping(evidence, histories) | _rocking(evidence, histories)
    remedy = "Clear the road under it, reseat it, check its cable, and repeat the drop."
    return evidence.outcome("warn", "noisy or unseated", faults, remedy, "No sensor is noisy or unseated.")


def _jumping(evidence: Evidence, histories: Histories) -> dict[int, str]:
    """The deflections that stray from their smooth curves."""
    rough = histories.deflections[:, : histories.stop] - histories.smooth
    spreads, jumps = rough.std(axis=1), np.abs(rough).max(axis=1)
    faults = {}
    for sensor in evidence.sound:
        allowed = max(evidence.limits.noise, _ALLOWED_NOISE * evidence.swings[sensor])
        if jumps[sensor] > _JUMP * max(allowed, spreads[sensor]):
            faults[sensor] = f"is noisy: it jumps by {evidence.text(jumps[sensor])}"
        elif spreads[sensor] > allowed:
            faults[sensor] = f"is noisy: it carries {evidence.text(spreads[sensor])} of noise"
    return faults


def _hissing(evidence: Evidence, histories: Histories) -> dict[int, str]:
    """The channels with much more noise than the rest. A velocity shows the hiss that its integral hides."""
    rows = [evidence.raw[sensor] for sensor in evidence.sound]
    recorded = np.array([raw[: histories.stop] * channel.scale for raw, channel in rows])
    hisses = white_noise(recorded)
    stands_out = hisses > _HISS_CONTRAST * np.median(hisses)
    stands_out &= hisses > _LEAST_HISS * np.ptp(recorded, axis=1)
    return {
        sensor: "is noisy: it carries several times the noise of the others"
        for sensor, hisses_more in zip(evidence.sound, stands_out, strict=True)
        if hisses_more and evidence.amplitudes[sensor] > 5 * evidence.limits.noise
    }


def _rocking(evidence: Evidence, histories: Histories) -> dict[int, str]:
    """The sensors that swing after the pulse far more than those beside them. Ground rings as a whole."""
    sound = evidence.sound
    after = histories.smooth[:, histories.end :]
    if len(sound) < 3 or after.shape[1] < (histories.end - histories.onset) // 3:
        return {}
    ringing = _ringing(after)
    faults = {}
    for place, sensor in enumerate(sound):
        first = min(max(place - 1, 0), len(sound) - 3)
        beside = max(ringing[other] for other in sound[first : first + 3] if other != sensor)
        # The plate rebounds more than the road around it, and a wave may reach the furthest sensor last.
        contrast = 5 if place == 0 else 3 if place == len(sound) - 1 else 2
        most = max(contrast * beside, _LEAST_ROCKING * evidence.amplitudes[sensor], 4 * evidence.limits.noise)
        if ringing[sensor] > most:
            faults[sensor] = "is unseated: it goes on rocking after its neighbours have settled"
    return faults


def _ringing(after: Floats) -> Floats:
    """The range of each history about its parabola, which takes up drift, creep and a late wave."""
    time = np.linspace(-1, 1, after.shape[1])
    powers = np.vander(time, 3)
    return np.ptp(after - after @ powers @ np.linalg.solve(powers.T @ powers, powers.T), axis=1)
